"""The release, kept low in the layers because writers of files state it."""

__version__ = "1.1.0"
