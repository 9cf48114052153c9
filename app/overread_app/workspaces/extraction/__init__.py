"""Which strips are taken at each time point."""
