"""Suspect swapped limb cables from the median beat."""

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread.quality.waves import wave_uv

ARMS = "arm cables may be swapped"
RIGHT_ARM_AND_LEFT_LEG = "right arm and left leg cables may be swapped"
ARM_AND_RIGHT_LEG = "an arm cable may be on the right leg"
BETWEEN_LEGS_SHARE = 0.08
"""A lead that runs from leg to leg is below this share of the largest limb lead."""
OPPOSED = -0.5
"""The cosine between two leads' QRS complexes, below which one mirrors the other."""


def _cosine(one: Floats, other: Floats) -> float:
    return float(one @ other / (np.linalg.norm(one) * np.linalg.norm(other) + 1e-9))


def limb_reversal(median: MedianBeat, at: Calipers) -> str | None:
    """What is suspected, or "" for nothing. None where it cannot be judged."""
    if at.qrs_onset_ms is None or at.qrs_end_ms is None or not {"I", "II"} <= set(median.leads):
        return None
    waves = wave_uv(median, at.qrs_onset_ms, at.qrs_end_ms, at.qrs_onset_ms)
    qrs = {
        lead: wave
        for lead, wave in zip(median.leads, waves, strict=True)
        if np.isfinite(wave).all()
    }
    if "I" not in qrs or "II" not in qrs:
        return None
    sizes_uv = np.ptp([qrs["I"], qrs["II"], qrs["II"] - qrs["I"]], axis=1)
    if sizes_uv.min() < BETWEEN_LEGS_SHARE * sizes_uv.max():
        return ARM_AND_RIGHT_LEG
    # Chest leads are unchanged by a swap, and V6 looks the same way as I and II.
    lateral = qrs.get("V6", qrs.get("V5"))
    p_uv = {}
    if at.p_onset_ms is not None and at.p_end_ms is not None:
        p_wave = wave_uv(median, at.p_onset_ms, at.p_end_ms, at.p_onset_ms)
        p_uv = dict(zip(median.leads, p_wave.mean(axis=1), strict=True))
    if lateral is None and not p_uv:
        return None

    def inverted(lead: str) -> bool:
        mirrored = qrs[lead].sum() < 0 if lateral is None else _cosine(qrs[lead], lateral) < OPPOSED
        return bool(mirrored and (p_uv[lead] if p_uv else qrs[lead].sum()) < 0)

    if inverted("II") and (p_uv or inverted("I")):
        return RIGHT_ARM_AND_LEFT_LEG
    return ARMS if inverted("I") else ""
