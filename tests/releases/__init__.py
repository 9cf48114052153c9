"""What each release promised: its interface, and a project that it saved."""
