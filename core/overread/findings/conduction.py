"""Bundle branch block and the frontal axis."""

from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import runs
from overread.findings.waves import LEAST_WAVE_UV, Waves, in_words

WIDE_QRS_MS = 120.0
BLOCK_QRS_MS = 110.0
"""With the shape of a block. The calipers cut its slurred end by up to 10 ms."""
INCOMPLETE_QRS_MS = 100.0
LATE_R_MS, BROAD_LATE_R_MS, LATE_R_UV = 30.0, 55.0, 150.0
"""In V1. A broad one makes the block complete even where QRS reads under BLOCK_QRS_MS."""
LATE_S_MS = 30.0
BROAD_R_MS = 90.0
"""In I, V5 or V6."""
SEPTAL_Q_UV = 60.0
LEFT_AXIS, FASCICULAR_AXIS, RIGHT_AXIS = -30.0, -45.0, 100.0
"""In degrees. From 90 to 100 is usual in the young adults of a phase 1 trial."""
LEAST_NET_SHARE = 0.15
"""Of the QRS's whole area. With a smaller net area the axis is indeterminate."""
_ENDS_WITHIN_MS = 25.0


class Deflection(NamedTuple):
    duration_ms: float = 0.0
    height_uv: float = 0.0
    to_j_ms: float = np.inf
    """From its end."""


def _deflections(waves: Waves, lead: str, sign: int) -> list[Deflection]:
    """The QRS's waves above (1) or below (-1) the PR segment, in time order."""
    qrs_uv = sign * waves.qrs_uv(lead)
    return [
        Deflection(
            waves.duration_ms(stop - first),
            float(qrs_uv[first:stop].max()),
            waves.duration_ms(len(qrs_uv) - stop),
        )
        for first, stop in runs(qrs_uv > LEAST_WAVE_UV).tolist()
    ]


def _terminal(waves: Waves, lead: str, sign: int) -> Deflection:
    """The wave of this sign that ends the QRS, if one does."""
    last = [Deflection(), *_deflections(waves, lead, sign)][-1]
    return last if last.to_j_ms <= _ENDS_WITHIN_MS else Deflection()


def _right_bundle(waves: Waves) -> dict[str, str]:
    if "V1" not in waves.by_lead or waves.qrs_ms < INCOMPLETE_QRS_MS:
        return {}
    r_wave, lateral = _terminal(waves, "V1", 1), waves.among(("I", "V5", "V6"))
    slurred = [lead for lead in lateral if _terminal(waves, lead, -1).duration_ms >= LATE_S_MS]
    if r_wave.duration_ms < LATE_R_MS or r_wave.height_uv < LATE_R_UV or (lateral and not slurred):
        return {}
    # A raised ST segment is no wave.
    if r_wave.height_uv <= 2 * waves.at_uv("V1", waves.j_ms + 10):
        return {}
    words = f"QRS {waves.qrs_ms:.0f} ms, late R of {r_wave.duration_ms:.0f} ms in V1"
    words += f", wide S in {in_words(slurred)}" if slurred else ""
    complete = waves.qrs_ms >= BLOCK_QRS_MS or r_wave.duration_ms >= BROAD_LATE_R_MS
    return {"rbbb" if complete else "irbbb": words}


def _left_bundle(waves: Waves) -> dict[str, str]:
    if "V1" not in waves.by_lead or waves.qrs_ms < BLOCK_QRS_MS:
        return {}
    v1_uv = waves.qrs_uv("V1")
    if -v1_uv.min() < 3 * v1_uv.max():
        return {}
    broad = [lead for lead in waves.among(("I", "V5", "V6")) if _has_broad_r(waves, lead)]
    if not broad:
        return {}
    return {"lbbb": f"QRS {waves.qrs_ms:.0f} ms, deep S in V1, broad R in {in_words(broad)}"}


def _has_broad_r(waves: Waves, lead: str) -> bool:
    """One that peaks late, with no septal Q before it."""
    qrs_uv = waves.qrs_uv(lead)
    top = int(qrs_uv.argmax())
    widest_ms = max((each.duration_ms for each in _deflections(waves, lead, 1)), default=0)
    peaks_late = waves.duration_ms(top) >= 50
    return bool(widest_ms >= BROAD_R_MS and peaks_late and qrs_uv[: top + 1].min() > -SEPTAL_Q_UV)


def axis_degrees(waves: Waves) -> float | None:
    """Of the QRS's net area in the frontal plane; None without I and II, or if indeterminate."""
    if len(waves.among(("I", "II"))) < 2:
        return None
    leftward = waves.qrs_uv("I")
    downward = (2 * waves.qrs_uv("II") - leftward) / np.sqrt(3)
    if (
        np.hypot(leftward.sum(), downward.sum())
        < LEAST_NET_SHARE * np.hypot(leftward, downward).sum()
    ):
        return None
    return float(np.degrees(np.arctan2(downward.sum(), leftward.sum())))


def _axis(waves: Waves, has_left_block: bool) -> dict[str, str]:
    degrees = axis_degrees(waves)
    if degrees is None or LEFT_AXIS <= round(degrees) <= RIGHT_AXIS:
        return {}
    words = f"QRS axis {degrees:+.0f}°"
    if not -90 <= degrees < 0:
        return {"right_axis" if degrees > 0 or degrees < -135 else "left_axis": words}
    inferior_uv = waves.qrs_uv("II") - waves.qrs_uv("I")
    before_s_uv = inferior_uv[: inferior_uv.argmin() + 1]
    # A Q wave in III points to an old inferior infarct instead.
    if degrees <= FASCICULAR_AXIS and before_s_uv.max() > LEAST_WAVE_UV and not has_left_block:
        return {"left_axis": words, "lafb": f"{words}, rS in III"}
    return {"left_axis": words}


def conduction(waves: Waves) -> dict[str, str]:
    """The evidence for each code that holds, for beats that come from above the ventricles."""
    found = _right_bundle(waves) or _left_bundle(waves)
    if not found and round(waves.qrs_ms) >= WIDE_QRS_MS:
        can_tell = "V1" in waves.by_lead and waves.among(("I", "V5", "V6"))
        why = "without the shape of a bundle branch block"
        why = why if can_tell else "in leads that cannot tell which bundle"
        found = {"ivcd": f"QRS {waves.qrs_ms:.0f} ms, {why}"}
    return found | _axis(waves, "lbbb" in found)
