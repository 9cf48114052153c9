"""P waves that reach the ventricles late, or not at all."""

import numpy as np

from overread.ecg import ranks
from overread.ecg.arrays import Floats, Ints
from overread.ecg.filters import gaussian
from overread.ecg.words import counted
from overread.findings.atria import FS, OFFSETS_MS, STEP_MS, Atria
from overread.findings.waves import Waves

LONGEST_PR_MS = 200.0
SHORTEST_SINUS_CYCLE_S = 0.45
MIDWAY = (0.4, 0.56)
"""Where a blocked P wave lies between two conducted ones. Wenckebach's comes early."""
CLEAR_P = 0.7
"""The usual likeness of the conducted P waves to their median. Below it, noise hides them."""
IN_EVERY_CYCLE, IN_A_LONG_CYCLE = 0.1, 0.22
"""How far under that a blocked one may be. A U wave is in every cycle too, so there it is less."""
LONG_CYCLE = 1.5
"""Of the usual cycle: one that may hold a blocked P wave."""
P_MARGIN_MS = 30.0
ESCAPE_CYCLE_S, REGULAR = 1.0, 0.06
"""An escape rhythm is at least this slow, and its cycles vary by less than this share."""
ATRIAL_CYCLES_S = (0.45, 1.25)
MARCHING = 0.3
"""The correlation of the unexplained waves with themselves one atrial cycle later."""
ON_T_MS = (LONGEST_PR_MS, 360.0)
"""The PR that is believed of such a wave."""
HALF_P_MS = 45.0
LEAST_LEADS = 3
"""To tell the direction of P from that of T."""
P_ON_T_UV = 30.0
"""How far a P wave on the T wave stands out from it."""


def first_degree(waves: Waves) -> dict[str, str]:
    p_onset_ms = waves.calipers.p_onset_ms
    if p_onset_ms is None or round(pr_ms := waves.onset_ms - p_onset_ms) <= LONGEST_PR_MS:
        return {}
    return {"av_block_1": f"PR {pr_ms:.0f} ms"}


def p_on_t(atria: Atria, waves: Waves) -> dict[str, str]:
    """For a sinus rhythm without a PR: a wave after T's peak that points another way than T."""
    t_peak_ms = waves.calipers.t_peak_ms
    if waves.rr_ms is None or t_peak_ms is None or len(atria.leads) < LEAST_LEADS:
        return {}
    waves_uv = gaussian(atria.median_uv, 1.5)
    rising_t = (waves.j_ms + 40 < OFFSETS_MS) & (t_peak_ms + STEP_MS > OFFSETS_MS)
    late = (t_peak_ms - waves.rr_ms < OFFSETS_MS) & (waves.onset_ms - 60 > OFFSETS_MS)
    if rising_t.sum() < 2 or late.sum() < 5:
        return {}
    t_uv = waves_uv[:, rising_t]
    t_direction = np.linalg.svd(t_uv - t_uv[:, :1], full_matrices=False)[0][:, :1]
    other_uv = (waves_uv - t_direction @ (t_direction.T @ waves_uv))[:, late]
    other_uv -= np.linspace(other_uv[:, 0], other_uv[:, -1], late.sum(), axis=1)
    size_uv = np.linalg.norm(other_uv, axis=0)
    pr_ms = waves.onset_ms - OFFSETS_MS[late][size_uv.argmax()] + HALF_P_MS
    if size_uv.max() < P_ON_T_UV or not ON_T_MS[0] < pr_ms < ON_T_MS[1]:
        return {}
    return {"av_block_1": f"P meets the T wave, with a PR of about {round(pr_ms, -1):.0f} ms"}


def _slopes(signal_uv: Floats) -> Floats:
    slopes: Floats = gaussian(signal_uv, 1, order=1)
    return slopes


def _likeness(atria: Atria, span: Ints) -> Floats:
    """For each moment, how like the median's `span` the signal from there on is; at best 1.

    Slopes are compared, in shape and size over all leads: a U wave is as tall as P, but gentler.
    """
    before_qrs_uv = atria.median_uv[:, : span[-1] + 2]
    held_uv = np.hstack([before_qrs_uv, before_qrs_uv[:, -1:].repeat(4, axis=1)])
    p_wave, slopes = _slopes(held_uv)[:, span], _slopes(atria.signal_uv).astype(float)
    # The steady slope of a T wave beneath it must not count, in either.
    p_wave, level = p_wave - p_wave.mean(axis=1, keepdims=True), np.ones(len(span))
    sums = np.array([np.correlate(lead, level) for lead in slopes])
    energy = np.correlate((slopes**2).sum(axis=0), level) - (sums**2).sum(axis=0) / len(span)
    product = sum(map(np.correlate, slopes, p_wave))
    likeness: Floats = 2 * product / (energy.clip(0) + (p_wave**2).sum() + 1e-9)
    return likeness


