"""Training of the RR network that proposes AF."""
