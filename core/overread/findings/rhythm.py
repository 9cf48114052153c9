"""Name the rhythm of the beats that come from above the ventricles."""

import numpy as np

from overread.ecg import ranks
from overread.findings import av_block
from overread.findings.atria import OFFSETS_MS, Atria
from overread.findings.catalogue import UNDETERMINED
from overread.findings.conduction import WIDE_QRS_MS
from overread.findings.network import residual_power
from overread.findings.ventricles import FAST_BPM, rate_bpm
from overread.findings.waves import Waves
from overread.measure.selection import MISSED_BEAT

REGULAR = 0.04
"""The median change from one cycle to the next, as a share of the cycle."""
SINUS, SINUS_WITHOUT_PR = 0.5, 0.8
"""The network's chance from which sinus rhythm is named, by whether a PR was found."""
SVT_ODDS = 6.0
"""Against AF and flutter. At lower odds, most such ECGs are labelled flutter."""
VT_QRS_MS, VT_BPM = 140.0, 140.0
"""A regular rhythm as wide and fast as this is taken for VT, whatever the atria do."""
P_ON_T_BPM = 80.0
"""At a slower rate, only a PR of over 360 ms reaches the T wave."""
P_WITHIN_MS = 280.0
SILENT_UV = 40.0
"""Smaller waves before a regular QRS are not flutter."""
INVERTED_P_UV = 40.0
F_WAVES_HZ = (3.0, 10.0)
SHOWN_CHANCE = 0.1
DOUBT_WITHOUT_P = 0.5
_NAMES = {"sinus": "sinus", "af": "AF", "flutter": "flutter", "svt": "SVT"}


def _change(atria: Atria) -> float:
    return float(ranks.median(np.abs(np.diff(atria.cycles_s))) / ranks.median(atria.cycles_s))


def _long_cycles(atria: Atria) -> int:
    return int((atria.cycles_s >= MISSED_BEAT * ranks.median(atria.cycles_s)).sum())


def _cycles_in_words(atria: Atria) -> str:
    if _change(atria) < REGULAR:
        return f"regular at {rate_bpm(atria.times_s):.0f} bpm"
    return f"RR from {1000 * atria.cycles_s.min():.0f} to {1000 * atria.cycles_s.max():.0f} ms"


def _f_waves_in_words(atria: Atria) -> str:
    """Empty where the beats are regular, since the median then holds the waves."""
    if _change(atria) < REGULAR:
        return ""
    hz, power = residual_power(atria)
    band = (hz >= F_WAVES_HZ[0]) & (hz <= F_WAVES_HZ[1])
    share = (power[:, band] / (power[:, band].sum(axis=1, keepdims=True) + 1e-9)).mean(axis=0)
    if share.max() < 5 * share.mean():
        return ""
    return f"atrial waves at {round(60 * hz[band][share.argmax()], -1):.0f} a minute"


def _likely(chances: dict[str, float]) -> str:
    """Such as `flutter 64 %, SVT 25 %`. The network is never called certain."""
    ranked = sorted(chances, key=chances.__getitem__, reverse=True)
    shown = [code for code in ranked if chances[code] >= SHOWN_CHANCE]
    return ", ".join(f"{_NAMES[code]} {min(100 * chances[code], 99):.0f} %" for code in shown)


def _words(*parts: str) -> str:
    return ", ".join(filter(None, parts))


def _has_p_wave(waves: Waves | None) -> bool:
    return waves is not None and waves.calipers.p_onset_ms is not None


def _has_inverted_p(waves: Waves) -> bool:
    from_ms, to_ms = waves.calipers.p_onset_ms, waves.calipers.p_end_ms
    if from_ms is None or to_ms is None or "II" not in waves.by_lead:
        return False
    p_uv = waves.span_uv("II", from_ms, to_ms)
    p_uv = p_uv - np.linspace(p_uv[0], p_uv[-1], len(p_uv))
    return bool(-p_uv.min() > max(INVERTED_P_UV, 3 * p_uv.max()))


def _escape(atria: Atria, waves: Waves) -> dict[str, str]:
    """Regular beats that no wave precedes. The network has never seen such a rhythm."""
    if _change(atria) >= REGULAR or rate_bpm(atria.times_s) > FAST_BPM:
        return {}
    to_qrs_ms = waves.onset_ms - OFFSETS_MS
    before_uv = atria.median_uv[:, (to_qrs_ms >= 20) & (to_qrs_ms <= P_WITHIN_MS)]
    # The tail of the T wave, and the filter's answer to the QRS, are gentle curves.
    steps = np.arange(before_uv.shape[1])
    curves_uv = np.vander(steps, 3) @ np.polyfit(steps, before_uv.T, 2)
    if np.ptp(before_uv - curves_uv.T, axis=1).max() > SILENT_UV:
        return {}
    code = "idioventricular" if waves.qrs_ms >= WIDE_QRS_MS else "junctional"
    return {code: f"no P waves, {_cycles_in_words(atria)}, QRS {waves.qrs_ms:.0f} ms"}


