"""Changes of the ST segment, the T wave and the U wave."""

from itertools import pairwise

import numpy as np

from overread.ecg.filters import gaussian
from overread.findings.waves import Waves, in_words

UPRIGHT_T_LEADS = ("I", "II", "V3", "V4", "V5", "V6")
"""In the others a flat or inverted T wave can be normal."""
ST_LEADS = ("I", "II", "aVL", "aVF", "V2", "V3", "V4", "V5", "V6")
LEAST_LEADS = 2
ST_AT_MS = 60.0
"""After the J point."""
DEPRESSION_UV = 50.0
INVERSION_UV = 50.0
LOW_T_UV, LOW_T_SHARE = 100.0, 0.1
"""A T wave is low under both this height and this share of its R wave."""
CONTIGUOUS = (("II", "aVF", "III"), ("I", "aVL"), ("V1", "V2", "V3", "V4", "V5", "V6"))
ELEVATION_UV = {"V2": 250.0, "V3": 250.0, "V1": 150.0, "V4": 150.0}
OTHER_ELEVATION_UV = 100.0
"""At the J point. These are limits for young men, in whom the chest leads are often raised."""
EARLY_REPOLARISATION = 0.2
"""A smaller share of its T wave is that normal variant, up to twice the limit."""
U_SMOOTHING_MS = 12.0
U_LEADS = ("II", "V2", "V3", "V4", "V5")
U_WAVE_UV, U_SHARE = 100.0, 0.25
"""A prominent U wave passes this height, and this share of its T wave."""
U_WITHIN_MS = 180.0
"""Of T end."""


def _st_uv(waves: Waves, lead: str, t_end_ms: float) -> float:
    """At a fast rate the T wave has begun by `ST_AT_MS`."""
    return waves.at_uv(lead, waves.j_ms + min(ST_AT_MS, (t_end_ms - waves.j_ms) / 5))


def t_wave_uv(waves: Waves, lead: str, t_end_ms: float) -> tuple[float, float]:
    """Its lowest and highest, less half the level at its end. The first third is ST segment."""
    wave_uv = waves.span_uv(lead, waves.j_ms + (t_end_ms - waves.j_ms) / 3, t_end_ms)
    wave_uv = wave_uv - wave_uv[-1] / 2
    return float(wave_uv.min()), float(wave_uv.max())


def _st_t(waves: Waves, t_end_ms: float) -> dict[str, str]:
    st_uv = {lead: _st_uv(waves, lead, t_end_ms) for lead in waves.among(ST_LEADS)}
    depressed = [lead for lead, level_uv in st_uv.items() if level_uv <= -DEPRESSION_UV]
    inverted, low = [], []
    for lead in waves.among(UPRIGHT_T_LEADS):
        lowest_uv, highest_uv = t_wave_uv(waves, lead, t_end_ms)
        if -lowest_uv >= max(INVERSION_UV, highest_uv):
            inverted.append(lead)
        elif highest_uv < min(LOW_T_UV, LOW_T_SHARE * waves.qrs_uv(lead).max()):
            low.append(lead)
    parts = []
    if len(depressed) >= LEAST_LEADS:
        parts.append(f"ST down to {min(st_uv.values()):.0f} µV in {in_words(depressed)}")
    if len(inverted + low) >= LEAST_LEADS or set(inverted) - {"V3"}:
        kinds = {"inverted": inverted, "low": low}
        parts += [f"T {kind} in {in_words(leads)}" for kind, leads in kinds.items() if leads]
    return {"st_t": "; ".join(parts)} if parts else {}


def _elevation(waves: Waves, t_end_ms: float) -> dict[str, str]:
    level_uv = {
        lead: min(waves.at_uv(lead, waves.j_ms), _st_uv(waves, lead, t_end_ms))
        for lead in waves.by_lead
    }
    raised = set()
    for lead, each in level_uv.items():
        limit_uv = ELEVATION_UV.get(lead, OTHER_ELEVATION_UV)
        if each < limit_uv:
            continue
        early_uv = EARLY_REPOLARISATION * t_wave_uv(waves, lead, t_end_ms)[1]
        if each >= min(early_uv, 2 * limit_uv):
            raised.add(lead)
    pairs = [pair for group in CONTIGUOUS for pair in pairwise(group) if raised.issuperset(pair)]
    if not (leads := list(dict.fromkeys(lead for pair in pairs for lead in pair))):
        return {}
    highest_uv = max(level_uv[lead] for lead in leads)
    return {"st_elevation": f"J point up to {highest_uv:.0f} µV in {in_words(leads)}"}


def _u_wave(waves: Waves, t_end_ms: float) -> dict[str, str]:
    """It must rise and fall again before the next P wave."""
    p_onset_ms = waves.calipers.p_onset_ms
    if p_onset_ms is None or waves.rr_ms is None:
        return {}
    until_ms = min(p_onset_ms + waves.rr_ms, float(waves.times_ms[-1]))
    if until_ms < t_end_ms + U_WITHIN_MS:
        return {}
    heights_uv = {}
    for lead in waves.among(U_LEADS):
        after_uv = waves.span_uv(lead, t_end_ms, until_ms)
        after_uv = gaussian(after_uv, U_SMOOTHING_MS / waves.duration_ms(1))
        top = after_uv[: round(U_WITHIN_MS / waves.duration_ms(1))].argmax()
        height_uv = after_uv[top] - max(after_uv[top:].min(), 0)
        t_uv = np.abs(t_wave_uv(waves, lead, t_end_ms)).max()
        if top and height_uv >= max(U_WAVE_UV, U_SHARE * t_uv):
            heights_uv[lead] = height_uv
    if len(heights_uv) < LEAST_LEADS:
        return {}
    return {"u_wave": f"U up to {max(heights_uv.values()):.0f} µV in {in_words(heights_uv)}"}


def repolarisation(waves: Waves, *, diastole_is_clear: bool) -> dict[str, str]:
    """The evidence for each code that holds, for a QRS complex of normal width.

    A U wave is sought only if `diastole_is_clear` of early beats and of the atria's waves.
    """
    t_end_ms = waves.calipers.t_end_ms
    if t_end_ms is None:
        return {}
    found = _st_t(waves, t_end_ms) | _elevation(waves, t_end_ms)
    return found | _u_wave(waves, t_end_ms) if diastole_is_clear else found
