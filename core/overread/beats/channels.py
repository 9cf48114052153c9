"""The filtered leads of one block, with how large and how noisy each is from second to second."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overread.beats.filter import band_pass
from overread.beats.pacing import Spikes, remove_spikes
from overread.beats.resample import bridge
from overread.beats.windows import Fir, around, held, quantile, smoothed
from overread.ecg.arrays import Floats, Ints, Mask

CELL = 256
"""Analysis samples, about a second, that share one estimate of size and noise."""
ENVELOPE_STEP = 4
FLAT_UV = 4.0
"""A lead that moves less than this in a cell is not connected to anyone."""
LEAST_SLOPE_UV = 1.5
"""The envelope of a recorder's own noise; keeps ratios finite."""
LEVEL_CELLS = 5
LEAST_LEVEL = 0.3
"""Of the block's QRS level. Without a floor, P waves would pass for beats in a long pause."""
HALF_QRS = 24
SWAMPED = 0.3
"""The noise from which a lead alone is not to be trusted."""
USUAL_LEADS = 4
REPEATED_VIEW = 0.3
"""The worth of a lead that shows what a chosen one does, beside 1.3 for one that is unlike all."""
USABLE_PRIORITY = 0.4
"""A further lead is taken when the chosen ones fall below this share of its priority."""

# A slope less its own local mean: electrode motion and T waves are slower than any QRS.
_slope = Fir(np.convolve([-1, 0, 0, 0, 1], np.eye(15)[7] - 0.8 * np.hanning(17)[1:-1] / 8), 2)
_smooth = Fir(np.hanning(17)[1:-1] / 8, 2)


