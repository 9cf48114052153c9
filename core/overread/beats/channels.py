"""The filtered leads of one block, with how large and how noisy each is from second to second."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overread.beats.filter import band_pass
from overread.beats.pacing import Spikes, remove_spikes
from overread.beats.resample import bridge
from overread.beats.windows import around, edge_padded, quantile, smoothed
from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.frames import Fir

CELL = 256
"""Analysis samples, about a second, that share one estimate of size and noise."""
ENVELOPE_STEP = 4
"""Analysis samples to one of the envelope."""
ENVELOPE_PER_CELL = CELL // ENVELOPE_STEP
FLAT_UV = 4.0
"""A lead that moves less than this in a cell is not connected to anyone."""
LEAST_SLOPE_UV = 1.5
"""The envelope of a recorder's own noise; keeps ratios finite."""
LEVEL_CELLS = 5
"""Cells a side over which the local QRS level is taken."""
LEAST_LEVEL = 0.3
"""Of the block's QRS level. Without a floor, P waves would pass for beats in a long pause."""
HALF_QRS = 24
"""Analysis samples: 96 ms."""
NOISY = 0.3
"""The noise from which a lead alone is not to be trusted."""
MOST_NOISE = 10
"""Also the noise of a cell without signal."""
USUAL_LEADS = 4
"""Analysed where more are offered and none fails."""
REDUNDANT_WORTH = 0.3
"""The worth of a lead that shows what a chosen one does, beside 1.3 for one that is unlike all."""
USABLE_PRIORITY = 0.4
"""A further lead is taken when the chosen ones fall below this share of its priority."""

