"""Values and changes beyond fixed limits."""
