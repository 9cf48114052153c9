"""Train and assess the network that names the rhythm of a strip."""
