"""Place the calipers on a median beat, and say how sure each is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from overread.ecg.arrays import Floats, gaps_zeroed
from overread.ecg.calipers import MIN_SEPARATION_MS, Calipers
from overread.ecg.filters import gaussian
from overread.ecg.leads import independent
from overread.ecg.median import MedianBeat
from overread.measure import flutter, lobes
from overread.measure.averaging import resampled_at
from overread.measure.likelihood import likelihoods, on_grid, place, spread_ms
from overread.measure.network import (
    GRID_MS,
    P_END,
    P_ONSET,
    QRS_END,
    QRS_ONSET,
    STEP_MS,
    T_END,
    T_PEAK,
    Member,
    ensemble,
)
from overread.measure.settings import MULTI_LEAD, MeasurementSettings
from overread.measure.tangent import constructed_t_end_ms

NO_P_WAVE = "no P wave"
FLAT_LEAD_UV = 30.0
"""A lead whose QRS spans less than this shows no heart."""
FLAT_T_UV = 15.0
"""A T wave that spans less than this in every lead has no end that anyone could mark."""
SHORTEST_QRS_MS = 40.0
SHORTEST_ST_T_MS = 80.0
SHORTEST_P_MS = 30.0
LEAST_P, SURE_P = 0.5, 0.99
"""Probabilities of a P wave. Between them there is a PR unless the wave recurs as flutter does."""
FLUTTER_RECURRENCE = 0.65
EDGE_MS = 25.0
"""A T end this near the median's last sample may lie beyond it."""
DEFLECTION_SHARE = 0.015
"""A lead deflects when it has moved by this share of the QRS."""
LONGEST_TO_DEFLECTION_MS = 9.0
"""From QRS onset until some lead deflects."""
T_PEAK_SMOOTHING_MS = 10.0
T_PEAK_REACH_MS = 100.0
"""Wide enough for either peak of a notched T wave."""
ST_SEGMENT_MS = 25.0
"""T peak is sought from this long after QRS end, as by Johannesen et al. (2016)."""


@dataclass(frozen=True, eq=False)
class Delineation:
    calipers: Calipers
    reasons: tuple[str, ...] = ()
    """For each wave that was not found."""
    onset_spread_ms: float = np.nan
    t_end_spread_ms: float = np.nan
    """The mean distance of the network's likely places from the caliper."""
    lead_scatter_ms: float = np.nan
    """The mean distance between the leads' own T ends, weighted by their T waves' size."""
    t_wave_uv: float = np.nan
    """The span of the T wave, as a root mean square over the measured leads."""
    rows_by_t_wave: tuple[int, ...] = ()
    """The rows of the leads that the network saw, from the largest T wave to the smallest."""
    other: Calipers | None = None
    """With T ending at another lobe."""
    other_share: float = 0.0
    """That end's share of the likelihood."""


def _near_deflection(median: MedianBeat, rows: Sequence[int], onset_ms: float) -> float:
    """The network expects a QRS to start gently, and so marks an abrupt one too early."""
    after_ms = np.arange(0.0, 80.0)
    qrs = resampled_at(median.signal_uv[rows], median.fs, onset_ms + after_ms - median.first_ms)
    moved_uv = np.fmax.reduce(np.abs(qrs - qrs[:, :1]), initial=0)
    farthest_uv = np.maximum.accumulate(moved_uv)
    threshold_uv = DEFLECTION_SHARE * farthest_uv[-1]
    deflection_ms = float(np.interp(threshold_uv, farthest_uv, after_ms))
    return onset_ms + max(deflection_ms - LONGEST_TO_DEFLECTION_MS, 0)


def _above_pr_segment(signal_uv: Floats, onset_ms: float) -> Floats:
    pr_segment = signal_uv[:, (onset_ms - 20 < GRID_MS) & (onset_ms - 3 > GRID_MS)]
    return signal_uv - pr_segment.mean(axis=1, keepdims=True) if pr_segment.size else signal_uv


