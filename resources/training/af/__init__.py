"""Training of the two networks that find AF and flutter."""
