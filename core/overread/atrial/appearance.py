"""What tells a P wave in a residue from muscle noise, a moving baseline or a changed T wave."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from overread.atrial.residues import Peaks
from overread.ecg.arrays import Floats, Ints, Mask

FEATURES = (
    *("score", "power", "best_lead", "second_lead"),
    *("height", "second_height", "usual_residue", "usual_tremor"),
    *("tremor", "tremor_in_all", "tremor_to_height", "spikes", "spikes_beside"),
    *("elsewhere", "rival", "step", "wander", "residue", "unexplained_around"),
    *("unlike_t", "t_slope", "qrs_change", "last_rr", "rr_before"),
    *("unexplained", "left_over", "misfit", "notch", "lopsided", "duration"),
    *("leads", "after_qrs"),
)
"""Most are logarithms of ratios. Leads count by their share in the peak, so any number will do."""
USUAL_BEATS = 31
WAVE_SD_MS = 24.0
ON_MS, NEAR_MS, AROUND_MS = 70.0, 130.0, 260.0
"""From the middle of a wave."""


@dataclass(frozen=True, eq=False)
class Complexes:
    """Those of a few minutes. Waves are (lead, beat, offset), from the onset of the QRS."""

    smooth_uv: Floats
    residue_uv: Floats
    tremor_uv: Floats
    """What smoothing took away, less its mean over the clean beats."""
    fs: float
    after_qrs: int
    stops: Ints
    rr_share: Floats
    """Of the sinus cycle, for the interval that each beat ends."""

    @property
    def searched(self) -> Mask:
        """As (beat, offset)."""
        offsets = np.arange(self.residue_uv.shape[2])
        return (offsets >= self.after_qrs) & (offsets < self.stops[:, None])


def _log(values: Floats) -> Floats:
    logarithm: Floats = np.log(np.maximum(values, 1e-3))
    return logarithm


def _rms(waves: Floats, within: Mask) -> Floats:
    rms: Floats = np.sqrt((waves**2 * within).sum(axis=-1) / (within.sum(axis=-1) + 1e-3))
    return rms


def _usual(by_beat: Floats) -> Floats:
    return np.array([ndimage.median_filter(lead, USUAL_BEATS) for lead in by_beat])


def _fit(waves_uv: Floats, shapes: list[Floats], within: Mask) -> tuple[Floats, Floats]:
    """By least squares: the size of what these shapes and a level leave, and their own sizes."""
    basis = np.stack(np.broadcast_arrays(*shapes, within), axis=-1) * within[..., None]
    overlaps = basis.mT @ basis + 1e-3 * np.eye(basis.shape[-1])
    sizes = np.linalg.solve(overlaps, basis.mT @ waves_uv[..., None])
    return _rms(waves_uv - (basis @ sizes)[..., 0], within) + 1, sizes[..., :-1, 0]


def _of_tremor(own: Complexes, found: Mask, ms: Floats, height_uv: Floats) -> dict[str, Floats]:
    searched = own.searched
    on, beside = searched[found] & (np.abs(ms) < ON_MS), searched[found] & (np.abs(ms) >= ON_MS)
    usual_uv = _usual(_rms(own.tremor_uv, searched))[:, found] + 0.5
    tremor_uv = _rms(own.tremor_uv[:, found], on) + 0.3
    # A P wave leaves a little of itself in the tremor, and next to nothing in its curvature.
    spikes = np.diff(own.tremor_uv, 2) / 4
    usual_spikes = _usual(_rms(spikes, searched[:, 1:-1]))[:, found] + 0.5
    spikes_beside = _log((_rms(spikes[:, found], beside[:, 1:-1]) + 0.3) / usual_spikes)
    return {
        "usual_tremor": _log(usual_uv / height_uv),
        "tremor": _log(tremor_uv / usual_uv),
        "tremor_in_all": _log(tremor_uv / usual_uv).mean(axis=0),
        "tremor_to_height": _log(tremor_uv / height_uv),
        "spikes": _log((_rms(spikes[:, found], on[:, 1:-1]) + 0.3) / usual_spikes),
        "spikes_beside": spikes_beside.mean(axis=0),
    }


def _of_shape(own: Complexes, found: Mask, ms: Floats, height_uv: Floats) -> dict[str, Floats]:
    """How much of the residue a P wave explains, a step, or a T wave that is taller or later."""
    residue_uv, searched = own.residue_uv[:, found], own.searched[found]
    near, around = searched & (np.abs(ms) < NEAR_MS), searched & (np.abs(ms) < AROUND_MS)
    slope, away = ms / 100, ms / WAVE_SD_MS
    hump = np.exp(-0.5 * away**2)
    p_wave = [hump, hump * away, hump * (away**2 - 1)]
    near_uv, around_uv = (_fit(residue_uv, [slope], within)[0] for within in (near, around))
    left_uv, sizes = _fit(residue_uv, [*p_wave, slope], near)
    size = np.linalg.norm(sizes[..., :3], axis=-1) + 1
    step_uv = _fit(residue_uv, [np.tanh(away), *p_wave, slope], around)[1][..., 0]
    t_wave_uv = own.smooth_uv[:, found] - residue_uv
    t_slope_uv = np.gradient(t_wave_uv, axis=2) * own.fs / 100  # In 10 ms.
    beside_t_uv = _fit(residue_uv, [t_wave_uv / 100, t_slope_uv / 10, slope], near)[0]
    return {
        "unexplained": _log(left_uv / near_uv),
        "left_over": _log(left_uv / height_uv),
        "unexplained_around": _log(_fit(residue_uv, [*p_wave, slope], around)[0] / around_uv),
        "lopsided": np.abs(sizes[..., 1]) / size,
        "notch": sizes[..., 2] * np.sign(sizes[..., 0]) / size,
        "step": _log((np.abs(step_uv) + 2) / height_uv),
        "unlike_t": _log(beside_t_uv / near_uv),
        "t_slope": _log((_rms(t_slope_uv, searched & (np.abs(ms) < ON_MS)) + 2) / height_uv),
    }


def _of_beat(own: Complexes, found: Mask, height_uv: Floats) -> dict[str, Floats]:
    """How the whole beat differs from those around it."""
    slope = np.arange(own.residue_uv.shape[2]) / own.fs
    residue_uv = _fit(own.residue_uv, [slope], own.searched)[0]
    usual_uv = _usual(residue_uv)
    qrs_uv = own.residue_uv[..., : own.after_qrs].std(axis=2) + 1
    level_uv = own.smooth_uv[..., 0]
    wander_uv = np.abs(np.diff(level_uv, append=level_uv[:, -1:])) + 5
    off_time = np.abs(_log(own.rr_share)).clip(max=0.4)
    return {
        "residue": _log(residue_uv / usual_uv)[:, found],
        "usual_residue": _log(usual_uv[:, found] / height_uv),
        "qrs_change": _log(qrs_uv / _usual(qrs_uv))[:, found],
        "wander": _log(wander_uv[:, found] / height_uv),
        "last_rr": off_time[found],
        "rr_before": np.r_[0, off_time[:-1]][found],
    }


def features(
    own: Complexes, peaks: Peaks, found: Mask, heights_uv: Floats, durations_ms: Floats
) -> Floats:
    """As (wave, `FEATURES`), for the peaks of the beats `found`. `heights_uv` is (lead, wave)."""
    at, power, height_uv = peaks.at[found], peaks.power[:, found], heights_uv + 5
    leads = len(power)
    ms = 1000 * (np.arange(own.residue_uv.shape[2]) - at[:, None]) / own.fs
    *_, second_power, best_power = np.sort([np.zeros(len(at)), *power], axis=0)
    *_, second_uv, tallest_uv = np.sort([height_uv.min(axis=0), *height_uv], axis=0)
    named = {
        "score": _log(peaks.score[found]),
        "power": _log(power.sum(axis=0) - max(leads - 2, 0)),
        "best_lead": _log(best_power),
        "second_lead": np.log1p(second_power),
        "height": _log(tallest_uv),
        "second_height": _log(second_uv / tallest_uv),
        "elsewhere": _log(peaks.elsewhere[:, found]),
        "rival": np.log1p(peaks.rival[found] / leads),
        "misfit": _log(peaks.misfit[:, found]),
        "duration": durations_ms / 100,
        "leads": np.full(len(at), np.log(leads)),
        "after_qrs": np.minimum((at - own.after_qrs) / own.fs, 0.3),
        **_of_tremor(own, found, ms, height_uv),
        **_of_shape(own, found, ms, height_uv),
        **_of_beat(own, found, height_uv),
    }
    share = power / (power.sum(axis=0) + 1e-9)
    return np.column_stack([(share * named[name]).sum(axis=0) for name in FEATURES])