def _best(likeness: Floats, first_s: Floats, last_s: Floats) -> Floats:
    edges = np.rint(FS * np.column_stack([first_s, last_s])).astype(int).clip(0)
    return np.array([likeness[first : last + 1].max(initial=0) for first, last in edges])


def second_degree(atria: Atria, waves: Waves) -> dict[str, str]:
    """A sinus P wave, on time and midway between two conducted ones, that no QRS follows."""
    from_ms, to_ms = waves.calipers.p_onset_ms, waves.calipers.p_end_ms
    cycles_s, whole = np.diff(atria.times_s), atria.conducted[1:] & atria.conducted[:-1]
    has_room = whole & (cycles_s >= 2 * SHORTEST_SINUS_CYCLE_S)
    if from_ms is None or to_ms is None or not has_room.any():
        return {}
    from_ms, to_ms = from_ms - P_MARGIN_MS, min(to_ms + P_MARGIN_MS, waves.onset_ms - 2 * STEP_MS)
    span = np.flatnonzero((from_ms <= OFFSETS_MS) & (to_ms >= OFFSETS_MS))
    if len(span) < 5:
        return {}
    likeness, p_at_s = _likeness(atria, span), atria.times_s + OFFSETS_MS[span[0]] / 1000
    usual = ranks.median(_best(likeness, p_at_s - 0.1, p_at_s + 0.1)[atria.conducted])
    if usual < CLEAR_P:
        return {}
    first_s, last_s = (p_at_s[:-1] + share * cycles_s for share in MIDWAY)
    shortfall = usual - _best(likeness, first_s, last_s) * has_room
    if ranks.median(shortfall) <= IN_EVERY_CYCLE:
        bpm = 60 / ranks.median(cycles_s)
        return {"av_block_2": f"2:1 block: P waves at {2 * bpm:.0f} bpm, QRS at {bpm:.0f} bpm"}
    sinus_s = cycles_s[whole & (cycles_s >= SHORTEST_SINUS_CYCLE_S)]
    blocked = (shortfall <= IN_A_LONG_CYCLE) & (cycles_s >= LONG_CYCLE * ranks.median(sinus_s))
    # In 3:2 block every other cycle is long, as it is in bigeminy.
    alternating = np.r_[False, cycles_s[1:] >= LONG_CYCLE * cycles_s[:-1]]
    if alternating.mean() > 1 / 3 and ranks.median(shortfall[alternating]) <= IN_EVERY_CYCLE:
        blocked |= alternating
    if not blocked.any():
        return {}
    at_s = (p_at_s[:-1] + cycles_s / 2)[blocked][0]
    return {"av_block_2": f"{counted(blocked.sum(), 'P wave')} without a QRS, from {at_s:.1f} s"}


def third_degree(atria: Atria) -> dict[str, str]:
    """Slow, regular beats, and faster P waves that keep their own time."""
    cycle_s = float(ranks.median(atria.cycles_s))
    if (
        cycle_s < ESCAPE_CYCLE_S
        or ranks.median(np.abs(np.diff(atria.cycles_s))) > REGULAR * cycle_s
    ):
        return {}
    residual_uv = atria.residual_uv
    detail_uv = (residual_uv - gaussian(residual_uv, 8)) * atria.visible
    waves_uv = gaussian(detail_uv, 1.5)
    power = np.abs(np.fft.rfft(waves_uv, 2 * waves_uv.shape[1])) ** 2
    covariance = np.fft.irfft(power)
    correlation = covariance / (covariance[:, :1] + 1)
    lags = np.arange(
        round(ATRIAL_CYCLES_S[0] * FS), round(min(ATRIAL_CYCLES_S[1], 0.9 * cycle_s) * FS)
    )
    # Flutter waves and hum recur sooner too.
    sooner = correlation[:, round(0.12 * FS) : round(0.38 * FS)].max(axis=1, keepdims=True)
    best_leads = np.sort(correlation[:, lags] - sooner.clip(0) / 2, axis=0)[-3:].mean(axis=0)
    if best_leads.max() < MARCHING:
        return {}
    atrial_bpm = 60 * FS / lags[best_leads.argmax()]
    return {
        "av_block_3": f"P waves at {atrial_bpm:.0f} bpm, unrelated to QRS at {60 / cycle_s:.0f} bpm"
    }
