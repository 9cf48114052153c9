"""Choose the quietest stable strips near each time point."""
