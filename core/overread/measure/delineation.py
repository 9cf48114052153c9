"""Place the calipers on a median beat, and say how sure each is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats
from overread.ecg.calipers import MIN_SEPARATION_MS, Calipers
from overread.ecg.filters import bridged
from overread.ecg.leads import independent
from overread.ecg.median import MedianBeat
from overread.measure.averaging import cut
from overread.measure.network import GRID_MS, SMOOTHING_MS, Member, ensemble, features, scores
from overread.measure.settings import MULTI_LEAD, MeasurementSettings
from overread.measure.tangent import constructed_t_end_ms

P_ONSET, P_END, QRS_ONSET, QRS_END, T_PEAK, T_END = range(6)
NO_P_WAVE = "no P wave"
FLAT_LEAD_UV = 30.0
"""A lead whose QRS spans less than this shows no heart."""
FLAT_T_UV = 15.0
"""A T wave that spans less than this in every lead has no end that anyone could mark."""
SHORTEST_QRS_MS = 40.0
SHORTEST_ST_T_MS = 80.0
SHORTEST_P_MS = 30.0
EDGE_MS = 25.0
"""A T end this near the median's last sample may lie beyond it."""
AGREEMENT_MS = 25.0
"""The scale over which likely places for a caliper are averaged; farther ones are rivals."""
STIR_UV, STIR_SHARE = 20.0, 0.02
"""A lead stirs when it has moved this far, or by this share of a small QRS."""
LONGEST_SILENCE_MS = 14.0
"""From QRS onset until some lead stirs. The mean in LUDB is 9 ms."""
T_PEAK_SMOOTHING_MS = 10.0
T_PEAK_REACH_MS = 100.0
"""Wide enough for either summit of a notched T wave."""
ST_SEGMENT_MS = 25.0
"""T peak is sought from this long after QRS end, as by Johannesen et al. (2016)."""


@dataclass(frozen=True, eq=False)
class Delineation:
    calipers: Calipers
    reasons: tuple[str, ...] = ()
    """For each wave that was not found."""
    onset_doubt_ms: float = np.nan
    t_end_doubt_ms: float = np.nan
    """The mean distance from the caliper of the places that the network thinks likely."""
    lead_scatter_ms: float = np.nan
    """The mean distance between the leads' own T ends, weighted by their T waves' size."""
    t_wave_uv: float = np.nan
    """The span of the T wave, as a root mean square over the measured leads."""
    clearest: tuple[int, ...] = ()
    """The rows of the leads that were consulted, from the largest T wave to the smallest."""


def _place(chance: Floats, after_ms: float = -np.inf, before_ms: float = np.inf) -> float | None:
    """A robust mean of the likely places. Unlike their peak, it moves smoothly with the signal."""
    inside = (after_ms < GRID_MS) & (before_ms > GRID_MS)
    times_ms, weight = GRID_MS[inside], chance[inside].astype(float)
    if weight.sum() < 0.05 * chance.sum() or not weight.any():
        return None
    at_ms = times_ms[np.searchsorted(np.cumsum(weight), weight.sum() / 2)]
    for _ in range(6):
        pull = weight / (1 + ((times_ms - at_ms) / AGREEMENT_MS) ** 2)
        at_ms = pull @ times_ms / pull.sum()
    return float(at_ms)


def _doubt_ms(chance: Floats, at_ms: float) -> float:
    return float(chance @ np.abs(GRID_MS - at_ms).clip(max=100) / chance.sum())


def _chances(signal_uv: Floats, members: Sequence[Member]) -> Floats:
    """(row, caliper, time) probabilities: a row a lead, then one for all leads together.

    What they lack of summing to 1 over time is the probability that there is no such wave.
    """
    inputs = features(signal_uv, len(signal_uv))
    logits = np.array([np.concatenate(scores(member, inputs)).mT for member in members])
    odds = np.exp(logits.clip(-40, 40))
    chances: Floats = (odds / (1 + odds.sum(axis=3, keepdims=True))).mean(axis=0)
    return chances


