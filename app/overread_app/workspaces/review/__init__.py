"""Over-read ECGs and correct their calipers."""
