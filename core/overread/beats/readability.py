"""The spans in which no lead shows whether the heart beat.

Masks and indexes here are at the envelope's rate.
"""

import numpy as np

from overread.beats.activity import STEP
from overread.beats.channels import CELL, ENVELOPE_PER_CELL, ENVELOPE_STEP, Channels
from overread.beats.resample import FS
from overread.beats.states import States
from overread.beats.windows import quantile, smoothed
from overread.ecg.arrays import Floats, Ints, Mask, runs

SHORTEST_GAP_S = 0.2
"""A shorter loss of all leads cannot hide a whole QRS complex."""
SHORTEST_FLAT_S = 1.5
CERTAIN = 0.97
"""In noisy signal, only two beats in a row as likely as this end an unreadable span."""
MOST_ERRORS = 0.45
"""Expected wrong detections a cell, over five cells."""
PAUSE_S = 2.0
HIDES_A_BEAT = 0.35
"""Of the QRS level: a pause in which every lead is often above this is not known to be one."""
LONGEST_PAUSE_S = 30.0
"""A longer one is unreadable, unless the whole recording shows it to be asystole."""

_RATE = FS / ENVELOPE_STEP
_ABOUT_CERTAIN = round(0.3 * _RATE)
_T_WAVE, _HALF_QRS = round(0.4 * _RATE), round(0.2 * _RATE)


def unreadable_spans(
    channels: Channels, states: States, beats: Floats, candidates: Floats, probability: Floats
) -> Ints:
    """A row a span: (first, stop). These, `beats` and `candidates` are in analysis samples.

    `probability` is that each of `candidates` is a beat.
    """
    lost = ~channels.any_present
    # VF is no pause.
    beats = np.sort(np.r_[beats, np.flatnonzero(states.fibrillation) * STEP])
    if not len(beats):
        return np.array([[0, len(lost) * ENVELOPE_STEP]])
    unreadable = _uncertain_cells(channels, candidates, probability).repeat(ENVELOPE_PER_CELL)
    # Nor is either of these noise, though it leaves no baseline.
    ventricular = (states.fibrillation | states.tachycardia).repeat(STEP // ENVELOPE_STEP)
    unreadable &= ~ventricular
    for first, stop in runs(lost):
        is_gap = channels.missing[:, first:stop].all(axis=0).any()
        shortest_s = SHORTEST_GAP_S if is_gap else SHORTEST_FLAT_S
        unreadable[first:stop] |= stop - first > shortest_s * _RATE
    unreadable |= states.no_heart.repeat(STEP // ENVELOPE_STEP)
    _add_false_pauses(unreadable, channels, beats)
    _extend_through_noise(unreadable, channels, ventricular, candidates[probability > CERTAIN])
    return runs(unreadable) * ENVELOPE_STEP


def _uncertain_cells(channels: Channels, candidates: Floats, probability: Floats) -> Mask:
    cell = (candidates // CELL).astype(int)
    error_probability = np.minimum(probability, 1 - probability)
    errors = np.bincount(cell, error_probability, minlength=len(channels.noisy))
    uncertain: Mask = channels.noisy & (smoothed(errors.astype(float), 2) > MOST_ERRORS)
    return uncertain


def _add_false_pauses(unreadable: Mask, channels: Channels, beats: Floats) -> None:
    """Mark the pauses that a bad signal could explain, in place."""
    present = channels.any_present
    at = (beats / ENVELOPE_STEP).astype(int)
    first, stop = channels.extent
    edges = np.concatenate([[first], at[~unreadable[at]], [stop]])
    for gap in np.flatnonzero(np.diff(edges) > PAUSE_S * _RATE):
        span = slice(edges[gap] + _T_WAVE, edges[gap + 1] - _HALF_QRS)
        too_long = span.stop - span.start > LONGEST_PAUSE_S * _RATE
        if too_long or (unreadable & present)[span].any() or _obscured(channels, span):
            unreadable[span] = True
            # No beat lies between this span and the end of the signal.
            unreadable[: span.start] |= gap == 0
            unreadable[span.stop :] |= gap == len(edges) - 2


def _extend_through_noise(
    unreadable: Mask, channels: Channels, ventricular: Mask, certain_beats: Floats
) -> None:
    """Grow the spans that noise caused, in place, until it ends or two beats are certain."""
    by_noise = unreadable & channels.any_present
    if not by_noise.any():
        return
    poor = unreadable | (channels.noisy.repeat(ENVELOPE_PER_CELL) & ~ventricular)
    certain = (certain_beats / ENVELOPE_STEP).astype(int)
    for beat in np.flatnonzero(np.diff(certain) < PAUSE_S * _RATE):
        poor[max(certain[beat] - _ABOUT_CERTAIN, 0) : certain[beat + 1] + _ABOUT_CERTAIN] = False
    for first, stop in runs(poor):
        unreadable[first:stop] |= by_noise[first:stop].any()


def _obscured(channels: Channels, span: slice) -> bool:
    """Whether a beat could have gone unseen in every lead."""
    if channels.any_present[span].mean() < 0.5:
        return bool(span.stop - span.start >= SHORTEST_FLAT_S * _RATE)
    noisy = channels.envelope_uv[:, span] > HIDES_A_BEAT * channels.block_level_uv
    hidden = (noisy | ~channels.present[:, span]).mean(axis=1) > 0.2
    # A loose electrode picks up mains, which the filter turns into a clean, flat line.
    samples = slice(span.start * ENVELOPE_STEP, span.stop * ENVELOPE_STEP)
    steps_uv = np.abs(np.diff(channels.unfiltered_uv[channels.rows, samples]))
    mains = quantile(steps_uv, 0.5) > channels.block_level_uv[:, 0]
    return bool((hidden | mains).all())
