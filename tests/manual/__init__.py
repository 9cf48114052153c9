"""Scripts that keep the manual true."""
