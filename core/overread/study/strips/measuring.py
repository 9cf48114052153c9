"""The measured strips of one Holter, with no project."""

from collections.abc import Sequence
from typing import TypedDict
from weakref import WeakKeyDictionary

import numpy as np

from overread.ecg.beats import Beats
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.extract.noise import NoiseMap
from overread.extract.references import references_of
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import Strip, choose_strips
from overread.extract.time_points import HOUR_S
from overread.measure.matching import Reference
from overread.measure.settings import MeasurementSettings
from overread.study.ecgs import Ecg, measured
from overread.study.strips.choices import NO_CHOICES, StripChoices, strip_requests

_REFERENCES: WeakKeyDictionary[NoiseMap, dict[str, list[Reference]]] = WeakKeyDictionary()
"""By lead, for as long as a recording is open for trying strips."""


class StripPlace(TypedDict):
    """The columns that say where a strip came from. Numbers are NaN where there is no strip."""

    start_s: float
    rrs_ms: float
    rro_ms: float
    rrh_ms: float
    time_point: str
    time_point_s: float
    time_h: float
    """After the dose; failing one, after the recording's start."""
    replicate: int
    status: str


def place_of(strip: Strip, dose_s: float | None) -> StripPlace:
    def known(value: float | None) -> float:
        return np.nan if value is None else value

    return StripPlace(
        start_s=known(strip.start_s),
        rrs_ms=known(strip.rrs_ms),
        rro_ms=known(strip.rro_ms),
        rrh_ms=known(strip.rrh_ms),
        time_point=strip.point.name,
        time_point_s=strip.point.at_s,
        time_h=round((strip.point.at_s - (dose_s or 0)) / HOUR_S, 9),
        replicate=strip.replicate,
        status=strip.status,
    )


def chosen_places(
    recording: Recording,
    beats: Beats,
    dose_s: float | None,
    extraction: ExtractionSettings,
    choices: StripChoices = NO_CHOICES,
    progress: Progress = no_progress,
) -> list[StripPlace]:
    """One for each time point and replicate. `dose_s` counts from the recording's start."""
    requests = strip_requests(recording, dose_s, extraction, choices)
    strips = choose_strips(NoiseMap(recording, beats), requests, progress)
    return [place_of(strip, dose_s) for strip in strips]


def measured_places(
    recording: Recording,
    beats: Beats,
    places: Sequence[StripPlace],
    duration_s: float,
    settings: MeasurementSettings,
    progress: Progress = no_progress,
) -> list[Ecg]:
    """An ECG for each place. One that has no strip is only a row, with the reason."""
    ecgs, references = [], []
    if settings.matches and any(np.isfinite(place["start_s"]) for place in places):
        references = references_of(recording, beats, settings.lead, part(progress, 0, 0.3))
    for number, place in enumerate(places):
        progress(0.3 + 0.7 * number / len(places), "Measuring strips")
        if np.isnan(place["start_s"]):
            ecgs.append(Ecg({**place, "reason": place["status"]}))
        else:
            span = (place["start_s"], duration_s)
            strip, own_beats = recording.strip(*span), beats.in_strip(*span)
            ecgs.append(measured(strip, own_beats, settings, {**place}, references))
    return ecgs


def measured_span(
    noise: NoiseMap, start_s: float, duration_s: float, settings: MeasurementSettings
) -> Ecg:
    """Any span of the recording behind a noise map, as the ECG that an analysis would make."""
    known, lead = _REFERENCES.setdefault(noise, {}), settings.lead
    if settings.matches and lead not in known:
        known[lead] = references_of(noise.recording, noise.beats, lead)
    references = known[lead] if settings.matches else []
    strip = noise.recording.strip(start_s, duration_s)
    return measured(strip, noise.beats.in_strip(start_s, duration_s), settings, {}, references)
