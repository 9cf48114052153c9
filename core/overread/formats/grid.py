"""Find the counts behind a recording's microvolts, so that writing it keeps every sample."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats, Ints
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording

FINEST_STEP_UV = 0.001
"""For samples on no grid, such as those of a median beat."""
_CHUNK_SAMPLES = 1 << 16
_FLOAT32_ERROR = 3e-7
_MOST_LEVELS = 1 << 17


@dataclass(frozen=True)
class Grid:
    """A lead's samples are `origin_uv` plus whole multiples of `step_uv`."""

    step_uv: float
    origin_uv: float = 0.0
    peak_uv: float = 0.0

    def counts(self, signal_uv: Floats, invalid: int = 0) -> Ints:
        counts = np.rint((signal_uv.astype(float) - self.origin_uv) / self.step_uv)
        whole: Ints = np.nan_to_num(counts, nan=invalid).astype(np.int64)
        return whole

    def misses(self, values_uv: Floats) -> Floats:
        """The values that are not on it. Derived leads carry the rounding of their sources."""
        error = np.abs(self.counts(values_uv) * self.step_uv + self.origin_uv - values_uv)
        return values_uv[error > min(_FLOAT32_ERROR * (self.peak_uv + 4000), self.step_uv / 8)]


def chunks(recording: Recording, progress: Progress, doing: str) -> Iterator[Floats]:
    for first in range(0, recording.n_samples, _CHUNK_SAMPLES):
        progress(first / recording.n_samples, doing)
        yield recording.read(first, min(first + _CHUNK_SAMPLES, recording.n_samples))


def grids(recording: Recording, progress: Progress = no_progress) -> list[Grid]:
    """A grid a lead, from one pass over the recording."""
    levels = [np.zeros(0)] * len(recording.leads)
    found = [Grid(1.0)] * len(recording.leads)
    for signal in chunks(recording, progress, "Finding the resolution"):
        for row, lead in enumerate(signal):
            values = np.unique(lead).astype(float)
            values = values[np.isfinite(values)]
            if not len(values):
                continue
            grid = found[row]
            peak = float(max(grid.peak_uv, -values[0], values[-1]))
            found[row] = grid = Grid(grid.step_uv, grid.origin_uv, peak)
            if len(levels[row]) < _MOST_LEVELS:
                levels[row] = np.union1d(levels[row], values)
            elif len(grid.misses(values)):
                found[row] = Grid(FINEST_STEP_UV, 0.0, peak)
                continue
            if signal.shape[1] and (len(grid.misses(values)) or grid.step_uv == 1):
                found[row] = _fit(np.union1d(levels[row], values), peak)
    return found


def coarse_grids(recording: Recording, finest_uv: float) -> list[Grid]:
    """For a short recording. A lead that is on no grid of at least this step gets this one."""
    found = [Grid(finest_uv)] * len(recording.leads)
    for row, lead in enumerate(recording.read()):
        gaps_uv = np.diff(np.unique(lead))
        # Seeking a grid is slow where there is none, as in a median beat.
        if not ((gaps_uv > 5 * FINEST_STEP_UV) & (gaps_uv < finest_uv / 2)).any():
            (own,) = grids(Recording.from_array(lead[None], recording.fs, recording.leads[:1]))
            found[row] = own if own.step_uv >= finest_uv else found[row]
    return found


def _fit(levels: Floats, peak_uv: float) -> Grid:
    gaps = np.diff(levels)
    gaps = gaps[gaps > 5 * FINEST_STEP_UV]
    if not len(gaps):
        whole = Grid(1.0, 0.0, peak_uv)
        return Grid(FINEST_STEP_UV, 0.0, peak_uv) if len(whole.misses(levels)) else whole
    for divisor in range(1, 9):
        # Count the steps gap by gap: over the whole range, a rough step would lose count.
        rough = np.mean(gaps[gaps < gaps.min() * 1.05]) / divisor
        counts = np.concatenate([[0], np.cumsum(np.rint(np.diff(levels) / rough))])
        step, first = np.polyfit(counts, levels, 1)
        for digits in (3, 4, 5, 6, 7, 10):
            short = float(f"{step:.{digits}g}")
            offset = float(first - round(first / short) * short)
            for origin in (0.0, round(offset, 6)):
                grid = Grid(short, origin, peak_uv)
                if not len(grid.misses(levels)):
                    return grid
    return Grid(FINEST_STEP_UV, 0.0, peak_uv)
