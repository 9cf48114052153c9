"""What other extraction settings would give. Nothing here is stored.

Strips are measured afresh, and people's overrides, picks and reads are left out, so that only the
settings differ between the things compared.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from overread.ecg.calipers import CALIPER_NAMES, intervals
from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.extract.comparison import FIXED, MEASURES, OPTIMISED, POINT, REPOLARISATION
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import choose_strips
from overread.measure.settings import MeasurementSettings
from overread.study.ecgs import Ecg
from overread.study.recordings import HOLTER, dose_s, excluded_recordings, recording_table
from overread.study.strips.choices import strip_requests
from overread.study.strips.drug_free import THROUGHOUT, drug_free_until_s, span_s, subjects_of
from overread.study.strips.measuring import measured_span, place_of
from overread.study.strips.proposals import open_noise_map
from overread.study.study import Study


@dataclass(frozen=True, eq=False)
class Trial:
    """What some settings would give, as a table."""

    table: pd.DataFrame
    settings: ExtractionSettings
    recording_ids: Sequence[str]
    """Those that it rests on."""
    errors: Sequence[OverreadError]
    """Why each other recording is left out."""


def measures_of(ecg: Ecg) -> dict[str, float]:
    """NaN for each that cannot be had."""
    at = {name: ecg.row.get(name, np.nan) for name in CALIPER_NAMES}
    values = ecg.row | intervals(at, ecg.row.get("rr_ms", np.nan))
    return {name: values.get(name, np.nan) for name in MEASURES}


def _up_to(noise: NoiseMap, until_s: float) -> NoiseMap:
    """Strips are matched to others of their recording, which must then be drug-free too."""
    recording = noise.recording
    if until_s >= recording.duration_s:
        return noise
    stop = round(max(until_s, 0) * recording.fs)
    beats = noise.beats.select(noise.beats.sample < stop)
    return NoiseMap(replace(recording, n_samples=stop), beats)


def tried_strips(
    noise: NoiseMap,
    dose: float | None,
    methods: Mapping[Any, ExtractionSettings],
    measurement: MeasurementSettings,
    progress: Progress = no_progress,
    drug_free_s: float = THROUGHOUT,
    *,
    on_drug_too: bool = False,
) -> list[dict[str, Any]]:
    """A row for each strip asked for by each method. One that several choose is measured once.

    A time point whose window reaches past `drug_free_s` has no QT, and is not measured at all
    unless `on_drug_too`.
    """
    drug_free = _up_to(noise, drug_free_s)

    @cache
    def measures(start_s: float, duration_s: float, is_drug_free: bool) -> dict[str, float]:
        if is_drug_free:
            return measures_of(measured_span(drug_free, start_s, duration_s, measurement))
        if not on_drug_too:
            return {}
        ecg = measured_span(noise, start_s, duration_s, replace(measurement, matched=False))
        return measures_of(ecg) | dict.fromkeys(REPOLARISATION, np.nan)

    rows = []
    for done, (method, settings) in enumerate(methods.items()):
        own = part(progress, done / len(methods), (done + 1) / len(methods))
        requests = strip_requests(noise.recording, dose, settings)
        spans_s = {each.point: span_s(each) for each in requests}
        strips = choose_strips(noise, requests, part(own, 0, 0.3))
        for number, strip in enumerate(strips):
            own(0.3 + 0.7 * number / len(strips), "Measuring strips")
            from_s, to_s = spans_s[strip.point]
            values = dict.fromkeys((*MEASURES, "distance_s", "noise_score_uv"), np.nan)
            if strip.start_s is not None:
                span = (strip.start_s, settings.duration_s)
                values["distance_s"] = abs(span[0] + span[1] / 2 - strip.point.at_s)
                values["noise_score_uv"] = strip.noise_score_uv or np.nan
                values |= measures(*span, to_s <= drug_free_s)
            searched = {"window_from_s": from_s, "window_to_s": to_s}
            rows.append({"method": method, **place_of(strip, dose), **searched, **values})
    return rows


def tried(
    study: Study,
    settings: ExtractionSettings,
    work: Callable[[str, NoiseMap, Progress], list[dict[str, Any]]],
    keys: Sequence[str] | None,
    progress: Progress,
) -> Trial:
    """The rows that `work` gives for each of these Holters, or for all, with their subjects."""
    table = recording_table(study)
    holters = table.index[table["kind"] == HOLTER].difference(list(excluded_recordings(study)))
    keys = list(holters) if keys is None else keys
    subjects, rows, errors = subjects_of(study), [], []
    for done, key in enumerate(keys):
        own = part(progress, done / len(keys), (done + 1) / len(keys))
        try:
            found = work(key, open_noise_map(study, key), own)
        except Cancelled:
            raise
        except OverreadError as error:
            errors.append(
                type(error)(error.cause, error.path or table.at[key, "file"], error.remedy)
            )
        else:
            rows += [{"recording_id": key, "subject": subjects[key], **row} for row in found]
    if not rows:
        raise errors[0] if errors else OverreadError("the study has no Holter recordings")
    strips = pd.DataFrame(rows)
    return Trial(strips, settings, list(strips["recording_id"].unique()), errors)


def both_methods(settings: ExtractionSettings) -> dict[str, ExtractionSettings]:
    return {FIXED: replace(settings, fixed=True), OPTIMISED: replace(settings, fixed=False)}


def compare_methods(
    study: Study, settings: ExtractionSettings, progress: Progress = no_progress
) -> Trial:
    """A row a strip, fixed and optimised, as `extract.comparison` takes them.

    QT and QTc are absent but at drug-free time points, so that it cannot show the drug's effect.
    """
    methods, measurement = both_methods(settings), study.protocol.measurement
    until_s = drug_free_until_s(study)

    def work(key: str, noise: NoiseMap, progress: Progress) -> list[dict[str, Any]]:
        dose = dose_s(study, key)
        return tried_strips(
            noise, dose, methods, measurement, progress, until_s[key], on_drug_too=True
        )

    trial = tried(study, settings, work, None, progress)
    strips = trial.table
    latest_s = strips.groupby(POINT)["window_to_s"].transform("max")
    strips["baseline"] = latest_s <= strips["recording_id"].map(until_s)
    strips.loc[~strips["baseline"], list(REPOLARISATION)] = np.nan
    only_for_sweeps = ["window_from_s", "window_to_s", "noise_score_uv"]
    return replace(trial, table=strips.drop(columns=only_for_sweeps))
