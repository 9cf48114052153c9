"""The effect as a function of concentration."""
