"""The measured strips of one Holter, with no project."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from overread.ecg.beats import Beats
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.ecg.settings import from_plain, to_plain
from overread.extract import time_points as placing
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import Request, Strip, choose_strips
from overread.measure.settings import MeasurementSettings
from overread.study.steps import Ecg, measured

VERSION = "3"
"""Changes when the same settings would choose other strips; stored ones are then stale."""
OVERRIDE = "strips:settings:"
"""The field `strips:settings:1h` holds the protocol keys that differ at that time point."""
PICKS = "strips:picks:"
"""The field `strips:picks:1h` holds the starts (s) of the strips that a person chose there."""


def overridden(
    extraction: ExtractionSettings, keys: Mapping[str, Any] | None
) -> ExtractionSettings:
    return from_plain(ExtractionSettings, {**to_plain(extraction), **keys}) if keys else extraction


def strip_requests(
    recording: Recording,
    dose_s: float | None,
    extraction: ExtractionSettings,
    edits: Mapping[str, Any] | None = None,
) -> list[Request]:
    """The protocol at each time point, with people's overrides and picks."""
    edits = edits or {}
    return [
        Request(
            point,
            overridden(extraction, edits.get(OVERRIDE + point.key)),
            tuple(edits.get(PICKS + point.key, ())),
        )
        for point in placing.time_points(
            extraction.time_points, recording.start, recording.duration_s, dose_s
        )
    ]


def measured_span(
    noise: NoiseMap, start_s: float, duration_s: float, settings: MeasurementSettings
) -> Ecg:
    strip = noise.recording.strip(start_s, duration_s)
    return measured(strip, noise.beats.in_strip(start_s, duration_s), settings, {})


def place_of(strip: Strip, dose_s: float | None) -> dict[str, Any]:
    """The columns that say where a strip came from."""
    found = {
        name: np.nan if (value := getattr(strip, name)) is None else value
        for name in ("start_s", "rrs_ms", "rro_ms")
    }
    return found | {
        "time_point": strip.point.name,
        "time_point_s": strip.point.at_s,
        "time_h": round((strip.point.at_s - (dose_s or 0)) / placing.HOUR_S, 9),
        "replicate": strip.replicate,
        "status": strip.status,
    }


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
    requests = strip_requests(recording, dose_s, extraction, edits)
    strips = choose_strips(NoiseMap(recording, beats), requests, part(progress, 0, 0.4))
    ecgs = []
    for number, strip in enumerate(strips):
        progress(0.4 + 0.6 * number / len(strips), "Measuring strips")
        place = place_of(strip, dose_s)
        if strip.start_s is None:
            ecgs.append(Ecg(place | {"reason": strip.status}))
        else:
            span = (strip.start_s, extraction.duration_s)
            ecgs.append(measured(recording.strip(*span), beats.in_strip(*span), measurement, place))
    return ecgs
