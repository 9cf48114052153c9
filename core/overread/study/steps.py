"""The analysis of one recording, with no project: what commands and study runs both call."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from overread.beats.analysis import find_beats
from overread.ecg.beats import Beats
from overread.ecg.calipers import CALIPER_NAMES
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.ecg.times import format_duration, seconds_into
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import OK, extract_strips
from overread.measure.measurement import Measurement, measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.quality.metrics import assess

HOUR_S = 3600.0


@dataclass(frozen=True, eq=False)
class Ecg:
    """A measured ECG, or only the row of a strip that could not be had."""

    row: dict[str, Any]
    strip: Recording | None = None
    beats: Beats | None = None
    measurement: Measurement | None = None


def label_beats(
    recording: Recording, progress: Progress = no_progress, workers: int | None = None
) -> Beats:
    """Beats and episodes."""
    return find_beats(recording, progress, workers)


def measured(
    strip: Recording, beats: Beats, settings: MeasurementSettings, place: dict[str, Any]
) -> Ecg:
    """`place` holds the columns that say where the strip came from."""
    measurement = measure_ecg(strip, beats, settings)
    row = {
        **place,
        "rr_ms": measurement.rr_ms or np.nan,
        **dict.fromkeys(CALIPER_NAMES, np.nan),
        **measurement.calipers.placed(),
        "reason": "; ".join(measurement.reasons),
        **assess(strip, beats, measurement),
    }
    return Ecg(row, strip, beats, measurement)


def resting_ecg(recording: Recording, settings: MeasurementSettings) -> Ecg:
    strip = recording.strip(0, recording.duration_s)
    return measured(strip, label_beats(strip, workers=1), settings, {"status": OK, "start_s": 0.0})


def time_points(
    settings: ExtractionSettings, duration_s: float, dose_s: float | None
) -> Sequence[str]:
    """The protocol's, or else one an hour: from the dose, or in the middle of each hour."""
    if settings.time_points:
        return tuple(dict.fromkeys(settings.time_points))
    if dose_s is not None:
        offsets = [-HOUR_S / 2, *np.arange(HOUR_S, duration_s - dose_s, HOUR_S)]
    else:
        offsets = list(np.arange(round(min(duration_s, HOUR_S) / 2), duration_s, HOUR_S))
    return [format_duration(float(offset)) for offset in offsets]


def holter_ecgs(
    recording: Recording,
    beats: Beats,
    dose_s: float | None,
    extraction: ExtractionSettings,
    measurement: MeasurementSettings,
    progress: Progress = no_progress,
) -> list[Ecg]:
    """Extract and measure: an ECG for each time point and replicate."""
    names = {
        seconds_into(name, recording.start, recording.duration_s, dose_s): name
        for name in time_points(extraction, recording.duration_s, dose_s)
    }
    strips = extract_strips(recording, beats, list(names), extraction, part(progress, 0, 0.5))
    ecgs = []
    for number, strip in enumerate(strips):
        progress(0.5 + number / len(strips) / 2, "Measuring strips")
        place = {key: np.nan if value is None else value for key, value in asdict(strip).items()}
        place["time_point"] = names[strip.time_point_s]
        place["time_h"] = (strip.time_point_s - (dose_s or 0)) / HOUR_S
        if strip.start_s is None:
            ecgs.append(Ecg(place | {"reason": strip.status}))
        else:
            span = (strip.start_s, extraction.duration_s)
            ecgs.append(measured(recording.strip(*span), beats.in_strip(*span), measurement, place))
    return ecgs
