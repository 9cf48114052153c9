"""What the atria do in a strip: the waves tied to each beat, and those that are not."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats, Ints, Labels, Mask, gaps_zeroed
from overread.ecg.butterworth import zero_phase
from overread.ecg.filters import bridged
from overread.ecg.leads import independent
from overread.measure.averaging import cut, median_of_beats, resampled_at
from overread.measure.delineation import FLAT_LEAD_UV

STEP_MS = 10.0
FS = 1000 / STEP_MS
OFFSETS_MS = np.arange(-560.0, 720.0, STEP_MS)
"""From the fiducial point."""
BAND_HZ = (0.7, 30.0)
QRS_REACH_MS = 70.0
"""Either side of the fiducial point, where subtraction leaves more than the atria give."""
VENTRICULAR_MS = (-120.0, 480.0)
"""What a beat of another shape hides."""
LONGEST_PR_MS, PR_SHARE = 320.0, 0.4
"""A moment belongs to the next beat from this long before it, or this share of a short cycle."""
LEAST_BEATS = 3
LEAD_IN_MS = 200.0
"""A beat that comes sooner in its column has lost its P wave."""


@dataclass(frozen=True, eq=False)
class Atria:
    """Signals are in µV at `FS`, with a row for each lead that shows the heart."""

    leads: tuple[str, ...]
    signal_uv: Floats
    times_s: Floats
    """Of all beats but artefacts."""
    conducted: Mask
    """Which of them have the strip's usual origin: above the ventricles, unless few do."""
    beats_uv: Floats
    """Those, as (lead, beat, offset); NaN beyond the strip."""
    median_uv: Floats
    residual_uv: Floats
    """The signal less its median beats; 0 where it is not `visible`."""
    visible: Mask

    @property
    def cycles_s(self) -> Floats:
        """Between conducted beats in a row; between any, if there are too few of those."""
        cycles_s, whole = np.diff(self.times_s), self.conducted[1:] & self.conducted[:-1]
        return cycles_s[whole] if whole.sum() >= LEAST_BEATS else cycles_s


def atria_of(
    raw_uv: Floats,
    fs: float,
    leads: tuple[str, ...],
    times_s: Floats,
    labels: Labels,
    span: slice = slice(None),
) -> Atria | None:
    """From a strip as (lead, sample) and its beats. None with too few beats, or no live lead.

    `span` holds the samples of leads that had their turn. Cycles are still those of all beats.
    """
    order = np.argsort(times_s[labels != "X"], kind="stable")
    times_s, labels = times_s[labels != "X"][order], labels[labels != "X"][order]
    if len(times_s) < LEAST_BEATS:
        return None
    conducted = np.isin(labels, ("N", "S"))
    if conducted.sum() < LEAST_BEATS:
        conducted[:] = True
    present = np.flatnonzero(np.isfinite(raw_uv[:, span]).mean(axis=1) > 0.5)
    rows = present[independent([leads[row] for row in present])]
    if not len(rows):
        return None
    grid_ms = np.arange(0, 1000 * raw_uv.shape[1] / fs, STEP_MS)
    band_hz = (BAND_HZ[0], min(BAND_HZ[1], 0.49 * fs))
    filtered = zero_phase(bridged(raw_uv[rows]), fs, "bandpass", band_hz)
    signal_uv = resampled_at(filtered, fs, grid_ms)

    first_ms, last_ms, own_s = 0.0, grid_ms[-1], times_s[conducted]
    if span.start is not None:
        first_ms, last_ms = 1000 * span.start / fs, 1000 * span.stop / fs - STEP_MS
        own_s = own_s[(1000 * own_s > first_ms + LEAD_IN_MS) & (1000 * own_s < last_ms)]
        if len(own_s) < 2:
            return None
    beats_uv = cut(filtered, fs, own_s, OFFSETS_MS)
    at_ms = 1000 * own_s[:, None] + OFFSETS_MS
    beats_uv[:, (at_ms < first_ms) | (at_ms > last_ms)] = np.nan
    median_uv = gaps_zeroed(median_of_beats(beats_uv))
    live = np.ptp(median_uv[:, np.abs(OFFSETS_MS) <= QRS_REACH_MS], axis=1) >= FLAT_LEAD_UV
    if not live.any():
        return None
    signal_uv, beats_uv, median_uv = signal_uv[live], beats_uv[live], median_uv[live]

    phase_ms, owner = _phases_ms(grid_ms, 1000 * times_s)
    within = (phase_ms >= OFFSETS_MS[0]) & (phase_ms <= OFFSETS_MS[-1]) & conducted[owner]
    explained_uv = resampled_at(median_uv, FS, phase_ms - OFFSETS_MS[0]) * within
    visible = _visible(grid_ms, 1000 * times_s, conducted)
    visible &= (grid_ms >= first_ms) & (grid_ms <= last_ms)
    residual_uv = (signal_uv - explained_uv) * visible
    names = tuple(leads[row] for row in rows[live])
    return Atria(names, signal_uv, times_s, conducted, beats_uv, median_uv, residual_uv, visible)


def _phases_ms(grid_ms: Floats, beats_ms: Floats) -> tuple[Floats, Ints]:
    """Each moment's time from the beat that it belongs to, and that beat's index."""
    lead_in_ms = np.minimum(PR_SHARE * np.diff(beats_ms), LONGEST_PR_MS)
    owner = np.searchsorted(beats_ms[1:] - lead_in_ms, grid_ms)
    return grid_ms - beats_ms[owner], owner


def _visible(grid_ms: Floats, beats_ms: Floats, conducted: Mask) -> Mask:
    after_ms = grid_ms - beats_ms[:, None]
    hidden = np.abs(after_ms) <= QRS_REACH_MS
    hidden |= (after_ms > VENTRICULAR_MS[0]) & (after_ms < VENTRICULAR_MS[1]) & ~conducted[:, None]
    # Beats just outside the strip are not known, and their waves reach into it.
    inside = (after_ms[0] > -LONGEST_PR_MS) & (after_ms[-1] < OFFSETS_MS[-1] - LONGEST_PR_MS)
    visible: Mask = ~hidden.any(axis=0) & inside
    return visible
