"""A trial's table: its columns, and its cells as people type them."""