_CORRELATED_SAMPLES = 8192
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
    """The same for the whole block, as a column."""
    noise: Floats
    """A cell each: the envelope between beats, as a share of that of the beats."""
    spikes: Spikes
    unfiltered_uv: Floats
    """Of all the leads that were offered."""

    @cached_property
    def noisy(self) -> Mask:
        """The cells in which no lead is clear."""
        noisy: Mask = self.noise.min(axis=0) > NOISY
        return noisy

    @cached_property
    def priority(self) -> Floats:
        """A cell each: the weight of the lead, which falls with its noise."""
        return _priority(self.noise)

    @cached_property
    def any_present(self) -> Mask:
        """Beside the envelope: where some lead has a signal."""
        return np.asarray(self.present.any(axis=0))

    @property
    def extent(self) -> tuple[int, int]:
        """The first envelope sample with a signal, and the one after the last."""
        present = self.any_present
        return int(present.argmax()), len(present) - int(present[::-1].argmax())

    def whole(self, position: Floats) -> Mask:
        """Which complexes are not cut short by the start or the end of the signal."""
        first, stop = (each * ENVELOPE_STEP for each in self.extent)
        inside: Mask = (position >= first + HALF_QRS) & (position < stop - HALF_QRS)
        return inside

    def present_at(self, samples: Ints) -> Mask:
        """(lead, beat), at these analysis samples."""
        return self.present[:, samples // ENVELOPE_STEP]

    def priority_at(self, samples: Ints) -> Floats:
        """(lead, beat): each lead's share of the weight at these analysis samples."""
        weight = self.priority[:, samples // CELL] * self.present_at(samples)
        shares: Floats = weight / (weight.sum(axis=0) + 1e-9)
        return shares


def _priority(noise: Floats) -> Floats:
    return 1 / (noise + 0.1) ** 2


def _flat(signal_uv: Floats) -> Mask:
    """Beside the envelope: flat cells, and as much of those next to them as stays level."""
    cells = signal_uv.reshape(len(signal_uv), -1, CELL)
    # Two samples rule out nearly every cell, which saves taking its range.
    flat_cells = np.abs(cells[..., 0] - cells[..., CELL // 2]) <= FLAT_UV
    flat_cells[flat_cells] = np.ptp(cells[flat_cells], axis=1) <= FLAT_UV
    flat: Mask = flat_cells[..., None].repeat(ENVELOPE_PER_CELL, axis=2)
    for way in (1, -1):
        beside = np.roll(flat_cells, way, axis=1) & ~flat_cells
        beside[:, [0, 1, -2, -1]] = False
        outward = cells[beside][:, ::ENVELOPE_STEP][:, ::way]
        unmoved = np.abs(outward - outward[:, :1]) <= FLAT_UV
        flat[beside] |= np.logical_and.accumulate(unmoved, axis=1)[:, ::way]
    return flat.reshape(len(signal_uv), -1)


def _bridge_absent(signal_uv: Floats) -> tuple[Mask, Mask]:
    """Draw lines over gaps and flat spans, in place. Gives `missing` and `present`."""
    missing = np.isnan(signal_uv)
    bridge(signal_uv, missing)
    missing = missing[:, ::ENVELOPE_STEP]
    flat = _flat(signal_uv) & ~missing
    if flat.any():
        # The step onto an amplifier's rail would look like a complex, and ring in the high-pass.
        flat = smoothed(flat.astype(np.float32), 2) > 0
        bridge(signal_uv, (flat | missing).repeat(ENVELOPE_STEP, axis=1))
    return missing, ~(flat | missing)


def _levels_and_noise(envelope_uv: Floats, usable: Mask) -> tuple[Floats, Floats, Floats]:
    """`level_uv`, `block_level_uv` and `noise`. `usable` is (lead, cell), without the padding."""
    by_cell = envelope_uv.reshape(len(envelope_uv), -1, ENVELOPE_PER_CELL)[:, 1:-1]
    ranked = np.sort(by_cell, axis=2)
    floor, top = ranked[..., ENVELOPE_PER_CELL * 2 // 5], ranked[..., -1]
    # At a slow rate one cell may hold no beat.
    top_of_two = np.maximum(top, edge_padded(top, 0, 1)[:, 1:])
    usual_tops = [
        quantile(tops[cells], 0.35) if cells.any() else 0
        for tops, cells in zip(top_of_two, usable, strict=True)
    ]
    block_level = LEAST_SLOPE_UV + np.array(usual_tops, np.float32)[:, None]
    level = quantile(around(np.where(usable, top_of_two, block_level), LEVEL_CELLS), 0.4)
    level = np.maximum(level, LEAST_LEVEL * block_level)
    floor = (floor + smoothed(floor, 1)) / 2 + LEAST_SLOPE_UV
    qrs_size = np.minimum(level, around(top, 1).max(axis=2)) + LEAST_SLOPE_UV
    noise = np.where(usable, floor / qrs_size, np.float32(MOST_NOISE)).clip(max=MOST_NOISE)
    return level, block_level, noise


def slope_envelope(filtered_uv: Floats) -> tuple[Floats, Floats]:
    """The slope at every second sample, and its smoothed size at every ENVELOPE_STEP-th."""
    slope = _slope(filtered_uv)
    return slope, _smooth(np.abs(slope))


def prepare(signal_uv: Floats) -> Channels:
    """From (lead, sample): a whole number of cells at the analysis rate, which are overwritten."""
    leads = len(signal_uv)
    missing, present = _bridge_absent(signal_uv)
    usable = present.reshape(leads, -1, ENVELOPE_PER_CELL).max(axis=2)[:, 1:-1]
    spikes = remove_spikes(signal_uv)
    filtered = band_pass(signal_uv)
    slope, envelope = slope_envelope(filtered)
    level, block_level, noise = _levels_and_noise(envelope, usable)

    rows = _informative(_priority(noise) * usable, slope)
    chosen = rows if len(rows) < leads else slice(None)
    return Channels(
        rows=rows,
        signal_uv=filtered[chosen],
        envelope_uv=envelope[chosen],
        missing=missing[chosen],
        present=present[chosen],
        level_uv=edge_padded(level[chosen], 1, 1),
        block_level_uv=block_level[chosen],
        noise=edge_padded(noise[chosen], 1, 1),
        spikes=spikes,
        unfiltered_uv=signal_uv,
    )


def _informative(priority: Floats, slope: Floats) -> Ints:
    """Clear leads that differ, and any other that is at some time much clearer than all of them."""
    quality = priority.mean(axis=1)
    if len(quality) <= USUAL_LEADS:
        return np.flatnonzero(quality) if quality.any() else np.array([0])
    stride = 1 + slope.shape[1] // _CORRELATED_SAMPLES
    some = np.ascontiguousarray(slope[:, ::stride])
    gram = (some @ some.T).astype(float)
    r_squared = gram**2 / (np.outer(gram.diagonal(), gram.diagonal()) + 1)
    chosen = [int(quality.argmax())]
    for _ in range(USUAL_LEADS - 1):
        redundancy = r_squared[chosen].max(axis=0)
        worth = quality * (1 + REDUNDANT_WORTH - redundancy)
        worth[chosen] = 0
        if worth.any():
            chosen.append(int(worth.argmax()))
    for row in np.argsort(-quality, kind="stable").tolist():
        if (priority[chosen].max(axis=0) < USABLE_PRIORITY * priority[row]).any():
            chosen.append(row)
    return np.sort(chosen)
