"""PDFs, drawn with the same plots as the window."""
