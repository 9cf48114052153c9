"""From a strip and its beats to a median beat, calipers and noise."""
