"""The note by which an extracted strip is known, and which lists its beats.

Beats that are sought again in ten seconds fall a sample away from the Holter's, and that moves QT
by a few ms. With the Holter's own beats, the file measures as its strip did.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from overread.ecg.beats import LABEL_TITLES, Beats, Episode
from overread.ecg.recording import Recording
from overread.formats.output import head_of

_MARK = "Strip extracted by Overread"
_MARK_WITHIN_BYTES = 4096
_ORIGIN_CHARACTERS = 16
_BEAT = rf"([{''.join(LABEL_TITLES)}])(\d{{1,9}})"
_EPISODE = r"(\w+) (\d+\.\d+) to (\d+\.\d+) s"
_BEATS = re.compile(r"Beats among (\d{1,9}) samples:([ \w]*)\. Episodes:([ \w.,]*);")


def mark(origin: str) -> str:
    """`origin` is the fingerprint of the strip's recording, or empty."""
    return f"{_MARK}, from {origin[:_ORIGIN_CHARACTERS]}." if origin else f"{_MARK}."


def mark_in(path: Path) -> str:
    """Empty for a file that is no extracted strip."""
    head = head_of(path, _MARK_WITHIN_BYTES).decode("latin-1")
    found = re.search(rf"{_MARK}(, from \w+)?\.", head)
    return found[0] if found else ""


def beats_note(strip: Recording, beats: Beats) -> str:
    listed = "".join(f" {label}{at}" for label, at in zip(beats.label, beats.sample, strict=True))
    spans = [f"{each.kind} {each.start_s:.4f} to {each.end_s:.4f} s" for each in beats.episodes]
    episodes = ", ".join(spans) or "none"
    return f"Beats among {strip.n_samples} samples:{listed}. Episodes: {episodes};"


def with_noted_beats(recording: Recording, path: Path) -> Recording:
    """As it is, unless its file is an extracted strip whose list of beats still fits it."""
    note = _BEATS.search(head_of(path).decode("latin-1")) if mark_in(path) else None
    if note is None or int(note[1]) != recording.n_samples:
        return recording
    listed = re.findall(_BEAT, note[2])
    sample = np.array([int(at) for _, at in listed], np.int64)
    if (np.diff(np.r_[sample, recording.n_samples]) <= 0).any():
        return recording
    spans = re.findall(_EPISODE, note[3])
    episodes = [Episode(float(start), float(end), kind) for kind, start, end in spans]
    beats = Beats.given(recording.fs, sample, [label for label, _ in listed], episodes)
    return replace(recording, stored=replace(recording.stored, labelled=beats))
