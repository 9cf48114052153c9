"""A filter that matches a P wave, and is deaf to the ways in which this patient's beats vary.

T waves swell with breathing and follow their QRS, and tremor has a pitch. So each lead's residue
is first whitened by the covariance of the clean beats' residues. Whitening by a Cholesky factor
is causal, which lets each beat stop where its own cycle ends.
"""

import numpy as np
from scipy import linalg

from overread.ecg.arrays import Floats, Ints, Mask

WAVE_S = 0.022
"""The standard deviation of a Gaussian as wide as a P wave."""
AROUND_WAVES = 3.0
NOISE_FLOOR_UV = 1.0
SHRINKAGE = 0.02
LEAST_FS = 50.0


def _covariance(steps_uv: Floats, present: Floats, after_qrs: int) -> Floats:
    """Of one lead's clean beats. Where few beats last so long, stationary noise stands in."""
    length, late = steps_uv.shape[1], slice(after_qrs, None)
    energy = (steps_uv[:, late] ** 2).sum(axis=1) / (present[:, late].sum(axis=1) + 1)
    # A burst of noise counts no more than a usual beat.
    weight = 1 / np.maximum(energy / (1.5 * np.median(energy) + 1e-6), 1)
    own = (steps_uv.T * weight) @ steps_uv / len(steps_uv)
    lags = np.arange(length - after_qrs)
    by_lag = np.bincount(linalg.toeplitz(lags).ravel(), np.triu(own[late, late]).ravel())
    stationary = linalg.toeplitz(np.pad(by_lag, (0, after_qrs)) / present[:, late].mean(0).sum())
    ended = 1 - present.mean(axis=0)
    share = SHRINKAGE + length / len(steps_uv) / 2 + np.minimum.outer(ended, ended)
    covariance: Floats = own + share * stationary + NOISE_FLOOR_UV**2 * np.eye(length)
    return covariance


class Matcher:
    """For residues as (lead, beat, offset), each of which ends at its stop.

    Offsets before `first` are the QRS, which only helps to foretell the T wave.
    """

    def __init__(
        self, residues_uv: Floats, fs: float, first: int, stops: Ints, clean: Mask
    ) -> None:
        self.fs, self.first, every = fs, first, int(fs // LEAST_FS)
        offsets = np.arange(0, residues_uv.shape[2], every)
        self._present = present = (offsets[1:] < stops[:, None]).astype(np.float32)
        steps_uv = np.diff(residues_uv[..., ::every]) * present
        spreads = [_covariance(lead[clean], present[clean], first // every) for lead in steps_uv]
        whiteners = np.linalg.inv(np.linalg.cholesky(spreads)).astype(np.float32).mT
        self._white = steps_uv @ whiteners * present
        away = (offsets - np.arange(residues_uv.shape[2])[:, None]) / fs / WAVE_S
        # A hump, and the two ways in which a P wave departs from one: lopsided, or notched.
        shapes = np.array([away**power * np.exp(-0.5 * away**2) for power in range(3)], np.float32)
        self._waves = np.diff(shapes)[:, None] @ whiteners
        self._around = np.exp(-0.5 * (away[:, 1:] / AROUND_WAVES) ** 2).astype(np.float32)

    def scores(self) -> Floats:
        """How P-like each place is, in standard deviations of noise."""
        humps = self._waves[0].mT
        scores: Floats = self._white @ humps / np.sqrt(self._present @ humps**2 + 1e-6)
        return scores

    def misfit(self, at: Ints) -> Floats:
        """As (lead, beat): the power around these places that no P wave would explain."""
        waves = (self._waves[:, :, at] * self._present).transpose(1, 2, 0, 3)
        overlaps = waves @ waves.mT + 1e-6 * np.eye(len(self._waves), dtype=np.float32)
        sizes = np.linalg.solve(overlaps, waves @ self._white[..., None])
        left, weight = self._white - (sizes * waves).sum(axis=2), self._around[at] * self._present
        power: Floats = (left**2 * weight).sum(axis=2) / (weight.sum(axis=1) + 1e-6)
        return power
