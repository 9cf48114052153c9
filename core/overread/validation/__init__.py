"""Fetch the public databases, and score this release on them."""
