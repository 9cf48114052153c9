"""The measured strips of one Holter, with no project."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from overread.ecg.beats import Beats
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.ecg.times import format_duration, seconds_into
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import extract_strips
from overread.measure.settings import MeasurementSettings
from overread.study.steps import Ecg, measured

HOUR_S = 3600.0
VERSION = "1"
"""Changes when the same settings would choose other strips; stored ones are then stale."""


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
    edits: Mapping[str, Any] | None = None,
) -> list[Ecg]:
    """Extract and measure: an ECG for each time point and replicate.

    `edits` are the audit log's fields for the recording.
    """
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
