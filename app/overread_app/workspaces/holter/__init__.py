"""Trends and the full ECG of one recording."""
