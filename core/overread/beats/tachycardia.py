"""Carry the label S through a sustained supraventricular tachycardia.

Minutes into one, nothing near a beat tells it from fast sinus rhythm. Only the sudden start does.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from overread.beats.rhythm import LONGEST_RR_S
from overread.beats.windows import quantile
from overread.ecg.arrays import Floats
from overread.ecg.beats import Beats
from overread.ecg.frames import sliding

WINDOW = 12
"""Intervals over which rate and regularity are judged."""
STARTING_RR_S, ENDING_RR_S = 0.5, 0.6
"""A run starts above 120 bpm, and is over below 100 bpm."""
SUDDEN = 1.3
"""The least ratio of the intervals before the start, or after the end, to those of the run."""
REGULAR = 0.05
"""The most by which intervals usually differ from the next. Fibrillation is far above it."""
RECURS_WITHIN = 120
"""Within this many beats of a run as long, another needs no sinus rhythm before it."""
CONFIDENCE = 0.7
"""Of a label that this rule changed."""


def with_sustained_runs(beats: Beats) -> Beats:
    """The same beats, with N turned into S within each such tachycardia."""
    real = np.flatnonzero(beats.label != "X")
    if len(real) < 3 * WINDOW:
        return beats
    rr_s = np.diff(beats.time_s[real]).astype(np.float32)
    ending = real[1:]
    label, confidence = beats.label.copy(), beats.confidence.copy()
    for first, stop in _runs(rr_s):
        run = ending[first:stop]
        if np.isin(label[run], ["N", "S"]).mean() > 0.5:
            run = run[label[run] == "N"]
            label[run], confidence[run] = "S", CONFIDENCE
    return replace(beats, label=label, confidence=confidence)


def _runs(rr_s: Floats) -> Iterator[tuple[int, int]]:
    """The first interval of each run, and the one after its last."""
    windows = sliding(rr_s, WINDOW)
    usual = quantile(windows, 0.5)
    regular = quantile(np.abs(np.diff(windows)), 0.5) < REGULAR * usual
    ends = np.flatnonzero((usual > ENDING_RR_S) | ~regular)
    ends = np.append(ends, len(usual) - 1)
    starts = regular & (usual < STARTING_RR_S) & (windows[:, 0] < STARTING_RR_S)
    starts[:WINDOW] = False
    starts[WINDOW:] &= usual[:-WINDOW] > SUDDEN * usual[WINDOW:]
    stop = recurs_until = 0
    for first in np.flatnonzero(starts).tolist():
        before, fast = windows[first - WINDOW], usual[first]
        sudden = before[-3:].max() > SUDDEN * fast and before.max() < LONGEST_RR_S
        steady = np.abs(windows[first, 2:] / fast - 1).max() < 3 * REGULAR
        # Flutter comes and goes within fibrillation, and its beats are not premature.
        from_sinus = (np.abs(before / usual[first - WINDOW] - 1) < REGULAR).mean() >= 0.5
        if first >= stop and sudden and steady and (from_sinus or first < recurs_until):
            # The window that finds the run over still starts inside it.
            last = int(ends[np.searchsorted(ends, first)])
            slower = windows[last] > SUDDEN * usual[max(last - WINDOW, first)]
            stop = last + int(np.append(slower, True).argmax())
            if stop - first >= RECURS_WITHIN:
                recurs_until = stop + RECURS_WITHIN
            yield first, stop
