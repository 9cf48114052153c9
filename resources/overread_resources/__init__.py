"""Data that ships with Overread: model weights, icons and default rules."""
