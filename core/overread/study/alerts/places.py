"""Whose an alert is and when it was, in words that name no treatment."""

import re
from collections.abc import Iterable
from functools import cache, partial
from typing import NamedTuple

import pandas as pd

from overread.alerts.causes import Cause
from overread.ecg.times import clock_at, clock_text, moment_text
from overread.study.reading import ecg_table
from overread.study.recordings import (
    HOLTER,
    excluded_recordings,
    manifest_table,
    recording_table,
    start_of,
)
from overread.study.study import Study
from overread.trial.table.values import EXCLUDED

_TIME_POINT = ("site", "subject", "period", "visit", "time_h")


class _Recording(NamedTuple):
    site: str
    subject: str
    period: str
    visit: str
    time_h: str
    kind: str
    file: str


def _words(text: str) -> str:
    return " ".join(["", *re.findall(r"[^\W\d_]+|\d+", text.casefold()), ""])


def _rows(table: pd.DataFrame) -> Iterable[tuple[str, ...]]:
    return zip(table.index.tolist(), *(table[name].tolist() for name in table), strict=True)


class Places:
    """Of these causes. Only their rows are looked up, since a study may have 100,000."""

    def __init__(self, study: Study, causes: Iterable[Cause], *, blinded: bool) -> None:
        self._study, manifest, causes = study, manifest_table(study), list(causes)
        files = recording_table(study)[["kind", "file"]]
        own = files[files.index.isin({each.recording_id for each in causes})]
        own = pd.concat([manifest[list(_TIME_POINT)].reindex(own.index), own], axis=1)
        self._recordings = {key: _Recording(*cells) for key, *cells in _rows(own)}
        ecgs = ecg_table(study)[["time_point", "status"]]
        ecgs = ecgs[ecgs.index.isin({each.ecg_id for each in causes})].fillna("")
        self._ecgs = {key: (point, status) for key, point, status in _rows(ecgs)}
        self._treatments = {_words(each) for each in manifest["treatment"].unique()} - {_words("")}
        self._start = cache(partial(start_of, study))
        self.blinded = blinded
        self._harmless = cache(self._unless_treatment)

    def _unless_treatment(self, text: str) -> str:
        """A file, a period or a visit is sometimes named after it."""
        words = _words(text)
        return "" if any(each in words for each in self._treatments) else text

    def exists(self, cause: Cause) -> bool:
        """Whether its ECG or its Holter can still be looked at."""
        return (
            cause.ecg_id in self._ecgs if cause.ecg_id else cause.recording_id in self._recordings
        )

    def group(self, cause: Cause) -> tuple[str, ...]:
        """Equal for the causes of one alert: those of a Holter, or of a resting time point."""
        own = self._recordings.get(cause.recording_id)
        if own and own.subject and cause.ecg_id:
            if self.blinded:
                return own.site, own.subject  # Which ECGs share a time or a period is hidden.
            if own.kind != HOLTER and own.time_h:
                return own[: len(_TIME_POINT)]
        return (cause.recording_id,)

    def subject(self, cause: Cause) -> str:
        """Failing that the file's name, and failing that the recording's id."""
        own = self._recordings.get(cause.recording_id)
        names = (own.subject, own.file.rpartition("/")[2]) if own else (cause.subject,)
        return next(filter(None, map(self._harmless, names)), cause.recording_id)

    def time(self, cause: Cause) -> str:
        """Of a span of a Holter."""
        if start := self._start(cause.recording_id):
            return moment_text(clock_at(start, cause.start_s))
        return f"{clock_text(None, cause.start_s)} from the start"

    def when(self, cause: Cause) -> str:
        """Such as `Period 1, Day 2, 4 h`, or with the clock time in a Holter."""
        if (own := self._recordings.get(cause.recording_id)) is None:
            return ""
        if not cause.ecg_id:
            time = self.time(cause)
        elif own.kind == HOLTER:
            time = self._ecgs.get(cause.ecg_id, ("",))[0]
        else:
            time = own.time_h and f"{own.time_h} h"
        period = self._harmless(own.period)
        period = f"Period {period}" if period.isdigit() else period
        return ", ".join(filter(None, (period, self._harmless(own.visit), time)))

    def why_gone(self, cause: Cause) -> str:
        """Empty where it may have been a read, an edit, an amendment or a new analysis."""
        if cause.recording_id not in self._recordings:
            return "recording removed"
        if cause.recording_id in excluded_recordings(self._study):
            return EXCLUDED
        if cause.ecg_id and cause.ecg_id not in self._ecgs:
            return "strip replaced"
        return EXCLUDED if cause.ecg_id and self._ecgs[cause.ecg_id][1] == EXCLUDED else ""
