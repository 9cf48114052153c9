"""Measure one ECG."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from overread.ecg.arrays import Floats, Mask, gaps_zeroed
from overread.ecg.beats import AF, Beats, Episode
from overread.ecg.calipers import Calipers
from overread.ecg.lone_beat import is_lone_beat
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.ecg.turns import Turns, turns_of
from overread.measure.all_beats import LEAST_GOOD_BEATS, TOO_FEW_GOOD_BEATS, BeatQts, beat_qts
from overread.measure.consecutive import averaged, quietest_run
from overread.measure.delineation import (
    NO_P_WAVE,
    Delineation,
    by_network,
    by_protocol,
    isoelectric_uv,
)
from overread.measure.in_turn import StripInTurn, prepare_in_turn
from overread.measure.lone import NO_RHYTHM, lone_median
from overread.measure.matching import Reference, matched_calipers
from overread.measure.network import Member, ensemble
from overread.measure.noise import Noise, away_from, noise, residual
from overread.measure.representative import PreparedStrip, in_steps, prepare_strip
from overread.measure.selection import (
    FIBRILLATION,
    IRREGULAR,
    LEAST_BEATS,
    SINUS,
    VENTRICULAR,
    irregular,
)
from overread.measure.settings import ALL_BEATS, CONSECUTIVE, MeasurementSettings

VERSION = "7"
"""Changes when the same ECG would measure otherwise; stored measurements are then stale."""
WEIGHTS = ("delineator.npz",)
NO_PR_IN_AF = "no PR: the rhythm looks like atrial fibrillation"
LEAST_P_REPEATABILITY = 1.3
"""In 10 s strips of MIT-BIH and CPSC 2021, fibrillation stayed under 1 and P waves over 1.5."""
P_TO_QRS_MS = 15
"""The P wave is judged up to this long before QRS onset."""
P_MARGIN_MS = 10
"""A P onset this near the first sample of a lone beat may lie before it."""
RESAMPLED_LEADS = 2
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
    other: Calipers | None = None
    """Its T peak and T end are those of another lobe, at which T may end instead."""
    alone: Calipers | None = None
    """The calipers from this strip alone, where `calipers` are matched to references."""
    beat_qts: BeatQts | None = None
    """Where all beats are measured."""
    own_beats: Mask | None = None
    """Where leads were recorded in turn: as (lead, beat), those in each lead's median."""


@dataclass(frozen=True, eq=False)
class _Reading:
    beat: MedianBeat
    used: Mask
    rr_ms: float | None
    multi_lead: Delineation
    final: Delineation
    """By the protocol's method."""
    parts: Sequence[Delineation] = ()
    """Of each of three beats, where those are measured."""


@dataclass(frozen=True, eq=False)
class _Refined:
    calipers: Calipers
    reasons: tuple[str, ...]
    alone: Calipers | None = None
    beat_qts: BeatQts | None = None


