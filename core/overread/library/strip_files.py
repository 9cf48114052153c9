"""The strips of one recording as ECG files, with no project."""

import logging
from collections.abc import Sequence
from pathlib import Path

from overread.ecg.recording import Recording
from overread.extract.strips import Request
from overread.formats.aecg_marks import Annotation
from overread.formats.aecg_rhythm import StripBeats
from overread.formats.aecg_writer import TrialContext
from overread.formats.strip_files import StripFile, StripFolder, name_part, strip_name
from overread.study.ecgs import Ecg

_LOG = logging.getLogger("overread")


class RecordingStrips:
    """It raises at once if any strip that is asked for could not be written."""

    def __init__(
        self, recording: Recording, requests: Sequence[Request], folder: Path, file_format: str
    ) -> None:
        self._name = name_part(recording.files[0].stem) if recording.files else "recording"
        self._folder = StripFolder(folder, file_format, [self._name], inputs=recording.files)
        names = [
            strip_name(self._name, request.point.name, replicate)
            for request in requests
            for replicate in range(1, request.settings.replicates + 1)
        ]
        self._folder.guard(names)

    def write(self, ecgs: Sequence[Ecg], dose_s: float | None) -> list[str]:
        """Gives each one's path; an empty one where there was no strip."""
        files = [self._file(ecg, dose_s) for ecg in ecgs]
        warnings = self._folder.write(filter(None, files))
        if lacking := [ecg.row for ecg in ecgs if ecg.strip is None]:
            first = f"as at {lacking[0]['time_point']}: {lacking[0]['status']}"
            warnings.append(f"{len(lacking)} of {len(ecgs)} strips could not be had, {first}.")
        for warning in warnings:
            _LOG.warning("%s: warning: %s", self._folder.folder, warning)
        return [str(self._folder.path(file.name)) if file else "" for file in files]

    def _file(self, ecg: Ecg, dose_s: float | None) -> StripFile | None:
        if ecg.strip is None or ecg.beats is None or ecg.measurement is None:
            return None
        found, point = ecg.measurement, ecg.row["time_point"]
        after_dose_s = None if dose_s is None else round(ecg.row["time_point_s"] - dose_s, 3)
        beats = StripBeats(found.beat_times_s, ecg.beats.label, found.used)
        return StripFile(
            strip_name(self._name, point, ecg.row["replicate"]),
            ecg.strip,
            ecg.beats,
            Annotation(found.median, found.calipers, found.rr_ms, beats=beats),
            TrialContext(time_point=point, after_dose_s=after_dose_s),
        )