def _not_from_sinus(atria: Atria, waves: Waves | None, chances: dict[str, float]) -> dict[str, str]:
    """AF and flutter are weighed together, since each takes from the other's share."""
    fibrillating, cycles = chances["af"] + chances["flutter"], _cycles_in_words(atria)
    bpm, qrs_ms = rate_bpm(atria.times_s), waves.qrs_ms if waves else 0.0
    if bpm <= FAST_BPM and chances["svt"] > fibrillating and _change(atria) < REGULAR:
        code = "ectopic_atrial" if _has_p_wave(waves) else UNDETERMINED
        return {code: f"no sinus P waves, {cycles} (sinus {100 * chances['sinus']:.0f} %)"}
    is_svt = chances["svt"] > SVT_ODDS * fibrillating and bpm > FAST_BPM
    wide = qrs_ms >= WIDE_QRS_MS if is_svt else qrs_ms >= VT_QRS_MS and bpm >= VT_BPM
    if wide and _change(atria) < REGULAR:
        return {
            "vt": f"QRS {qrs_ms:.0f} ms, {cycles}; SVT with a bundle branch block looks the same"
        }
    if is_svt:
        return {"svt": f"no sinus P waves, {cycles} ({_likely(chances)})"}
    code = "af" if chances["af"] >= chances["flutter"] else "flutter"
    words = _words("no sinus P waves", cycles, _f_waves_in_words(atria))
    return {code: f"{words} ({_likely(chances)})"}


def _without_p(atria: Atria, waves: Waves, chances: dict[str, float]) -> dict[str, str]:
    """The network takes it for sinus rhythm, but the median beat has no P wave to measure."""
    cycles = _cycles_in_words(atria)
    may_be_on_t = chances["sinus"] >= SINUS_WITHOUT_PR and rate_bpm(atria.times_s) > P_ON_T_BPM
    if may_be_on_t and (late := av_block.p_on_t(atria, waves)):
        return {"sinus": f"a P wave before each QRS, {cycles}"} | late
    return {UNDETERMINED: f"no P wave found, {cycles} ({_likely(chances)})"}


def doubt(atria: Atria, waves: Waves | None, chances: dict[str, float]) -> float:
    """The chance of AF, flutter or SVT. Without a P wave to measure, it is at least one half."""
    # The network's SVT includes slow atrial rhythms, which `rhythm` names if they are likely.
    svt = chances["svt"] if rate_bpm(atria.times_s) > FAST_BPM else 0
    return max(
        chances["af"] + chances["flutter"] + svt, 0 if _has_p_wave(waves) else DOUBT_WITHOUT_P
    )


def rhythm(atria: Atria, waves: Waves | None, chances: dict[str, float]) -> dict[str, str]:
    """The evidence for the rhythm's code, and for any AV block. `chances` are the network's."""
    if complete := av_block.third_degree(atria):
        return complete
    if waves and (dropped := av_block.second_degree(atria, waves)):
        return {"sinus": f"P waves of one shape, {_cycles_in_words(atria)}"} | dropped
    has_p_wave = _has_p_wave(waves)
    if waves and not has_p_wave and (escape := _escape(atria, waves)):
        return escape
    # The network has seen a cycle of twice the usual in flutter alone.
    is_sinus_pause = has_p_wave and _change(atria) < REGULAR and _long_cycles(atria) == 1
    if chances["sinus"] < SINUS and not is_sinus_pause:
        return _not_from_sinus(atria, waves, chances)
    if waves is None:
        return {UNDETERMINED: "no median beat in which to look for P waves"}
    if not has_p_wave:
        return _without_p(atria, waves, chances)
    cycles = _cycles_in_words(atria)
    if _has_inverted_p(waves):
        code = "svt" if rate_bpm(atria.times_s) > FAST_BPM else "ectopic_atrial"
        return {code: f"inverted P waves in II, {cycles}"}
    words = f"a P wave before each QRS, {cycles} ({_likely(chances)})"
    return {"sinus": words} | av_block.first_degree(waves)
