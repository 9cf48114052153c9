"""Beat-by-beat measurement: three consecutive beats of a rhythm lead, each with its calipers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overread.ecg.arrays import Floats, Mask
from overread.ecg.calipers import CALIPER_NAMES, Calipers
from overread.measure.averaging import MEDIAN_OFFSETS_MS, median_of_beats
from overread.measure.delineation import Delineation
from overread.measure.representative import PreparedStrip

RUN = 3
"""Beats."""
COMPARED_FROM_MS, COMPARED_TO_MS = -250, 500
"""About the fiducial point: the P wave to the T wave."""


def quietest_run(strip: PreparedStrip, allowed: Mask, row: int) -> Mask | None:
    """The three consecutive beats that differ least from the median in the lead of this row.

    Both masks have a place for every beat of the strip. None if no three are `allowed` in a row.
    """
    span = (COMPARED_FROM_MS <= MEDIAN_OFFSETS_MS) & (COMPARED_TO_MS > MEDIAN_OFFSETS_MS)
    beats = strip.beats_uv[[row]][..., span]
    variance: Floats = np.full(len(allowed), np.inf)
    variance[strip.selection.usable] = (beats[0] - median_of_beats(beats)).var(axis=1)
    variance[~allowed | np.isnan(variance) | np.isnan(strip.selection.cycles_ms)] = np.inf
    if len(variance) < RUN:
        return None
    of_runs = sliding_window_view(variance, RUN).sum(axis=1)
    if not np.isfinite(of_runs.min()):
        return None
    from_first = np.arange(len(allowed)) - of_runs.argmin()
    run: Mask = (from_first >= 0) & (from_first < RUN)
    return run


def averaged(beats: Sequence[Delineation]) -> Delineation:
    """The mean place of each caliper that every beat has, and the spreads of the worst beat."""
    placed = [beat.calipers.placed() for beat in beats]
    means = {
        name: float(np.mean([each[name] for each in placed]))
        for name in CALIPER_NAMES
        if all(name in each for each in placed)
    }
    reasons = tuple(dict.fromkeys(reason for beat in beats for reason in beat.reasons))
    worst = max(beats, key=lambda beat: beat.t_end_spread_ms)
    return replace(worst, calipers=Calipers(**means), reasons=reasons, other=None)
