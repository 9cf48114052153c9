"""Lay one beat's wave on others, to carry a caliper between them.

A wave is both shifted and stretched. A shift alone repeats better, but it follows the steep part
of T, and so finds only a third of a lengthening that lies between T peak and T end.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.leads import independent
from overread.ecg.median import MedianBeat
from overread.measure.averaging import BEFORE_MS, MEDIAN_FS
from overread.measure.delineation import Delineation

AFTER_T_END_MS = 40.0
AFTER_QRS_END_MS = 30.0
SHORTEST_LIMB_MS = 60.0
NEXT_P_WAVE_MS = 150.0
"""The next beat's P wave is kept out of the match, from this long before its QRS."""
BEFORE_ONSET_MS, AFTER_ONSET_MS = 25.0, 45.0
SLOPE_WEIGHT = 10.0
"""Of the difference between neighbouring samples, against a sample itself."""
LEAST_LEAD_NOISE = 0.1
"""As a share of the leads' mean, so that no lead takes all the weight."""
ROUNDS = 16
"""In noise the stretch settles slowly. Stopping early would smooth a real change away."""
LONGEST_STEP_MS = 8.0
MOST_STRETCH = 0.5
"""As a share of the wave's length. Beyond it the wave is another wave."""
SPREAD_A_MISFIT = 1.5
"""A reference counts until its misfit, times this, passes the spread of the beat's own caliper."""
MOST_SPREADS = 2.0
"""A caliper moves no farther than this many times its own spread."""


@dataclass(frozen=True)
class Limb:
    """The part of a beat that places one caliper. Times are ms from the fiducial point."""

    caliper_ms: float
    from_ms: float
    to_ms: float
    reach_ms: int
    """How far it is sought in another beat."""
    step_ms: int
    smoothing_ms: float


@dataclass(frozen=True, eq=False)
class Match:
    """A limb as it lies in other beats: an item a beat."""

    caliper_ms: Floats
    """Where the limb's caliper falls in each."""
    stretch: Floats
    """How many times as long the limb is there."""
    misfit_ms: Floats
    """What the match leaves, over the limb's slope; infinite where the limb was not found."""


@dataclass(frozen=True, eq=False)
class Reference:
    """Another averaged beat of the same recording, with its own calipers."""

    median: MedianBeat
    calipers: Calipers
    _smoothed_uv: dict[float, Floats] = field(default_factory=dict, init=False, repr=False)

    def smoothed_uv(self, smoothing_ms: float) -> Floats:
        """Kept, since every strip of the recording is matched to it."""
        if smoothing_ms not in self._smoothed_uv:
            self._smoothed_uv[smoothing_ms] = smoothed(self.median.signal_uv, smoothing_ms)
        return self._smoothed_uv[smoothing_ms]


def onset_limb(calipers: Calipers) -> Limb:
    at_ms = calipers.qrs_onset_ms
    assert at_ms is not None
    return Limb(at_ms, at_ms - BEFORE_ONSET_MS, at_ms + AFTER_ONSET_MS, 24, 2, 2.0)


def t_limb(calipers: Calipers, rr_ms: float | None) -> Limb:
    """From T peak to a little after T end."""
    assert calipers.t_end_ms is not None and calipers.qrs_end_ms is not None
    end_ms = calipers.t_end_ms
    peak_ms = calipers.t_peak_ms or end_ms - SHORTEST_LIMB_MS
    from_ms = max(peak_ms, calipers.qrs_end_ms + AFTER_QRS_END_MS)
    to_ms = min(end_ms + AFTER_T_END_MS, (rr_ms or np.inf) - NEXT_P_WAVE_MS)
    return Limb(end_ms, from_ms, max(to_ms, from_ms + SHORTEST_LIMB_MS), 60, 4, 6.0)


def matched_rows(median: MedianBeat, lead: str) -> list[int]:
    """The lead that is measured, or else the recorded leads that are not derived from others."""
    if lead:
        return [median.leads.index(lead)]
    present = np.flatnonzero(np.isfinite(median.signal_uv).all(axis=1))
    return [int(present[row]) for row in independent([median.leads[row] for row in present])]


def _centred(waves: Floats) -> Floats:
    centred: Floats = waves - waves.mean(axis=-1, keepdims=True)
    return centred


def smoothed(beats_uv: Floats, smoothing_ms: float) -> Floats:
    """Beats on MEDIAN_OFFSETS_MS, as `match` takes them."""
    width = smoothing_ms * MEDIAN_FS / 1000
    smooth: Floats = ndimage.gaussian_filter1d(np.nan_to_num(beats_uv), width, output=np.float64)
    return smooth


def _sampled(beats_uv: Floats, times_ms: Floats) -> Floats:
    """(beat, lead, offset) at (beat, time), less each lead's level."""
    position = ((times_ms + BEFORE_MS) * MEDIAN_FS / 1000).clip(0, beats_uv.shape[2] - 2)[:, None]
    index = position.astype(int)
    # By places in the flattened beats, which is several times as fast as `take_along_axis`.
    places = np.arange(0, beats_uv.size, beats_uv.shape[2]).reshape(len(beats_uv), -1, 1) + index
    before, after = beats_uv.take(places), beats_uv.take(places + 1)
    return _centred(before + (position - index) * (after - before))


def _best_shift_ms(wave: Floats, beats_uv: Floats, times_ms: Floats, limb: Limb) -> Floats:
    """To the nearest step: the shift at which the wave explains the largest share of each beat."""
    shifts_ms = np.arange(-limb.reach_ms, limb.reach_ms + 1.0, limb.step_ms)
    at = np.rint((shifts_ms[:, None] + times_ms + BEFORE_MS) * MEDIAN_FS / 1000).astype(int)
    shifted = _centred(beats_uv.take(at, axis=2, mode="clip"))
    along = np.einsum("blst,lt->bsl", shifted, wave).clip(0)
    explained = (along**2 / ((wave**2).sum(axis=1) + 1e-6)).sum(axis=2)
    share = explained / ((shifted**2).sum(axis=(1, 3)) + 1e-9)
    best_ms: Floats = shifts_ms[share.argmax(axis=1)]
    return best_ms


