"""Whether QT follows a known, drug-like change of the T wave alone, made in real ECGs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from overread.beats.analysis import find_beats
from overread.ecg.recording import Recording
from overread.measure.averaging import resampled_at
from overread.measure.measurement import Measurement, measure_ecg
from overread.measure.network import Member
from overread.measure.settings import MeasurementSettings

KEPT_MS = 30.0
"""The baseline after T end that moves with it; the rest, up to the P wave, is squeezed."""
FADE_MS = 50.0
"""After QRS end, over which a change of height sets in."""


@dataclass(frozen=True)
class Change:
    early_ms: float = 0
    """Added from QRS end to T peak."""
    late_ms: float = 0
    """Added from T peak to T end."""
    height: float = 1


CHANGES = {
    "J to T peak +5 ms": Change(early_ms=5),
    "J to T peak +10 ms": Change(early_ms=10),
    "J to T peak +60 ms": Change(early_ms=60),
    "T peak to T end +10 ms": Change(late_ms=10),
    "T peak to T end +40 ms": Change(late_ms=40),
    "T at half its height": Change(height=0.5),
    "both +30 ms, at 60 % of the height": Change(30, 30, 0.6),
    "both +50 ms, at half the height": Change(50, 50, 0.5),
}


def changed(strip: Recording, found: Measurement, change: Change) -> Recording | None:
    """P, QRS and RR stay as they were. None where the longer T wave would meet the next P."""
    assert found.wander_uv is not None
    at, beats_ms = found.calipers.placed(), 1000 * found.beat_times_s
    j_ms, end_ms, p_ms = at["qrs_end_ms"], at["t_end_ms"], at["p_onset_ms"]
    added_ms = change.early_ms + change.late_ms
    if np.diff(beats_ms).min() + p_ms < end_ms + added_ms + 2 * KEPT_MS:
        return None
    old_ms = beats_ms[:, None] + [p_ms, j_ms, at["t_peak_ms"], end_ms, end_ms + KEPT_MS]
    new_ms = old_ms + np.array([0, 0, change.early_ms, added_ms, added_ms])
    clock_ms = np.arange(strip.n_samples) * 1000 / strip.fs
    taken_ms = clock_ms + np.interp(clock_ms, new_ms.ravel(), (old_ms - new_ms).ravel())
    fades_ms = beats_ms[:, None] + [p_ms - KEPT_MS, p_ms, j_ms, j_ms + FADE_MS]
    gains = np.tile([change.height, 1, 1, change.height], len(beats_ms))
    gain = np.interp(clock_ms, fades_ms.ravel(), gains)
    corrected_uv = (strip.read() - found.wander_uv) * gain
    signal_uv = resampled_at(corrected_uv, strip.fs, taken_ms) + found.wander_uv
    return Recording.from_array(signal_uv, strip.fs, strip.leads)


def _qt_ms(found: Measurement) -> float:
    return found.calipers.intervals(None)["qt_ms"]


def followed(
    strips: Sequence[Recording], settings: MeasurementSettings, members: Sequence[Member] = ()
) -> pd.DataFrame:
    """A row a change: its true size in ms of QT, and the count, mean and SD of those measured."""
    moved_ms: dict[str, list[float]] = {name: [] for name in CHANGES}
    for strip in strips:
        beats = find_beats(strip, workers=1)
        before = measure_ecg(strip, beats, settings, members=members)
        for name, change in CHANGES.items():
            if other := changed(strip, before, change):
                after = measure_ecg(other, beats, settings, members=members)
                moved_ms[name].append(_qt_ms(after) - _qt_ms(before))
    rows = {
        name: {
            "true": CHANGES[name].early_ms + CHANGES[name].late_ms,
            "ecgs": len(each),
            "mean": np.mean(each),
            "sd": np.std(each, ddof=1),
        }
        for name, each in moved_ms.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")