def _t_peak_ms(signal_uv: Floats, probability: Floats, j_ms: float, end_ms: float) -> float | None:
    """The highest maximum of the vector magnitude near where the network expects the peak.

    A shifted ST segment may be higher than the T wave, or leave it only a shoulder.
    """
    expected_ms = place(probability, j_ms + MIN_SEPARATION_MS, end_ms - MIN_SEPARATION_MS)
    st_t = (j_ms < GRID_MS) & (end_ms > GRID_MS)
    wave = signal_uv[:, st_t]
    smooth = gaussian(wave, T_PEAK_SMOOTHING_MS / STEP_MS, mode="nearest")
    magnitude = np.linalg.norm(smooth, axis=0)

    times_ms = GRID_MS[st_t][1:-1]
    before, here, after = magnitude[:-2], magnitude[1:-1], magnitude[2:]
    is_peak = (here > before) & (here >= after) & (here > magnitude.max() / 3)
    is_peak &= (times_ms > j_ms + ST_SEGMENT_MS) & (times_ms < end_ms - ST_SEGMENT_MS)
    if expected_ms is not None:
        is_peak &= np.abs(times_ms - expected_ms) < T_PEAK_REACH_MS
    if not is_peak.any():
        return expected_ms
    top = np.where(is_peak, here, 0).argmax()
    # The top of the parabola through three samples.
    offset = (before[top] - after[top]) / (before[top] - 2 * here[top] + after[top]) / 2
    return float(times_ms[top] + float(offset) * STEP_MS)


def _p_wave(
    signal_uv: Floats, probabilities: Floats, qrs_ms: tuple[float, float], rr_ms: float
) -> Calipers:
    """Both of its calipers, or neither."""
    qrs_onset_ms, presence = qrs_ms[0], probabilities[P_ONSET].sum()
    if presence < LEAST_P:
        return Calipers()
    onset_ms = place(probabilities[P_ONSET], qrs_onset_ms - rr_ms, qrs_onset_ms - SHORTEST_P_MS)
    end_ms = None if onset_ms is None else place(probabilities[P_END], onset_ms + SHORTEST_P_MS)
    if onset_ms is None or end_ms is None:
        return Calipers()
    end_ms = min(end_ms, qrs_onset_ms - MIN_SEPARATION_MS)
    if presence < SURE_P:
        recurrence = flutter.recurrence(signal_uv, (onset_ms, end_ms), qrs_ms, rr_ms)
        if recurrence > FLUTTER_RECURRENCE:
            return Calipers()
    return Calipers(p_onset_ms=onset_ms, p_end_ms=end_ms)


def _lead_scatter_ms(probabilities: Floats, sizes_uv: Floats) -> float:
    ends_ms = probabilities @ GRID_MS / (probabilities.sum(axis=1) + 1e-12)
    weight = sizes_uv / sizes_uv.sum()
    return float(weight @ np.abs(ends_ms[:, None] - ends_ms) @ weight)


def by_network(
    median: MedianBeat,
    rr_ms: float | None,
    lead: str = "",
    members: Sequence[Member] = (),
    *,
    any_lobe: bool = False,
    qt_only: bool = False,
) -> Delineation:
    """The calipers of `lead`, or else the global ones, by the multi-lead method.

    No wave is sought more than `rr_ms` from QRS onset. `members` narrows the ensemble.
    With `any_lobe`, another T end is sought in the waveform where the networks see only one.
    `qt_only` saves the time that P, T peak and the signs of doubt take.
    """
    if lead and lead not in median.leads:
        return Delineation(Calipers(), (f"no lead {lead}",))
    rr_ms = rr_ms or np.inf
    signal = on_grid(median)
    qrs_uv = np.ptp(signal[:, np.abs(GRID_MS) < 100], axis=1)
    not_flat = np.flatnonzero(qrs_uv >= FLAT_LEAD_UV)
    rows = [int(not_flat[row]) for row in independent([median.leads[row] for row in not_flat])]
    measured = [median.leads.index(lead)] if lead else rows
    if not measured or measured[0] not in not_flat:
        return Delineation(Calipers(), (f"lead {lead} is flat or missing" if lead else "flat ECG",))
    rows += [row for row in measured if row not in rows]
    of_leads, of_ecg = likelihoods(signal[rows], members or ensemble())
    probabilities = of_leads[rows.index(measured[0])] if lead else of_ecg

    onset_ms = place(probabilities[QRS_ONSET])
    j_ms = None if onset_ms is None else place(probabilities[QRS_END], onset_ms + SHORTEST_QRS_MS)
    if onset_ms is None or j_ms is None:
        return Delineation(Calipers(), ("no QRS complex",))
    onset_ms = min(_near_deflection(median, rows, onset_ms), j_ms - SHORTEST_QRS_MS)
    qrs_ms = (onset_ms, j_ms)
    p_wave = Calipers() if qt_only else _p_wave(signal[rows], probabilities, qrs_ms, rr_ms)
    calipers = replace(p_wave, qrs_onset_ms=onset_ms, qrs_end_ms=j_ms)
    reasons = () if p_wave.placed() else (NO_P_WAVE,)

    earliest_ms = j_ms + SHORTEST_ST_T_MS
    latest_ms = min(median.times_ms[-1], GRID_MS[-1]) - EDGE_MS
    end_ms, other = lobes.t_ends(probabilities[T_END], earliest_ms, onset_ms + rr_ms)
    if end_ms is None or end_ms > latest_ms:
        return Delineation(calipers, (*reasons, "T wave does not end within the beat"))
    t_wave = signal[:, (j_ms + ST_SEGMENT_MS < GRID_MS) & (end_ms > GRID_MS)]
    sizes_uv = np.ptp(gaussian(t_wave, 3), axis=1)
    if sizes_uv[measured].max() < FLAT_T_UV:
        return Delineation(calipers, (*reasons, "T wave too flat to mark"))
    if qt_only:
        return Delineation(replace(calipers, t_end_ms=end_ms))
    st_t = _above_pr_segment(signal[measured], onset_ms)

    def ending_at(at_ms: float) -> Calipers:
        peak_ms = _t_peak_ms(st_t, probabilities[T_PEAK], j_ms, at_ms)
        return replace(calipers, t_peak_ms=peak_ms, t_end_ms=at_ms)

    other = other if other and other.at_ms <= latest_ms else None
    if any_lobe and other is None:
        next_beat_ms = min(latest_ms, (calipers.p_onset_ms or onset_ms) + rr_ms)
        other = lobes.by_waveform(np.linalg.norm(st_t, axis=0), end_ms, earliest_ms, next_beat_ms)
    whole = ending_at(end_ms)
    return Delineation(
        calipers=whole,
        reasons=reasons if whole.t_peak_ms else (*reasons, "T wave has no peak"),
        onset_spread_ms=spread_ms(probabilities[QRS_ONSET], onset_ms),
        t_end_spread_ms=spread_ms(probabilities[T_END], end_ms),
        lead_scatter_ms=_lead_scatter_ms(of_leads[:, T_END], sizes_uv[rows]),
        t_wave_uv=float(np.sqrt((sizes_uv[measured] ** 2).mean())),
        rows_by_t_wave=tuple(sorted(rows, key=lambda row: -sizes_uv[row])),
        other=ending_at(other.at_ms) if other else None,
        other_share=other.share if other else 0.0,
    )


