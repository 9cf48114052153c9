"""Whole reads, made with no window."""

from overread.study.reading import CORRECTION_REASONS, toggle_beat


def save_read(reading, reason=CORRECTION_REASONS[0]):
    reading.reason = reason
    reading.accept()
    return reading


def save_correction(reading, calipers):
    reading.correct(calipers)
    return save_read(reading)


def save_without_beat(reading, beat):
    """Without this beat in its median."""
    toggle_beat(reading, beat)
    return save_read(reading)