def measure_ecg(
    strip: Recording,
    beats: Beats,
    settings: MeasurementSettings,
    left_out: Collection[int] = (),
    members: Sequence[Member] = (),
    *,
    pinned_s: Collection[float] = (),
    references: Sequence[Reference] = (),
    turns: Turns | None = None,
) -> Measurement:
    """The median beat, calipers (ms), RR (ms) and noise (µV) of a strip of about ten seconds.

    It never fails on a poor ECG: what cannot be measured is absent, with a reason. `beats` count
    from the strip's start. `left_out` holds indexes of those that a reader took out of the median;
    they still count for RR. `members` narrows the ensemble, to assess it on subjects that a member
    never saw. The beats at `pinned_s` stay there, and are not aligned to the others. `references`
    are from the same Holter, for settings that can match. `turns` says how leads were recorded in
    turn, where a reader has left some of the strip out since.
    """
    lead = settings.lead_among(strip.leads)
    members = members or ensemble()
    if lead and lead not in strip.leads:
        return _unmeasured(beats, f"no lead {lead}")
    if is_lone_beat(strip, beats):
        return _of_lone_beat(strip, beats, settings, left_out, members)
    if len(beats) < LEAST_BEATS:
        return _unmeasured(beats, "too few beats" if len(beats) else "no beats found")
    if turns := turns or turns_of(strip):
        prepared: PreparedStrip = prepare_in_turn(strip, beats, turns, pinned_s)
    else:
        prepared = prepare_strip(strip, beats, pinned_s)
    selection = prepared.selection
    used = prepared.usable_without(left_out)
    if used.sum() < LEAST_BEATS:
        rr_ms = _mean(selection.cycles_ms) if selection.dominant.any() else None
        return Measurement(selection.times_s, used, rr_ms=rr_ms, reasons=("too few sinus beats",))

    median = prepared.median(used)
    read = _of_three_beats if settings.beats == CONSECUTIVE else _of_median
    reading = read(prepared, used, median, settings, members)
    may_be_af = selection.rhythm in (SINUS, IRREGULAR) and irregular(beats)
    if may_be_af and _no_p(prepared, used, reading.final.calipers):
        # A resting ECG is too short for an episode. In AF no beat is premature, and all count.
        fibrillating = replace(beats, episodes=(Episode(0, strip.duration_s, AF),))
        if turns or (selection.rhythm == SINUS and "S" in beats.label):
            return measure_ecg(
                strip,
                fibrillating,
                settings,
                left_out,
                members,
                pinned_s=pinned_s,
                references=references,
                turns=turns,
            )
        # The same beats count, so only the cycles can differ.
        prepared = prepared.fibrillating(beats.label, strip.fs)
        if not np.array_equal(prepared.selection.cycles_ms, selection.cycles_ms, equal_nan=True):
            reading = read(prepared, used, median, settings, members)
        selection = prepared.selection
    refined = _refined(prepared, used, median, reading, settings, references)
    calipers, reasons = refined.calipers, refined.reasons
    if selection.rhythm == FIBRILLATION:
        calipers = replace(calipers, p_onset_ms=None, p_end_ms=None)
        reasons = (NO_PR_IN_AF, *(each for each in reasons if each != NO_P_WAVE))
    if reading.rr_ms is None:
        reasons = (*reasons, f"no RR: no two {selection.rhythm} beats in a row")
    own_beats = None
    if isinstance(prepared, StripInTurn):
        own_beats = prepared.own_beats(reading.used)
        if lacking := prepared.leads_without_a_beat(used):
            reasons = (
                *(() if lead in lacking else reasons),
                f"no whole beat in {', '.join(lacking)}",
            )

    zero_uv = in_steps(isoelectric_uv(reading.beat, calipers))
    residual_uv, counted = _residual(prepared, median, used, beats, strip.fs)
    parts = reading.parts or _of_halves(prepared, reading, settings.lead, members[:1])
    resampled_qt_ms = tuple(part.calipers.intervals(None)["qt_ms"] for part in parts)
    return Measurement(
        beat_times_s=selection.times_s,
        used=reading.used,
        median=replace(reading.beat, signal_uv=reading.beat.signal_uv - zero_uv),
        calipers=calipers,
        rr_ms=reading.rr_ms,
        noise=noise(residual_uv, prepared.wander_uv, strip.fs, counted),
        reasons=reasons,
        wander_uv=prepared.wander_uv + zero_uv,
        residual_uv=residual_uv,
        evidence=Evidence(reading.multi_lead, lead, selection.post_ectopic, resampled_qt_ms),
        other=reading.final.other,
        alone=refined.alone,
        beat_qts=refined.beat_qts,
        own_beats=own_beats,
    )


def _of_lone_beat(
    strip: Recording,
    beats: Beats,
    settings: MeasurementSettings,
    left_out: Collection[int],
    members: Sequence[Member],
) -> Measurement:
    """Whatever beats the protocol asks for, there is only this one. Its noise cannot be had."""
    used = (beats.label != "X") & ~np.isin(np.arange(len(beats)), list(left_out))
    median = lone_median(strip, float(beats.time_s[used][0])) if used.any() else None
    if median is None:
        return _unmeasured(beats, "too few beats")
    lead = settings.lead_among(strip.leads)
    multi_lead = by_network(median, None, lead, members)
    final = by_protocol(multi_lead, median, settings)
    calipers, reasons = final.calipers, (*final.reasons, NO_RHYTHM)
    if calipers.p_onset_ms is not None and calipers.p_onset_ms < median.first_ms + P_MARGIN_MS:
        calipers = replace(calipers, p_onset_ms=None, p_end_ms=None)
        reasons = ("P wave does not begin within the beat", *reasons)
    return Measurement(
        beat_times_s=beats.time_s,
        used=used,
        median=replace(median, signal_uv=median.signal_uv - isoelectric_uv(median, calipers)),
        calipers=calipers,
        reasons=reasons,
        evidence=Evidence(multi_lead, lead, False, ()),
        other=final.other,
    )


