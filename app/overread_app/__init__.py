"""The two faces of Overread: the window and the command line. Internal."""
