"""The filtered leads of one block, with how large and how noisy each is from second to second."""

from dataclasses import dataclass

import numpy as np

from overread.beats.filter import band_pass
from overread.beats.pacing import Spikes, remove_spikes
from overread.beats.resample import bridge
from overread.beats.windows import Fir, around, held, quantile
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
USUAL_LEADS = 4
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
    present: Mask
    """Beside the envelope: not missing and not flat."""
    level_uv: Floats
    """A cell each: the envelope of a usual QRS here."""
    block_level_uv: Floats
    noise: Floats
    """A cell each: the envelope between beats, as a share of that of the beats."""
    spikes: Spikes

    @property
    def priority(self) -> Floats:
        return _priority(self.noise)

    def priority_at(self, samples: Ints) -> Floats:
        """Each lead's share of the say at these samples."""
        weight = self.priority[:, samples // CELL] * self.present[:, samples // ENVELOPE_STEP]
        shares: Floats = weight / (weight.sum(axis=0) + 1e-9)
        return shares


def _priority(noise: Floats) -> Floats:
    return 1 / (noise + 0.1) ** 2


def prepare(signal_uv: Floats) -> Channels:
    """From a whole number of cells at the analysis rate, which are overwritten."""
    leads, each = len(signal_uv), CELL // ENVELOPE_STEP
    missing = np.isnan(signal_uv)
    bridge(signal_uv, missing)
    cells = signal_uv.reshape(leads, -1, CELL)
    alive = cells.max(axis=2) - cells.min(axis=2) > FLAT_UV
    present = alive.repeat(each, axis=1) & ~missing[:, ::ENVELOPE_STEP]
    alive = present.reshape(leads, -1, each).any(axis=2)[:, 1:-1]
    spikes = remove_spikes(signal_uv)
    filtered = band_pass(signal_uv)
    slope = _slope(filtered)
    envelope = _smooth(np.abs(slope, out=slope))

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
    floor = (floor + around(floor, 1).mean(axis=2)) / 2 + LEAST_SLOPE_UV
    size = np.minimum(level, around(top, 1).max(axis=2)) + LEAST_SLOPE_UV
    noise = np.where(alive, floor / size, np.float32(10)).clip(max=10)

    rows = _informative(_priority(noise) * alive)
    chosen = rows if len(rows) < leads else slice(None)
    return Channels(
        rows,
        filtered[chosen],
        envelope[chosen],
        present[chosen],
        held(level[chosen], 1, 1),
        block_level[chosen],
        held(noise[chosen], 1, 1),
        spikes,
    )


def _informative(priority: Floats) -> Ints:
    """The clearest leads, and any other that is at some time much clearer than all of them."""
    order = np.argsort(-priority.mean(axis=1), kind="stable")
    chosen = [row for row in order[:USUAL_LEADS] if priority[row].any()] or [order[0]]
    for row in order[USUAL_LEADS:]:
        if (priority[chosen].max(axis=0) < USABLE_PRIORITY * priority[row]).any():
            chosen.append(row)
    return np.sort(chosen)
