"""The protocol's `[alerts]` section."""

from dataclasses import dataclass

from overread.ecg.settings import setting


def _limit(
    default: float, title: str, help: str, low: float, high: float, *, common: bool = False
) -> float:
    """An alert changes no number and no bucket, so a study from before them has them too."""
    return setting(default, title, help, low=low, high=high, formerly=default, common=common)


@dataclass(frozen=True)
class AlertSettings:
    # The two limits of QTcF are the highest categories of ICH E14, 3.2.2.
    qtcf_ms: float = _limit(500.0, "QTcF over (ms)", "In any one ECG.", 400, 700, common=True)
    qtcf_rise_ms: float = _limit(
        60.0,
        "QTcF up by over (ms)",
        "In any one ECG, from its baseline's mean.",
        10,
        200,
        common=True,
    )
    qt_every_s: float = _limit(
        3600.0,
        "QTcF between strips every",
        "How often an analysis measures it along a Holter. 0s: at the time points alone.",
        0,
        86400,
    )
    slow_bpm: float = _limit(
        40.0, "Rate under (bpm)", "In a resting ECG or a strip.", 20, 60, common=True
    )
    fast_bpm: float = _limit(
        130.0, "Rate over (bpm)", "In a resting ECG or a strip.", 90, 250, common=True
    )
    holter_slow_bpm: float = _limit(
        35.0, "Holter rate under (bpm)", "Healthy young people go under 40 in their sleep.", 20, 60
    )
    holter_fast_bpm: float = _limit(
        160.0, "Holter rate over (bpm)", "Raise it where subjects may exercise.", 90, 250
    )
    sustained_s: float = _limit(
        30.0, "Holter rate lasts", "A Holter's rate is the mean over this time.", 10, 600
    )
    pause_s: float = _limit(
        3.0, "Pause", "This long or longer from one beat to the next.", 2, 10, common=True
    )
    af_s: float = _limit(
        30.0, "AF or flutter lasts", "A shorter episode in a Holter raises no alert.", 0, 3600
    )
    vt_beats: int = setting(
        3,
        "VT of (beats)",
        "A shorter episode in a Holter raises no alert.",
        low=3,
        high=30,
        formerly=3,
    )
