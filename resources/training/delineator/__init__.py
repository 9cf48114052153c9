"""Train and assess the network that places the calipers."""
