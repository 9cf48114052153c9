"""A file a format, behind one `read` that goes by content."""
