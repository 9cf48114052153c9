"""Beat-by-beat measurement: three consecutive beats of a rhythm lead, each with its calipers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from overread.ecg.arrays import Floats, Mask
from overread.ecg.calipers import CALIPER_NAMES, Calipers
from overread.measure.averaging import MEDIAN_OFFSETS_MS, middle
from overread.measure.delineation import Delineation
from overread.measure.representative import Levelled

RUN = 3
COMPARED_MS = (-250, 500)


def quietest_run(level: Levelled, allowed: Mask, row: int) -> Mask | None:
    """The three consecutive beats that differ least from the median in this lead."""
    span = (COMPARED_MS[0] <= MEDIAN_OFFSETS_MS) & (COMPARED_MS[1] > MEDIAN_OFFSETS_MS)
    beats = level.beats_uv[[row]][..., span]
    unrest: Floats = np.full(len(allowed), np.inf)
    unrest[level.selection.usable] = (beats[0] - middle(beats)).var(axis=1)
    unrest[~allowed | np.isnan(unrest) | np.isnan(level.selection.cycles_ms)] = np.inf
    if len(unrest) < RUN:
        return None
    of_runs = sliding_window_view(unrest, RUN).sum(axis=1)
    from_first = np.arange(len(allowed)) - of_runs.argmin()
    return (from_first >= 0) & (from_first < RUN) if np.isfinite(of_runs.min()) else None


def averaged(beats: Sequence[Delineation]) -> Delineation:
    """The mean place of each caliper that every beat has, and the doubts of the worst beat."""
    placed = [beat.calipers.placed() for beat in beats]
    means = {
        name: float(np.mean([each[name] for each in placed]))
        for name in CALIPER_NAMES
        if all(name in each for each in placed)
    }
    reasons = tuple(dict.fromkeys(reason for beat in beats for reason in beat.reasons))
    worst = max(beats, key=lambda beat: beat.t_end_doubt_ms)
    return replace(worst, calipers=Calipers(**means), reasons=reasons)
