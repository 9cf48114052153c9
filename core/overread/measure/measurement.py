"""Measure one ECG."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import AF, Beats, Episode
from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.measure.consecutive import averaged, quietest_run
from overread.measure.delineation import (
    NO_P_WAVE,
    Delineation,
    by_protocol,
    examine,
    isoelectric_uv,
)
from overread.measure.network import Member, ensemble
from overread.measure.noise import Noise, away_from, noise, residual
from overread.measure.representative import Levelled, levelled
from overread.measure.selection import (
    FIBRILLATION,
    IRREGULAR,
    LEAST_BEATS,
    SINUS,
    VENTRICULAR,
    irregular,
)
from overread.measure.settings import CONSECUTIVE, MeasurementSettings

VERSION = "4"
"""Changes when the same ECG would measure otherwise; stored measurements are then stale."""
NO_PR_IN_AF = "no PR: the rhythm looks like atrial fibrillation"
STEADY_P = 1.3
"""In 10 s strips of MIT-BIH and CPSC 2021, fibrillation stayed under 1 and P waves over 1.5."""
RESAMPLED_LEADS = 3
"""The halves are measured in the leads with the largest T waves alone, to save time."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a measurement rests on, from which its risk is judged."""

    delineation: Delineation
    """By the multi-lead method, whatever the protocol's."""
    lead: str
    post_ectopic: bool
    resampled_qt_ms: tuple[float, ...]
    """QT from parts of the beats: the odd and the even ones, or each of three. NaN if not found."""


@dataclass(frozen=True, eq=False)
class Measurement:
    beat_times_s: Floats
    """The fiducial point of each of the strip's beats, which calipers count from."""
    used: Mask
    """Which of them are in the median."""
    median: MedianBeat | None = None
    calipers: Calipers = field(default_factory=Calipers)
    rr_ms: float | None = None
    noise: Noise | None = None
    reasons: tuple[str, ...] = ()
    """Why each absent value is absent."""
    wander_uv: Floats | None = None
    """The baseline spline, a row a lead."""
    residual_uv: Floats | None = None
    """The strip less its wander and median beats, a row a lead; 0 in gaps and ectopic beats."""
    evidence: Evidence | None = None


@dataclass(frozen=True, eq=False)
class _Reading:
    beat: MedianBeat
    used: Mask
    rr_ms: float | None
    found: Delineation
    """By the multi-lead method."""
    final: Delineation
    """By the protocol's."""
    parts: Sequence[Delineation] = ()


def measure_ecg(
    strip: Recording,
    beats: Beats,
    settings: MeasurementSettings,
    left_out: Collection[int] = (),
    members: Sequence[Member] = (),
) -> Measurement:
    """Never fails on a poor ECG: what cannot be measured is absent, with a reason.

    `left_out` holds indexes of beats that a reader took out of the median; they still count for
    RR. `members` narrows the ensemble, to assess it on subjects that a member never saw.
    """
    lead, members = settings.lead_among(strip.leads), members or ensemble()
    if lead and lead not in strip.leads:
        return Measurement(beats.time_s, np.zeros(len(beats), bool), reasons=(f"no lead {lead}",))
    if len(beats) < LEAST_BEATS:
        reason = "too few beats" if len(beats) else "no beats found"
        return Measurement(beats.time_s, np.zeros(len(beats), bool), reasons=(reason,))
    level = levelled(strip, beats)
    chosen, used = level.selection, level.without(left_out)
    if used.sum() < LEAST_BEATS:
        rr_ms = _mean(chosen.cycles_ms) if chosen.dominant.any() else None
        return Measurement(chosen.times_s, used, rr_ms=rr_ms, reasons=("too few sinus beats",))

    median = level.median(used)
    if settings.beats == CONSECUTIVE:
        reading = _of_three_beats(level, used, median, settings, members)
    else:
        reading = _of_median(level, used, median, settings, members)
    calipers, reasons, rr_ms = reading.final.calipers, reading.final.reasons, reading.rr_ms
    if chosen.rhythm == FIBRILLATION:
        calipers = replace(calipers, p_onset_ms=None, p_end_ms=None)
        reasons = (NO_PR_IN_AF, *(each for each in reasons if each != NO_P_WAVE))
    elif chosen.rhythm in (SINUS, IRREGULAR) and irregular(beats) and _no_p(level, used, calipers):
        # A resting ECG is too short for an episode. In AF no beat is premature, and all count.
        fibrillating = replace(beats, episodes=(Episode(0, strip.duration_s, AF),))
        return measure_ecg(strip, fibrillating, settings, left_out, members)
    if rr_ms is None:
        reasons = (*reasons, f"no RR: no two {chosen.rhythm} beats in a row")
    zero_uv = isoelectric_uv(reading.beat, calipers)
    left, counted = _residual(level, median, beats, strip.fs)
    resampled = tuple(part.calipers.intervals(None)["qt_ms"] for part in reading.parts)
    return Measurement(
        chosen.times_s,
        reading.used,
        replace(reading.beat, signal_uv=reading.beat.signal_uv - zero_uv),
        calipers,
        rr_ms,
        noise(left, level.wander_uv, strip.fs, counted),
        reasons,
        level.wander_uv + zero_uv,
        left,
        Evidence(reading.found, lead, chosen.post_ectopic, resampled),
    )


