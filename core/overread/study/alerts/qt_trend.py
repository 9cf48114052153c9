"""Measure enough of each Holter's QT trend to notice a long QTcF between its time points."""

from contextlib import suppress

import pandas as pd

from overread.alerts.causes import Cause
from overread.alerts.qt_trend import first_looks, long_rows, look_count, second_looks, trend_causes
from overread.ecg.arrays import Ints
from overread.ecg.beats import Beats
from overread.ecg.errors import FormatError, MethodError
from overread.ecg.progress import Progress, part
from overread.ecg.settings import to_plain
from overread.study.ecgs import MEASURING_METHODS
from overread.study.holter import (
    STRIP_S,
    analysed_holters,
    final_beats,
    measured_further,
    still_true,
    store_trend,
    stored_trend,
)
from overread.study.recordings import open_recording, recording_table
from overread.study.stages import Recordings, digest, giving_way, method_tags
from overread.study.study import Study


def trend_revision(study: Study, recording_id: str) -> int:
    return study.project.table_revision(f"trends/{recording_id}")


def trend_digest(study: Study, recording_id: str) -> str:
    """Of the stored trend, and of the settings and methods that say whether it still holds."""

    def build() -> str:
        if (trend := stored_trend(study, recording_id)).empty:
            return ""
        return digest(trend["digest"][trend["done"]].tolist(), tags, *map(to_plain, sections))

    sections = (study.protocol.measurement, study.protocol.quality)
    tags = method_tags(study, MEASURING_METHODS)
    version = (trend_revision(study, recording_id), sections, *tags)
    return study.cached(f"trend of {recording_id}", build, version)


def _trend(study: Study, recording_id: str, beats: Beats) -> pd.DataFrame:
    duration_s = float(recording_table(study).at[recording_id, "duration_s"])
    return still_true(study, stored_trend(study, recording_id), beats, duration_s)


def long_qt_causes(study: Study, recording_id: str, beats: Beats) -> list[Cause]:
    """From as much of the trend as has been measured, here or for the Holter tab."""
    if not trend_digest(study, recording_id):
        return []
    start_s, qtcf_ms = _trend(study, recording_id, beats)[["start_s", "qtcf_ms"]].to_numpy(float).T
    return trend_causes(start_s, qtcf_ms, STRIP_S, study.protocol.alerts, recording_id)


def _look_along(study: Study, key: str, duration_s: float, progress: Progress) -> None:
    def measure(rows: Ints, progress: Progress) -> None:
        if len(waiting := rows[~trend["done"].to_numpy()[rows]]):
            some, recording = trend.iloc[waiting].reset_index(drop=True), open_recording(study, key)
            done = measured_further(study, some, recording, beats, progress=progress)
            trend.loc[waiting] = done.set_axis(waiting)

    beats, settings = final_beats(study, key), study.protocol.alerts
    trend = _trend(study, key, beats)
    before = trend["done"].sum()
    measure(first := first_looks(len(trend), duration_s, settings), part(progress, 0, 0.9))
    for rows in second_looks(trend["qtcf_ms"].to_numpy(), first, settings):
        measure(rows, part(progress, 0.9, 1))
        if long_rows(trend["qtcf_ms"].to_numpy()[rows], settings):
            break  # That raises the alert, and the Holter tab measures the rest.
    if trend["done"].sum() > before and key in recording_table(study).index:
        store_trend(study, key, trend)


def holters_to_look_along(study: Study, recording_ids: Recordings = None) -> dict[str, float]:
    """By recording id, the length in seconds of each that is long enough."""
    durations_s = analysed_holters(study, recording_ids)["duration_s"].items()
    return {key: each for key, each in durations_s if look_count(each, study.protocol.alerts)}


def look_for_long_qt(study: Study, progress: Progress, recording_ids: Recordings) -> None:
    """What is measured already is kept. `study_alerts` tells of a Holter that is passed over."""
    durations_s = holters_to_look_along(study, recording_ids)
    for number, (key, duration_s) in enumerate(durations_s.items()):
        own = part(progress, number / len(durations_s), (number + 1) / len(durations_s))
        with suppress(FormatError, MethodError):
            _look_along(study, key, duration_s, giving_way(study, own))
