"""Mixed models: their fits, and the intervals of Kenward and Roger."""
