"""From the probabilities of each activity, the spans that are sure enough to act on.

Masks and indexes here count the steps of `activity`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from overread.beats.activity import PLAIN_LEVEL_UV, STEP, Activity
from overread.beats.channels import ENVELOPE_STEP, Channels
from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints, Mask, runs

STEP_S = STEP / FS
VF_EVIDENCE_S, VT_EVIDENCE_S, SILENCE_EVIDENCE_S = 1.0, 1.0, 2.0
"""A span must be worth this long a certainty. An even chance is worth nothing."""
NOISE_STEPS, MOST_NOISE_S = 16, 4.0
"""Noise can look like VF for moments. VF must also outweigh the noise this near, up to so much."""
VF_GOES_ON = 0.25
"""The probability from which a step may belong to VF that is sure elsewhere."""
LONGEST_HIDDEN_VF_S = 30.0
"""Shocks and chest compressions hide VF. It is taken to go on through this much, if it returns."""
LONGEST_VT_IN_VF_S = 5.0
LONGEST_LAPSE_S = 2.0
"""VF that seems to stop for no longer than this has not stopped."""
SURE_VT = 0.9
"""The least median probability of a VT, since a wide tachycardia may be supraventricular. That of
VF counts twice, since no supraventricular one looks like it."""
FEWEST_COMPLEXES_HZ = 1.5
"""What may be VT or VF is VF if it shows fewer distinct complexes. It must not pass for a pause."""
SURE_HEART, HEART_EVIDENCE_S = 0.98, 5.0
"""Between spans without a heart, beats are believed from this probability or this evidence."""
HEARD_HZ = 0.35
"""The rate of likely beats from which a noisy span holds a heart after all."""
LIKELY_BEAT, SURE_BEAT, KNOWN_RHYTHM_S = 0.5, 0.97, 30.0
"""The first will do in two leads or more, where the patient's own beats show for this long."""


@dataclass(frozen=True, eq=False)
class States:
    """No step is in two of them."""

    fibrillation: Mask
    tachycardia: Mask
    """Ventricular, of one shape or too short to be called fibrillation."""
    standstill: Mask
    no_heart: Mask

    @classmethod
    def beating(cls, channels: Channels) -> "States":
        """Throughout a block."""
        nowhere = np.zeros(channels.signal_uv.shape[1] // STEP, bool)
        return cls(nowhere, nowhere, nowhere, nowhere)

    @property
    def beatless(self) -> Mask:
        """Where what looks like a complex is none, however well it fits."""
        return self.fibrillation | self.standstill

    def knowing(self, channels: Channels, position: Floats, probability: Floats) -> "States":
        """Given the detector's candidates. It knows the patient, and so sees through more noise."""
        if not self.no_heart.any() or channels.block_level_uv.max() < PLAIN_LEVEL_UV:
            return self
        known = np.sum(~(self.no_heart | self.beatless)) * STEP_S >= KNOWN_RHYTHM_S
        least = LIKELY_BEAT if known and len(channels.rows) > 1 else SURE_BEAT
        beats = position[probability > least]
        rate_hz = _rate_hz(beats, len(self.no_heart))
        no_heart = _runs_that(self.no_heart, lambda run: bool(rate_hz[run].mean() < HEARD_HZ))
        return replace(self, no_heart=no_heart)


def steps_of(position: Floats | Ints) -> Ints:
    """From analysis samples."""
    return (position // STEP).astype(int)


def _rate_hz(position: Floats | Ints, steps: int) -> Floats:
    return np.bincount(steps_of(position), minlength=steps) / STEP_S


def _evidence_s(probability: Floats) -> float:
    return float((2 * probability - 1).clip(0).sum()) * STEP_S


def _runs_that(mask: Mask, holds: Callable[[slice], bool]) -> Mask:
    kept = np.zeros_like(mask)
    for first, stop in runs(mask).tolist() if mask.any() else ():
        kept[first:stop] = holds(slice(first, stop))
    return kept


def _sure(probability: Floats, least_s: float) -> Mask:
    return _runs_that(probability > 0.5, lambda run: _evidence_s(probability[run]) >= least_s)


def _fibrillation(activity: Floats) -> Mask:
    probability = activity[Activity.FIBRILLATION]

    def stands_out(run: slice) -> bool:
        near = slice(max(run.start - NOISE_STEPS, 0), run.stop + NOISE_STEPS)
        noise_s = float(activity[Activity.NONE, near].sum()) * STEP_S
        return _evidence_s(probability[run]) >= VF_EVIDENCE_S + min(noise_s, MOST_NOISE_S)

    sure = _runs_that(probability > 0.5, stands_out)
    if not sure.any():
        return sure
    beating, tachycardia = activity[Activity.BEATING], activity[Activity.TACHYCARDIA]
    possible = (probability > VF_GOES_ON) & (beating < 0.5)

    def hides_vf(gap: slice) -> bool:
        length_s = len(sure[gap]) * STEP_S
        if gap.start == 0 or gap.stop == len(sure):
            return length_s <= LONGEST_LAPSE_S / 2
        organised = beating[gap].mean() > 0.5 or _evidence_s(tachycardia[gap]) > LONGEST_VT_IN_VF_S
        return length_s <= (LONGEST_LAPSE_S if organised else LONGEST_HIDDEN_VF_S)

    return _runs_that(possible | _runs_that(~possible, hides_vf), lambda run: bool(sure[run].any()))


def _tachycardia(activity: Floats) -> Mask:
    fibrillation = activity[Activity.FIBRILLATION]
    ventricular = activity[Activity.TACHYCARDIA] + fibrillation

    def is_sure(run: slice) -> bool:
        return bool(np.median(ventricular[run] + fibrillation[run]) > SURE_VT)

    return _runs_that(_sure(ventricular, VT_EVIDENCE_S), is_sure)


def _indistinct(tachycardia: Mask, fibrillation: Floats, rate_hz: Floats) -> Mask:
    def lacks_complexes(run: slice) -> bool:
        few = rate_hz[run].mean() < FEWEST_COMPLEXES_HZ
        return bool(few and fibrillation[run].mean() > VF_GOES_ON)

    return _runs_that(tachycardia, lacks_complexes)


def _silence(activity: Floats) -> Mask:
    heart = activity[: Activity.STANDSTILL].sum(axis=0)
    sure = _sure(1 - heart, SILENCE_EVIDENCE_S)
    if not sure.any():
        return sure

    def by_chance(run: slice) -> bool:
        return heart[run].max() < SURE_HEART and _evidence_s(heart[run]) < HEART_EVIDENCE_S

    return sure | _runs_that(~sure, by_chance)


def states_of(channels: Channels, activity: Floats, complexes: Ints) -> States:
    """`activity` is (Activity, step), and `complexes` are the samples of the likely beats.

    What holds at the ends of the signal holds beyond them.
    """
    first, stop = (each * ENVELOPE_STEP // STEP for each in channels.extent)
    inside = np.arange(activity.shape[1]).clip(first, max(stop - 1, first))
    activity = activity[:, first : inside[-1] + 1]
    fibrillation = _fibrillation(activity)
    silence = _silence(activity) & ~fibrillation
    standstill = _sure(activity[Activity.STANDSTILL], SILENCE_EVIDENCE_S) & silence
    tachycardia = _tachycardia(activity) & ~(fibrillation | silence)
    rate_hz = _rate_hz(complexes, len(inside))[first:]
    flutter = _indistinct(tachycardia, activity[Activity.FIBRILLATION], rate_hz)
    masks = fibrillation | flutter, tachycardia & ~flutter, standstill, silence & ~standstill
    return States(*(mask[inside - first] for mask in masks))
