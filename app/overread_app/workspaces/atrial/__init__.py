"""The Atrial tab."""
