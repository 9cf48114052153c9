"""Training of the beat networks: `python -m training.beats.train` from resources/."""
