"""The clock, dose, time points and episodes of a study's recording."""

from contextlib import suppress

from overread.ecg.beats import Beats
from overread.ecg.errors import SettingsError
from overread.ecg.times import seconds_into
from overread.holter.trends import Landmarks
from overread.study.holter_strips import time_points
from overread.study.recordings import dose_s, recording_table, start_of
from overread.study.study import Study


def landmarks(study: Study, recording_id: str, beats: Beats) -> Landmarks:
    """Needs no waveform. A dose or time point that cannot be placed is left out."""
    row = recording_table(study).loc[recording_id]
    start, duration_s = start_of(row), float(row["duration_s"])
    dose, points = None, []
    with suppress(SettingsError):
        dose = dose_s(study, recording_id)
        for name in time_points(study.protocol.extraction, duration_s, dose):
            with suppress(SettingsError):
                points.append((seconds_into(name, start, duration_s, dose), name))
    return Landmarks(start, duration_s, dose, tuple(sorted(points)), beats.episodes)