def _with_slopes(waves: Floats) -> Floats:
    """Wander and electrode motion are slow, so slopes are matched as well as levels."""
    return np.concatenate([_centred(waves), SLOPE_WEIGHT * _centred(np.diff(waves))], axis=-1)


def _lead_weights(left_energy: Floats) -> Floats:
    """From (beat, lead). A lead counts by how well it matches, so a noisy one cannot dominate."""
    usual = np.median(left_energy, axis=0)
    weights: Floats = 1 / (usual + LEAST_LEAD_NOISE * usual.mean() + 1e-9)
    return weights


def match(template_uv: Floats, limb: Limb, beats_uv: Floats) -> Match:
    """Find a limb of a (lead, offset) template in each of (beat, lead, offset), by least squares.

    Both are on MEDIAN_OFFSETS_MS, and the beats are `smoothed` for the limb. Each lead's level and
    gain are free, as posture changes them.
    """
    times_ms = np.arange(limb.from_ms, limb.to_ms, limb.step_ms)
    length_ms = limb.to_ms - limb.from_ms
    template_uv = smoothed(template_uv[None], limb.smoothing_ms)
    levels = _sampled(template_uv, times_ms[None])[0]
    slope = np.gradient(levels, limb.step_ms, axis=1)
    wave = _with_slopes(levels)
    energy = (wave**2).sum(axis=1) + 1e-6
    lever = (times_ms - limb.caliper_ms) / length_ms
    # How the wave changes with the shift and with the stretch, less what its gain can absorb.
    changes = _with_slopes(np.stack([slope, slope * lever]))
    steepness = (slope**2).sum(axis=1) + (changes[0, :, len(times_ms) :] ** 2).sum(axis=1)
    changes -= ((changes * wave).sum(axis=2) / energy)[..., None] * wave
    products = np.einsum("ilt,jlt->lij", changes, changes)

    unknowns_ms = np.zeros((len(beats_uv), 2))
    unknowns_ms[:, 0] = _best_shift_ms(levels, beats_uv, times_ms, limb)
    for _ in range(ROUNDS):
        warped_ms = times_ms + unknowns_ms[:, :1] + unknowns_ms[:, 1:] * lever
        found = _with_slopes(_sampled(beats_uv, warped_ms))
        gain = ((found * wave).sum(axis=2) / energy).clip(0)
        left = found - gain[..., None] * wave
        left_energy = (left**2).sum(axis=2)
        weight = _lead_weights(left_energy)
        curvature = np.einsum("bl,lij->bij", weight * gain**2, products)
        curvature += 1e-9 * (1 + curvature.max()) * np.eye(2)
        gradient = np.einsum("bl,ilt,blt->bi", weight * gain, changes, left)
        step_ms = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        unknowns_ms -= step_ms.clip(-LONGEST_STEP_MS, LONGEST_STEP_MS)

    shift_ms, stretch = unknowns_ms[:, 0], unknowns_ms[:, 1] / length_ms
    left_share = left_energy @ weight / ((found**2).sum(axis=2) @ weight + 1e-9)
    misfit_ms = np.sqrt(left_share * (energy @ weight) / (steepness @ weight + 1e-9))
    is_found = (np.abs(shift_ms) < limb.reach_ms) & (np.abs(stretch) < MOST_STRETCH)
    is_found &= gain.any(axis=1)
    return Match(limb.caliper_ms + shift_ms, 1 + stretch, np.where(is_found, misfit_ms, np.inf))


def _agreed_ms(limb: Limb, found: Match, theirs_ms: Floats, spread_ms: float) -> float:
    """The weighted mean of the beat's own caliper, and of each reference's carried over to it."""
    carried_ms = (theirs_ms - found.caliper_ms) / found.stretch.clip(1 - MOST_STRETCH)
    weight = np.exp(-((SPREAD_A_MISFIT * found.misfit_ms / spread_ms) ** 2) / 2)
    move_ms = float(weight @ carried_ms / (1 + weight.sum()))
    most_ms = MOST_SPREADS * spread_ms
    return limb.caliper_ms + min(max(move_ms, -most_ms), most_ms)


def matched_calipers(
    median: MedianBeat,
    own: Delineation,
    rr_ms: float | None,
    lead: str,
    references: Sequence[Reference],
) -> Calipers:
    """A beat's calipers, with QRS onset and T end where its references have them on such a wave.

    The networks place a caliper a little differently on waves that barely differ. A match measures
    how much longer this beat is than each reference, so a real change of QT stays whole. A wave of
    a new shape matches none of them, and keeps its own caliper.
    """
    calipers = own.calipers
    if calipers.t_end_ms is None or not references:
        return calipers
    rows = matched_rows(median, lead)
    for name, limb, spread_ms in (
        ("qrs_onset_ms", onset_limb(calipers), own.onset_spread_ms),
        ("t_end_ms", t_limb(calipers, rr_ms), own.t_end_spread_ms),
    ):
        others_uv = np.stack([each.smoothed_uv(limb.smoothing_ms)[rows] for each in references])
        found = match(median.signal_uv[rows], limb, others_uv)
        theirs_ms = np.array([getattr(each.calipers, name) for each in references])
        calipers = calipers.moved(name, _agreed_ms(limb, found, theirs_ms, max(spread_ms, 0.1)))
    return calipers