@dataclass(frozen=True, eq=False)
class Channels:
    """A row a lead. The first and last cell are padding, in which no beat is sought."""

    rows: Ints
    """Which of the leads that were offered."""
    signal_uv: Floats
    envelope_uv: Floats
    """The smoothed size of the slope, at every ENVELOPE_STEP-th sample."""
    missing: Mask
    present: Mask
    """Both beside the envelope. Present is not missing and not flat."""
    level_uv: Floats
    """A cell each: the envelope of a usual QRS here."""
    block_level_uv: Floats
    noise: Floats
    """A cell each: the envelope between beats, as a share of that of the beats."""
    spikes: Spikes
    unfiltered_uv: Floats
    """Of all the leads that were offered."""

    @cached_property
    def swamped(self) -> Mask:
        """The cells in which no lead is clear."""
        swamped: Mask = self.noise.min(axis=0) > SWAMPED
        return swamped

    @cached_property
    def priority(self) -> Floats:
        return _priority(self.noise)

    @cached_property
    def any_present(self) -> Mask:
        return np.asarray(self.present.any(axis=0))

    def whole(self, position: Floats) -> Mask:
        """Which complexes are not cut short by the start or the end of the signal."""
        present = self.any_present
        first, stop = present.argmax(), len(present) - present[::-1].argmax()
        inside: Mask = (position >= first * ENVELOPE_STEP + HALF_QRS) & (
            position < stop * ENVELOPE_STEP - HALF_QRS
        )
        return inside

    def priority_at(self, samples: Ints) -> Floats:
        """Each lead's share of the say at these samples."""
        weight = self.priority[:, samples // CELL] * self.present[:, samples // ENVELOPE_STEP]
        shares: Floats = weight / (weight.sum(axis=0) + 1e-9)
        return shares


def _priority(noise: Floats) -> Floats:
    return 1 / (noise + 0.1) ** 2


def _flat(signal_uv: Floats) -> Mask:
    """Beside the envelope: flat cells, and as much of those next to them as stays level."""
    cells = signal_uv.reshape(len(signal_uv), -1, CELL)
    # A glance at two samples settles nearly every cell.
    dead = np.abs(cells[..., 0] - cells[..., CELL // 2]) <= FLAT_UV
    dead[dead] = np.ptp(cells[dead], axis=1) <= FLAT_UV
    flat: Mask = dead[..., None].repeat(CELL // ENVELOPE_STEP, axis=2)
    for way in (1, -1):
        beside = np.roll(dead, way, axis=1) & ~dead
        beside[:, [0, 1, -2, -1]] = False
        outward = cells[beside][:, ::ENVELOPE_STEP][:, ::way]
        level = np.logical_and.accumulate(np.abs(outward - outward[:, :1]) <= FLAT_UV, axis=1)
        flat[beside] |= level[:, ::way]
    return flat.reshape(len(signal_uv), -1)


def prepare(signal_uv: Floats) -> Channels:
    """From a whole number of cells at the analysis rate, which are overwritten."""
    leads, each = len(signal_uv), CELL // ENVELOPE_STEP
    missing = np.isnan(signal_uv)
    bridge(signal_uv, missing)
    missing = missing[:, ::ENVELOPE_STEP]
    absent = _flat(signal_uv) & ~missing
    if absent.any():
        # The step onto an amplifier's rail would look like a complex, and ring in the high-pass.
        absent = smoothed(absent.astype(np.float32), 2) > 0
        bridge(signal_uv, (absent | missing).repeat(ENVELOPE_STEP, axis=1))
    present = ~(absent | missing)
    alive = present.reshape(leads, -1, each).max(axis=2)[:, 1:-1]
    spikes = remove_spikes(signal_uv)
    filtered = band_pass(signal_uv)
    slope = _slope(filtered)
    envelope = _smooth(np.abs(slope))

    ranked = np.sort(envelope.reshape(leads, -1, each)[:, 1:-1], axis=2)
    floor, top = ranked[..., each * 2 // 5], ranked[..., -1]
    top_of_two = np.maximum(top, held(top, 0, 1)[:, 1:])
    block_level = LEAST_SLOPE_UV + np.array(
        [
            [quantile(tops[live], 0.35) if live.any() else 0]
            for tops, live in zip(top_of_two, alive, strict=True)
        ],
        np.float32,
    )
    level = quantile(around(np.where(alive, top_of_two, block_level), LEVEL_CELLS), 0.4)
    level = np.maximum(level, LEAST_LEVEL * block_level)
    floor = (floor + smoothed(floor, 1)) / 2 + LEAST_SLOPE_UV
    size = np.minimum(level, around(top, 1).max(axis=2)) + LEAST_SLOPE_UV
    noise = np.where(alive, floor / size, np.float32(10)).clip(max=10)

    rows = _informative(_priority(noise) * alive, slope)
    chosen = rows if len(rows) < leads else slice(None)
    return Channels(
        rows,
        filtered[chosen],
        envelope[chosen],
        missing[chosen],
        present[chosen],
        held(level[chosen], 1, 1),
        block_level[chosen],
        held(noise[chosen], 1, 1),
        spikes,
        signal_uv,
    )


def _informative(priority: Floats, slope: Floats) -> Ints:
    """Clear leads that differ, and any other that is at some time much clearer than all of them."""
    clarity = priority.mean(axis=1)
    if len(clarity) <= USUAL_LEADS:
        return np.flatnonzero(clarity) if clarity.any() else np.array([0])
    some = np.ascontiguousarray(slope[:, :: 1 + slope.shape[1] // 8192])
    common = (some @ some.T).astype(float)
    alike = common**2 / (np.outer(common.diagonal(), common.diagonal()) + 1)
    chosen = [int(clarity.argmax())]
    for _ in range(USUAL_LEADS - 1):
        worth = clarity * (1 + REPEATED_VIEW - alike[chosen].max(axis=0))
        worth[chosen] = 0
        chosen += [int(worth.argmax())] * bool(worth.any())
    for row in np.argsort(-clarity, kind="stable").tolist():
        if (priority[chosen].max(axis=0) < USABLE_PRIORITY * priority[row]).any():
            chosen.append(row)
    return np.sort(chosen)