def _on_grid(median: MedianBeat) -> Floats:
    smooth = ndimage.gaussian_filter1d(bridged(median.signal_uv), SMOOTHING_MS * median.fs / 1000)
    return cut(smooth, median.fs, np.zeros(1), GRID_MS - median.first_ms)[:, 0]


def _not_in_silence(median: MedianBeat, rows: Sequence[int], onset_ms: float) -> float:
    """The network expects a QRS to start gently, and so marks an abrupt one too early."""
    after_ms = np.arange(0.0, 80.0)
    qrs = cut(median.signal_uv[rows], median.fs, np.zeros(1), onset_ms + after_ms - median.first_ms)
    moved_uv = np.maximum.accumulate(np.nan_to_num(np.abs(qrs - qrs[..., :1])).max(axis=(0, 1)))
    stirs_ms = np.interp(min(STIR_UV, STIR_SHARE * moved_uv[-1]), moved_uv, after_ms)
    return onset_ms + max(float(stirs_ms) - LONGEST_SILENCE_MS, 0)


def _t_peak_ms(
    signal_uv: Floats, chance: Floats, onset_ms: float, j_ms: float, end_ms: float
) -> float | None:
    """The highest summit of the vector magnitude near where the network expects the peak.

    A shifted ST segment may be higher than the T wave, or leave it only a shoulder.
    """
    expected_ms = _place(chance, j_ms + MIN_SEPARATION_MS, end_ms - MIN_SEPARATION_MS)
    level = signal_uv[:, (onset_ms - 20 < GRID_MS) & (onset_ms - 3 > GRID_MS)]
    zone = (j_ms < GRID_MS) & (end_ms > GRID_MS)
    wave = signal_uv[:, zone] - (level.mean(axis=1, keepdims=True) if level.size else 0)
    times_ms, step_ms = GRID_MS[zone], GRID_MS[1] - GRID_MS[0]
    smooth = ndimage.gaussian_filter1d(wave, T_PEAK_SMOOTHING_MS / step_ms, mode="nearest")
    size = np.linalg.norm(smooth, axis=0)
    before, here, after = size[:-2], size[1:-1], size[2:]
    summit = (here > before) & (here >= after) & (times_ms[1:-1] > j_ms + ST_SEGMENT_MS)
    summit &= (here > size.max() / 3) & (times_ms[1:-1] < end_ms - ST_SEGMENT_MS)
    if expected_ms is not None:
        summit &= np.abs(times_ms[1:-1] - expected_ms) < T_PEAK_REACH_MS
    if not summit.any():
        return expected_ms
    top = np.where(summit, here, 0).argmax()
    offset = (before[top] - after[top]) / (before[top] - 2 * here[top] + after[top]) / 2
    return float(times_ms[top + 1] + offset * step_ms)


def _p_wave(chances: Floats, qrs_onset_ms: float, rr_ms: float) -> dict[str, float]:
    if chances[P_ONSET].sum() < 0.5:
        return {}
    onset_ms = _place(chances[P_ONSET], qrs_onset_ms - rr_ms, qrs_onset_ms - SHORTEST_P_MS)
    end_ms = None if onset_ms is None else _place(chances[P_END], onset_ms + SHORTEST_P_MS)
    if onset_ms is None or end_ms is None:
        return {}
    return {"p_onset_ms": onset_ms, "p_end_ms": min(end_ms, qrs_onset_ms - MIN_SEPARATION_MS)}


def _lead_scatter_ms(chances: Floats, sizes_uv: Floats) -> float:
    ends_ms = chances @ GRID_MS / (chances.sum(axis=1) + 1e-12)
    weight = sizes_uv / sizes_uv.sum()
    return float(weight @ np.abs(ends_ms[:, None] - ends_ms) @ weight)