def _no_p(level: Levelled, used: Mask, calipers: Calipers) -> bool:
    """What a median leaves of fibrillatory waves can pass for a P wave, but no beat repeats it."""
    if calipers.qrs_onset_ms is None:
        return False
    if calipers.p_onset_ms is None:
        return True
    return level.steadiness(used, calipers.p_onset_ms, calipers.qrs_onset_ms - 15) < STEADY_P


def _of_median(
    level: Levelled,
    used: Mask,
    median: MedianBeat,
    settings: MeasurementSettings,
    members: Sequence[Member],
) -> _Reading:
    lead, rr_ms = settings.lead, _mean(level.selection.cycles_ms)
    found, parts = examine(median, rr_ms, lead, members), []
    if found.clearest:
        named = [level.leads.index(lead)] if lead else []
        few = level.in_leads(list(dict.fromkeys([*named, *found.clearest]))[:RESAMPLED_LEADS])
        odd = np.cumsum(used) % 2 == 1
        parts = [examine(few.median(used & half), rr_ms, lead, members[:1]) for half in (odd, ~odd)]
    return _Reading(median, used, rr_ms, found, by_protocol(found, median, settings), parts)


def _of_three_beats(
    level: Levelled,
    used: Mask,
    median: MedianBeat,
    settings: MeasurementSettings,
    members: Sequence[Member],
) -> _Reading:
    lead, chosen = settings.lead_among(level.leads), level.selection
    run = quietest_run(level, used, level.leads.index(lead))
    if run is None:
        nothing = Delineation(Calipers(), ("no three consecutive beats to measure",))
        return _Reading(median, used, _mean(chosen.cycles_ms), nothing, nothing)
    rr_ms, own = _mean(chosen.cycles_ms[run]), level.beats_uv[:, run[chosen.usable]]
    singles = [level.as_beat(beat) for beat in own.transpose(1, 0, 2)]
    parts = [examine(beat, rr_ms, lead, members) for beat in singles]
    final = averaged([by_protocol(*each, settings) for each in zip(parts, singles, strict=True)])
    return _Reading(level.as_beat(own.mean(axis=1)), run, rr_ms, averaged(parts), final, parts)


def _mean(cycles_ms: Floats) -> float | None:
    return float(np.nanmean(cycles_ms)) if np.isfinite(cycles_ms).any() else None


def _residual(level: Levelled, median: MedianBeat, beats: Beats, fs: float) -> tuple[Floats, Mask]:
    """What the median beat leaves unexplained, and the samples where that can be called noise."""
    times_s, real = level.selection.times_s, beats.label != "X"
    ectopic = np.isin(beats.label, ("V", "F")) & (level.selection.rhythm != VENTRICULAR)
    weight = away_from(times_s[ectopic], fs, level.signal_uv.shape[1])
    # So many "ectopic beats" are more likely the noise itself.
    if weight.mean() < 0.5:
        weight[:] = 1
    known = replace(median, signal_uv=np.nan_to_num(median.signal_uv))
    left = residual(level.signal_uv, fs, known, np.sort(times_s[real]))
    return left * weight * level.recorded, level.recorded & (weight > 0.5)
