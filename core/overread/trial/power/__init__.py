"""A next study's size, from this one's SD."""
