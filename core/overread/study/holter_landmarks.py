"""The clock, dose, time points and episodes of a study's recording."""

from contextlib import suppress

from overread.ecg.beats import Beats
from overread.ecg.errors import SettingsError
from overread.extract.time_points import time_points
from overread.holter.trends import Landmarks
from overread.study.recordings import dose_s, recording_table, start_of
from overread.study.study import Study


def landmarks(study: Study, recording_id: str, beats: Beats) -> Landmarks:
    """Needs no waveform. A dose or time points that cannot be placed are left out."""
    row = recording_table(study).loc[recording_id]
    start, duration_s = start_of(study, recording_id), float(row["duration_s"])
    dose, points = None, []
    with suppress(SettingsError):
        dose = dose_s(study, recording_id)
        points = time_points(study.protocol.extraction.time_points, start, duration_s, dose)
    named = sorted((point.at_s, point.name) for point in points)
    return Landmarks(start, duration_s, dose, tuple(named), beats.episodes)
