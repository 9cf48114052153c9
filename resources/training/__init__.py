"""The seeded scripts that make the weights."""
