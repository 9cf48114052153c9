"""Measure one ECG."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import Beats
from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.measure.consecutive import averaged, quietest_run
from overread.measure.delineation import Delineation, by_protocol, examine, isoelectric_uv
from overread.measure.network import Member, ensemble
from overread.measure.noise import Noise, away_from, noise, residual
from overread.measure.representative import Levelled, levelled
from overread.measure.selection import FIBRILLATION, LEAST_BEATS, VENTRICULAR
from overread.measure.settings import CONSECUTIVE, MeasurementSettings

VERSION = "2"
"""Changes when the same ECG would measure otherwise; stored measurements are then stale."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a measurement rests on, from which its risk is judged."""

    delineation: Delineation
    """By the multi-lead method, whatever the protocol's."""
    lead: str
    rhythm: str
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
    rr_ms = _mean(chosen.cycles_ms) if chosen.dominant.any() else None
    if used.sum() < LEAST_BEATS:
        return Measurement(chosen.times_s, used, rr_ms=rr_ms, reasons=("too few sinus beats",))

    median = shown = level.median(used)
    if settings.beats == CONSECUTIVE:
        run = quietest_run(level, used, strip.leads.index(lead))
        if run is None:
            found = final = Delineation(Calipers(), ("no three consecutive beats to measure",))
            parts = []
        else:
            used, rr_ms = run, _mean(chosen.cycles_ms[run])
            own = level.beats_uv[:, run[chosen.usable]]
            singles = [level.as_beat(beat) for beat in own.transpose(1, 0, 2)]
            parts = [examine(beat, rr_ms, lead, members) for beat in singles]
            found, shown = averaged(parts), level.as_beat(own.mean(axis=1))
            final = averaged(
                [by_protocol(*each, settings) for each in zip(parts, singles, strict=True)]
            )
    else:
        found = examine(median, rr_ms, lead, members)
        final = by_protocol(found, median, settings)
        odd = np.cumsum(used) % 2 == 1
        parts = [
            examine(level.median(used & half), rr_ms, lead, members[:1]) for half in (odd, ~odd)
        ]

    calipers, reasons = final.calipers, final.reasons
    if chosen.rhythm == FIBRILLATION:
        calipers = replace(calipers, p_onset_ms=None, p_end_ms=None)
        reasons = (
            "no PR in atrial fibrillation",
            *(each for each in reasons if each != "no P wave"),
        )
    if rr_ms is None:
        reasons = (*reasons, f"no RR: no two {chosen.rhythm} beats in a row")
    zero_uv = isoelectric_uv(shown, calipers)
    left, counted = _residual(level, median, beats, strip.fs)
    resampled = tuple(part.calipers.intervals(None)["qt_ms"] for part in parts)
    return Measurement(
        chosen.times_s,
        used,
        replace(shown, signal_uv=shown.signal_uv - zero_uv),
        calipers,
        rr_ms,
        noise(left, level.wander_uv, strip.fs, counted),
        reasons,
        level.wander_uv + zero_uv,
        left,
        Evidence(found, lead, chosen.rhythm, chosen.post_ectopic, resampled),
    )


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
