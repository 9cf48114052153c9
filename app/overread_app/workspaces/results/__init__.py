"""The trial's answer."""