def examine(
    median: MedianBeat, rr_ms: float | None, lead: str = "", members: Sequence[Member] = ()
) -> Delineation:
    """By the multi-lead method. `members` are the networks to ask: by default, all."""
    if lead and lead not in median.leads:
        return Delineation(Calipers(), (f"no lead {lead}",))
    signal, rr_ms = _on_grid(median), rr_ms or np.inf
    live = np.flatnonzero(np.ptp(signal[:, np.abs(GRID_MS) < 100], axis=1) >= FLAT_LEAD_UV)
    rows = [int(live[row]) for row in independent([median.leads[row] for row in live])]
    own = [median.leads.index(lead)] if lead else rows
    if not own or own[0] not in live:
        return Delineation(Calipers(), (f"lead {lead} is flat or missing" if lead else "flat ECG",))
    rows += [row for row in own if row not in rows]
    every = _chances(signal[rows], members or ensemble())
    chances = every[rows.index(own[0]) if lead else -1]

    onset_ms = _place(chances[QRS_ONSET])
    j_ms = None if onset_ms is None else _place(chances[QRS_END], onset_ms + SHORTEST_QRS_MS)
    if onset_ms is None or j_ms is None:
        return Delineation(Calipers(), ("no QRS complex",))
    onset_ms = min(_not_in_silence(median, rows, onset_ms), j_ms - SHORTEST_QRS_MS)
    p_wave = _p_wave(chances, onset_ms, rr_ms)
    calipers = Calipers(qrs_onset_ms=onset_ms, qrs_end_ms=j_ms, **p_wave)
    reasons = () if p_wave else (NO_P_WAVE,)

    end_ms = _place(chances[T_END], j_ms + SHORTEST_ST_T_MS, onset_ms + rr_ms)
    if end_ms is None or end_ms > min(median.times_ms[-1], GRID_MS[-1]) - EDGE_MS:
        return Delineation(calipers, (*reasons, "T wave does not end within the beat"))
    st_t = signal[:, (j_ms + ST_SEGMENT_MS < GRID_MS) & (end_ms > GRID_MS)]
    sizes_uv = np.ptp(ndimage.gaussian_filter1d(st_t, 3), axis=1)
    if sizes_uv[own].max() < FLAT_T_UV:
        return Delineation(calipers, (*reasons, "T wave too flat to mark"))
    peak_ms = _t_peak_ms(signal[own], chances[T_PEAK], onset_ms, j_ms, end_ms)
    return Delineation(
        replace(calipers, t_peak_ms=peak_ms, t_end_ms=end_ms),
        reasons if peak_ms else (*reasons, "T wave has no peak"),
        _doubt_ms(chances[QRS_ONSET], onset_ms),
        _doubt_ms(chances[T_END], end_ms),
        _lead_scatter_ms(every[:-1, T_END], sizes_uv[rows]),
        float(np.sqrt((sizes_uv[own] ** 2).mean())),
        tuple(sorted(rows, key=lambda row: -sizes_uv[row])),
    )


def isoelectric_uv(median: MedianBeat, calipers: Calipers) -> Floats:
    """Each lead's level just before QRS onset, as a column; zero where there is no QRS."""
    before_ms = np.inf if calipers.qrs_onset_ms is None else calipers.qrs_onset_ms
    # Weights with soft edges, so that the level does not step as the onset passes a sample.
    weight = (1 - np.abs(median.times_ms - before_ms + 12) / 10).clip(0)
    level: Floats = np.nan_to_num(median.signal_uv) @ weight / max(weight.sum(), 1e-9)
    return level[:, None].astype(np.float32)


def by_protocol(
    found: Delineation, median: MedianBeat, settings: MeasurementSettings
) -> Delineation:
    """With T end by the protocol's method, on the limb that the multi-lead method found."""
    calipers = found.calipers
    if settings.t_end == MULTI_LEAD or calipers.t_end_ms is None:
        return found
    level = replace(median, signal_uv=median.signal_uv - isoelectric_uv(median, calipers))
    end_ms = constructed_t_end_ms(level, calipers, settings)
    if end_ms is None:
        reason = f"no limb of the T wave suits the {settings.t_end} method"
        calipers = replace(calipers, t_end_ms=None)
        return replace(found, calipers=calipers, reasons=(*found.reasons, reason))
    return replace(found, calipers=calipers.moved("t_end_ms", end_ms))


def delineate(
    median: MedianBeat, rr_ms: float | None, settings: MeasurementSettings
) -> tuple[Calipers, list[str]]:
    """The calipers, and the reason for each wave that was not found."""
    found = by_protocol(examine(median, rr_ms, settings.lead_among(median.leads)), median, settings)
    return found.calipers, list(found.reasons)
