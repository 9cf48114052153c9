"""The effect at each time point, and the verdict on it."""
