"""The spans in which no lead shows whether the heart beat."""

import numpy as np

from overread.beats.channels import CELL, ENVELOPE_STEP, Channels
from overread.beats.resample import FS
from overread.beats.windows import quantile, smoothed
from overread.ecg.arrays import Floats, Ints, Mask, runs

SHORTEST_GAP_S = 0.2
"""A shorter loss of all leads cannot hide a whole QRS complex."""
SHORTEST_FLAT_S = 1.5
CERTAIN = 0.97
"""In swamped signal, only two beats in a row as likely as this end an unreadable span."""
DOUBT = 0.45
"""Expected wrong detections a cell, over five cells."""
PAUSE_S = 2.0
HIDES_A_BEAT = 0.35
"""Of the QRS level: a pause in which every lead is often this busy is not known to be one."""
LONGEST_PAUSE_S = 30.0
"""Longer silence is taken for a recorder that is off the patient."""

_RATE = FS / ENVELOPE_STEP
_PER_CELL = CELL // ENVELOPE_STEP
_CLEARING = round(0.3 * _RATE)


def unreadable_spans(channels: Channels, beats: Floats, suspects: Floats, belief: Floats) -> Ints:
    """(first, stop) in analysis samples. `belief` is that each of `suspects` is a beat."""
    lost = ~channels.any_present
    if not len(beats):
        return np.array([[0, len(lost) * ENVELOPE_STEP]])
    bad = _doubtful(channels, suspects, belief).repeat(_PER_CELL)
    for first, stop in runs(lost):
        flat = not channels.missing[:, first:stop].all(axis=0).any()
        bad[first:stop] |= stop - first > (SHORTEST_FLAT_S if flat else SHORTEST_GAP_S) * _RATE
    at = (beats / ENVELOPE_STEP).astype(int)
    edges = np.concatenate([[lost.argmin()], at[~bad[at]], [len(lost) - lost[::-1].argmin()]])
    for gap in np.flatnonzero(np.diff(edges) > PAUSE_S * _RATE):
        # Clear of the last beat's T wave and the next one's QRS.
        span = slice(edges[gap] + round(0.4 * _RATE), edges[gap + 1] - round(0.2 * _RATE))
        too_long = span.stop - span.start > LONGEST_PAUSE_S * _RATE
        if too_long or (bad & ~lost)[span].any() or _obscured(channels, span):
            bad[span] = True
            # No beat lies between this span and the end of the signal.
            bad[: span.start] |= gap == 0
            bad[span.stop :] |= gap == len(edges) - 2
    if (noisy := bad & ~lost).any():
        murky = bad | channels.swamped.repeat(_PER_CELL)
        certain = (suspects[belief > CERTAIN] / ENVELOPE_STEP).astype(int)
        for beat in np.flatnonzero(np.diff(certain) < PAUSE_S * _RATE):
            murky[max(certain[beat] - _CLEARING, 0) : certain[beat + 1] + _CLEARING] = False
        for first, stop in runs(murky):
            bad[first:stop] |= noisy[first:stop].any()
    return runs(bad) * ENVELOPE_STEP


def _doubtful(channels: Channels, suspects: Floats, belief: Floats) -> Mask:
    cells = channels.noise.shape[1]
    errors = np.bincount((suspects // CELL).astype(int), np.minimum(belief, 1 - belief), cells)
    doubtful: Mask = channels.swamped & (smoothed(errors.astype(float), 2) > DOUBT)
    return doubtful


def _obscured(channels: Channels, span: slice) -> bool:
    if channels.any_present[span].mean() < 0.5:
        return bool(span.stop - span.start >= SHORTEST_FLAT_S * _RATE)
    busy = channels.envelope_uv[:, span] > HIDES_A_BEAT * channels.block_level_uv
    hidden = (busy | ~channels.present[:, span]).mean(axis=1) > 0.2
    # A loose electrode picks up mains, which the filter turns into a clean, silent line.
    samples = slice(span.start * ENVELOPE_STEP, span.stop * ENVELOPE_STEP)
    hum_uv = quantile(np.abs(np.diff(channels.unfiltered_uv[channels.rows, samples])), 0.5)
    return bool((hidden | (hum_uv > channels.block_level_uv[:, 0])).all())
