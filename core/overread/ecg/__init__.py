"""Types and helpers that every analysis package shares."""
