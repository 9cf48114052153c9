"""A package a tab. None imports another: they meet in the session."""