def isoelectric_uv(median: MedianBeat, calipers: Calipers) -> Floats:
    """Each lead's level just before QRS onset, as a column; zero where there is no QRS."""
    before_ms = np.inf if calipers.qrs_onset_ms is None else calipers.qrs_onset_ms
    # Weights with soft edges, so that the level does not step as the onset passes a sample.
    weight = (1 - np.abs(median.times_ms - before_ms + 12) / 10).clip(0)
    near = np.flatnonzero(weight)
    level: Floats = gaps_zeroed(median.signal_uv[:, near]) @ weight[near] / max(weight.sum(), 1e-9)
    return level[:, None].astype(np.float32)


def by_protocol(
    found: Delineation, median: MedianBeat, settings: MeasurementSettings
) -> Delineation:
    """With T end by the protocol's method, on the limb that the multi-lead method found."""
    calipers = found.calipers
    if settings.t_end == MULTI_LEAD or calipers.t_end_ms is None:
        return found
    zeroed = replace(median, signal_uv=median.signal_uv - isoelectric_uv(median, calipers))

    def constructed(enclosing: Calipers) -> Calipers | None:
        end_ms = constructed_t_end_ms(zeroed, enclosing, settings)
        return None if end_ms is None else enclosing.moved("t_end_ms", end_ms)

    if own := constructed(calipers):
        return replace(found, calipers=own, other=found.other and constructed(found.other))
    reasons = (*found.reasons, f"no limb of the T wave suits the {settings.t_end} method")
    return replace(found, calipers=replace(calipers, t_end_ms=None), reasons=reasons, other=None)


def delineate(
    median: MedianBeat, rr_ms: float | None, settings: MeasurementSettings
) -> tuple[Calipers, list[str]]:
    """A median beat's calipers by the protocol, and the reason for each wave that was not found.

    Calipers are ms from the fiducial point. No wave is sought more than `rr_ms` from QRS onset.
    """
    multi_lead = by_network(median, rr_ms, settings.lead_among(median.leads))
    found = by_protocol(multi_lead, median, settings)
    return found.calipers, list(found.reasons)


def t_end_choices(
    median: MedianBeat, rr_ms: float | None, settings: MeasurementSettings
) -> list[Calipers]:
    """The calipers of `delineate`, then those that end T at another lobe, where each has an end."""
    multi_lead = by_network(median, rr_ms, settings.lead_among(median.leads), any_lobe=True)
    found = by_protocol(multi_lead, median, settings)
    return [each for each in (found.calipers, found.other) if each and each.t_end_ms is not None]