def _refined(
    strip: PreparedStrip,
    used: Mask,
    median: MedianBeat,
    reading: _Reading,
    settings: MeasurementSettings,
    references: Sequence[Reference],
) -> _Refined:
    """A reading's calipers, matched to any references, then at the mean of all beats if wanted."""
    calipers, reasons = reading.final.calipers, reading.final.reasons
    if calipers.t_end_ms is None:
        return _Refined(calipers, reasons)
    lead, template, alone = settings.lead_among(strip.leads), median, None
    if references:
        template, alone = strip.weighted_mean(used, median), calipers
        calipers = matched_calipers(template, reading.final, reading.rr_ms, lead, references)
    if settings.beats != ALL_BEATS:
        return _Refined(calipers, reasons, alone)
    each_beat = beat_qts(strip, used, template, calipers, reading.rr_ms, lead)
    if each_beat.good.sum() < LEAST_GOOD_BEATS:
        without_qt = replace(calipers, t_end_ms=None)
        return _Refined(without_qt, (*reasons, TOO_FEW_GOOD_BEATS), alone, each_beat)
    return _Refined(each_beat.mean(calipers), reasons, alone, each_beat)


def _unmeasured(beats: Beats, reason: str) -> Measurement:
    return Measurement(beats.time_s, np.zeros(len(beats), bool), reasons=(reason,))


def _no_p(strip: PreparedStrip, used: Mask, calipers: Calipers) -> bool:
    """What a median leaves of fibrillatory waves can pass for a P wave, but no beat repeats it."""
    if calipers.qrs_onset_ms is None:
        return False
    if calipers.p_onset_ms is None:
        return True
    to_ms = calipers.qrs_onset_ms - P_TO_QRS_MS
    return strip.repeatability(used, calipers.p_onset_ms, to_ms) < LEAST_P_REPEATABILITY


def _of_median(
    strip: PreparedStrip,
    used: Mask,
    median: MedianBeat,
    settings: MeasurementSettings,
    members: Sequence[Member],
) -> _Reading:
    rr_ms = _mean(strip.selection.cycles_ms)
    multi_lead = by_network(median, rr_ms, settings.lead, members)
    return _Reading(median, used, rr_ms, multi_lead, by_protocol(multi_lead, median, settings))


def _of_halves(
    strip: PreparedStrip, reading: _Reading, lead: str, members: Sequence[Member]
) -> list[Delineation]:
    """Of the odd and of the even beats."""
    if not reading.multi_lead.rows_by_t_wave:
        return []
    named = [strip.leads.index(lead)] if lead else []
    rows = list(dict.fromkeys([*named, *reading.multi_lead.rows_by_t_wave]))
    # A column may have no beat in one half.
    few_leads = strip if isinstance(strip, StripInTurn) else strip.in_leads(rows[:RESAMPLED_LEADS])
    odd = np.cumsum(reading.used) % 2 == 1
    halves = [few_leads.median(reading.used & half) for half in (odd, ~odd)]
    return [by_network(half, reading.rr_ms, lead, members, qt_only=True) for half in halves]


def _of_three_beats(
    strip: PreparedStrip,
    used: Mask,
    median: MedianBeat,
    settings: MeasurementSettings,
    members: Sequence[Member],
) -> _Reading:
    lead, selection = settings.lead_among(strip.leads), strip.selection
    run = quietest_run(strip, used, strip.leads.index(lead))
    if run is None:
        nothing = Delineation(Calipers(), ("no three consecutive beats to measure",))
        return _Reading(median, used, _mean(selection.cycles_ms), nothing, nothing)
    rr_ms = _mean(selection.cycles_ms[run])
    run_uv = strip.beats_uv[:, run[selection.usable]]
    singles = [strip.as_beat(beat) for beat in run_uv.transpose(1, 0, 2)]
    parts = [by_network(beat, rr_ms, lead, members) for beat in singles]
    finals = [by_protocol(part, beat, settings) for part, beat in zip(parts, singles, strict=True)]
    mean_beat = strip.mean_beat(run_uv)
    return _Reading(mean_beat, run, rr_ms, averaged(parts), averaged(finals), parts)


def _mean(cycles_ms: Floats) -> float | None:
    return float(np.nanmean(cycles_ms)) if np.isfinite(cycles_ms).any() else None


def _residual(
    strip: PreparedStrip, median: MedianBeat, used: Mask, beats: Beats, fs: float
) -> tuple[Floats, Mask]:
    """What the median beat leaves unexplained, and the samples where that can be called noise."""
    times_s = strip.selection.times_s
    ectopic = np.isin(beats.label, ("V", "F")) & (strip.selection.rhythm != VENTRICULAR)
    weight = away_from(times_s[ectopic], fs, strip.signal_uv.shape[1])
    # So many "ectopic beats" are more likely the noise itself.
    if weight.mean() < 0.5:
        weight[:] = 1
    if isinstance(strip, StripInTurn):
        weight = weight * strip.noise_weight(used)
    known = replace(median, signal_uv=gaps_zeroed(median.signal_uv))
    real_s = np.sort(times_s[beats.label != "X"])
    residual_uv = residual(strip.signal_uv, fs, known, real_s)
    residual_uv *= weight
    residual_uv[~strip.recorded] = 0
    return residual_uv, strip.recorded & (weight > 0.5)
