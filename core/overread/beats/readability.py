"""The spans in which no lead shows whether the heart beat."""

import numpy as np

from overread.beats.channels import CELL, ENVELOPE_STEP, Channels
from overread.beats.resample import FS
from overread.beats.windows import around
from overread.ecg.arrays import Floats, Ints, Mask, runs

SHORTEST_GAP_S = 0.2
"""A shorter loss of all leads cannot hide a whole QRS complex."""
SHORTEST_FLAT_S = 1.5
SWAMPED = 0.3
"""The noise of the best lead from which the detector's doubt counts."""
DOUBT = 0.45
"""Expected wrong detections a cell, over five cells."""
PAUSE_S = 2.0
HIDES_A_BEAT = 0.35
"""Of the QRS level: a pause in which every lead is often this busy is not known to be one."""
LONGEST_PAUSE_S = 30.0
"""Longer silence is taken for a recorder that is off the patient."""

_RATE = FS / ENVELOPE_STEP


def unreadable_spans(channels: Channels, beats: Floats, suspects: Floats, belief: Floats) -> Ints:
    """(first, stop) in analysis samples. `belief` is that each of `suspects` is a beat."""
    lost = ~channels.present.any(axis=0)
    if not len(beats):
        return np.array([[0, len(lost) * ENVELOPE_STEP]])
    bad = _doubtful(channels, suspects, belief).repeat(CELL // ENVELOPE_STEP)
    for first, stop in runs(lost):
        flat = (stop - first) * ENVELOPE_STEP % CELL == 0
        bad[first:stop] |= stop - first > (SHORTEST_FLAT_S if flat else SHORTEST_GAP_S) * _RATE
    at = (beats / ENVELOPE_STEP).astype(int)
    edges = np.concatenate([[0], at[~bad[at]], [len(bad)]])
    for gap in np.flatnonzero(np.diff(edges) > PAUSE_S * _RATE):
        # Clear of the last beat's T wave and the next one's QRS.
        span = slice(edges[gap] + round(0.4 * _RATE), edges[gap + 1] - round(0.2 * _RATE))
        inner = slice(max(span.start, CELL // ENVELOPE_STEP), min(span.stop, len(bad) - CELL // 4))
        too_long = span.stop - span.start > LONGEST_PAUSE_S * _RATE
        if too_long or (bad & ~lost)[span].any() or _obscured(channels, inner):
            bad[span] = True
    return runs(bad) * ENVELOPE_STEP


def _doubtful(channels: Channels, suspects: Floats, belief: Floats) -> Mask:
    cells = channels.noise.shape[1]
    errors = np.bincount((suspects // CELL).astype(int), np.minimum(belief, 1 - belief), cells)
    swamped = channels.noise.min(axis=0) > SWAMPED
    doubtful: Mask = swamped & (around(errors.astype(np.float32), 2).mean(axis=1) > DOUBT)
    return doubtful


def _obscured(channels: Channels, span: slice) -> bool:
    if span.stop - span.start < _RATE or channels.present[:, span].any(axis=0).mean() < 0.5:
        return bool(span.stop - span.start >= 1.5 * _RATE)
    busy = channels.envelope_uv[:, span] > HIDES_A_BEAT * channels.block_level_uv
    return bool(((busy | ~channels.present[:, span]).mean(axis=1) > 0.2).all())
