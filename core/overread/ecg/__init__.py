"""Types and helpers that every room shares."""
