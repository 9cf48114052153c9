"""Resting ECGs that belong to no study: their rows, and the results that follow from those."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from overread.alerts.ecgs import ALERTS, alert_texts
from overread.ecg.errors import OverreadError
from overread.ecg.leads import standard_name
from overread.ecg.recording import Recording
from overread.measure.settings import MeasurementSettings
from overread.quality.settings import QualitySettings
from overread.study.ecgs import FINDING_COLUMNS, MEASUREMENT_COLUMNS, resting_ecg, with_results

LONGEST_MEASURED_S = 180.0
Row = dict[str, Any]


def resting_row(recording: Recording, lead: str | None) -> Row:
    """All that `results_of` needs of one ECG."""
    if recording.duration_s > LONGEST_MEASURED_S:
        raise OverreadError(
            f"is {recording.duration_s / 60:.0f} minutes long, too long to be one ECG",
            next(iter(recording.files), None),
            "Use `overread extract` to take strips from it.",
        )
    return resting_ecg(recording, MeasurementSettings(standard_name(lead or "")), brief=True).row


def table_of(rows: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """With intervals, buckets by the default rules, and alerts."""
    table = with_results(pd.DataFrame(rows), QualitySettings())
    return table.assign(**{ALERTS: alert_texts(table)})


def results_of(rows: Sequence[Row]) -> list[Row]:
    """Each one's measurements, findings and alerts; None for a number that is absent.

    No row has a subject or a time, so none bears on another.
    """
    results = table_of(rows)[[*MEASUREMENT_COLUMNS, *FINDING_COLUMNS]].to_dict("records")
    return [
        {name: None if pd.isna(value) else value for name, value in each.items()}
        for each in results
    ]
