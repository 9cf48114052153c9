"""What other extraction settings would give. Nothing here is stored.

Strips are measured afresh, and people's overrides, picks and reads are left out, so that only the
settings differ between the things compared.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from overread.ecg.calipers import CALIPER_NAMES, intervals
from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.extract.comparison import FIXED, MEASURES, OPTIMISED, replicate_sd
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import choose_strips
from overread.measure.settings import MeasurementSettings
from overread.study.ecgs import Ecg
from overread.study.recordings import (
    HOLTER,
    dose_s,
    excluded_recordings,
    manifest_table,
    recording_table,
)
from overread.study.strips.choices import strip_requests
from overread.study.strips.measuring import measured_span, place_of
from overread.study.strips.proposals import open_noise_map
from overread.study.study import Study
from overread.trial.values import name_key, name_keys

WINDOWS_S = (60.0, 120.0, 180.0, 300.0, 600.0, 900.0)
THRESHOLDS_MS = (5.0, 10.0, 20.0, 40.0, 80.0)
THRESHOLDS_PERCENT = (0.5, 1.0, 2.0, 4.0, 8.0)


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


def tried_strips(
    noise: NoiseMap,
    dose: float | None,
    methods: Mapping[Any, ExtractionSettings],
    measurement: MeasurementSettings,
    progress: Progress = no_progress,
) -> list[dict[str, Any]]:
    """A row for each strip asked for by each method. One that several choose is measured once."""
    known: dict[tuple[float, float], dict[str, float]] = {}
    rows = []
    for done, (method, settings) in enumerate(methods.items()):
        own = part(progress, done / len(methods), (done + 1) / len(methods))
        requests = strip_requests(noise.recording, dose, settings)
        strips = choose_strips(noise, requests, part(own, 0, 0.3))
        for number, strip in enumerate(strips):
            own(0.3 + 0.7 * number / len(strips), "Measuring strips")
            values = dict.fromkeys((*MEASURES, "distance_s"), np.nan)
            if strip.start_s is not None:
                span = (strip.start_s, settings.duration_s)
                if span not in known:
                    known[span] = measures_of(measured_span(noise, *span, measurement))
                middle_s = strip.start_s + settings.duration_s / 2
                values = known[span] | {"distance_s": abs(middle_s - strip.point.at_s)}
            rows.append({"method": method, **place_of(strip, dose), **values})
    return rows


def _tried(
    study: Study,
    settings: ExtractionSettings,
    methods: Mapping[Any, ExtractionSettings],
    keys: Sequence[str] | None,
    progress: Progress,
) -> Trial:
    table, measurement = recording_table(study), study.protocol.measurement
    holters = table.index[table["kind"] == HOLTER].difference(list(excluded_recordings(study)))
    keys = list(holters) if keys is None else keys
    rows, errors = [], []
    for done, key in enumerate(keys):
        own = part(progress, done / len(keys), (done + 1) / len(keys))
        try:
            noise = open_noise_map(study, key)
            found = tried_strips(noise, dose_s(study, key), methods, measurement, own)
        except Cancelled:
            raise
        except OverreadError as error:
            errors.append(
                type(error)(error.cause, error.path or table.at[key, "file"], error.remedy)
            )
        else:
            rows += [{"recording_id": key, **row} for row in found]
    if not rows:
        raise errors[0] if errors else OverreadError("the study has no Holter recordings")
    strips = pd.DataFrame(rows)
    return Trial(strips, settings, list(strips["recording_id"].unique()), errors)


def both_methods(settings: ExtractionSettings) -> dict[str, ExtractionSettings]:
    return {FIXED: replace(settings, fixed=True), OPTIMISED: replace(settings, fixed=False)}


def compare_methods(
    study: Study, settings: ExtractionSettings, progress: Progress = no_progress
) -> Trial:
    """A row a strip, fixed and optimised, as `extract.comparison` takes them."""
    trial = _tried(study, settings, both_methods(settings), None, progress)
    strips = trial.table
    known = manifest_table(study).reindex(strips["recording_id"]).set_axis(strips.index)
    strips.insert(
        1, "subject", known["subject"].where(known["subject"] != "", strips["recording_id"])
    )
    drug_free = (known["dose_time"] == "") & (known["treatment"] == "")
    if day := study.protocol.trial.baseline_day:
        labels = known[["visit", "period", "treatment"]].apply(name_keys)
        drug_free |= (labels == name_key(day)).any(axis=1)
    strips["baseline"] = drug_free | (strips["time_h"] <= 0)
    return trial


def threshold_name(settings: ExtractionSettings) -> str:
    """The field that holds the threshold of stability in force."""
    return "stability_percent" if settings.stability_percent else "stability_ms"


def sweep(
    study: Study,
    settings: ExtractionSettings,
    keys: Sequence[str] | None = None,
    progress: Progress = no_progress,
) -> Trial:
    """A row for each window length and each threshold tried, the other staying as it is."""
    thresholds = THRESHOLDS_PERCENT if settings.stability_percent else THRESHOLDS_MS
    methods = {}
    for name, values in (("window_s", WINDOWS_S), (threshold_name(settings), thresholds)):
        for value in sorted({*values, getattr(settings, name)}):
            changed: dict[str, Any] = {name: value, "fixed": False}
            methods[name, value] = replace(settings, **changed)
    trial = _tried(study, settings, methods, keys, progress)
    rows = [
        {
            "setting": name,
            "value": value,
            "yield_percent": 100 * strips["start_s"].notna().mean(),
            "noise_uv": strips["noise_uv"].mean(),
            "distance_s": strips["distance_s"].mean(),
            "qtcf_sd_ms": replicate_sd(strips, "qtcf_ms"),
        }
        for (name, value), strips in trial.table.groupby("method", sort=False)
    ]
    return replace(trial, table=pd.DataFrame(rows))
