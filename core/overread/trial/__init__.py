"""ICH E14 statistics on plain tables."""
