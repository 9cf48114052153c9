"""The unit and rate of a study's CSV files: which files lack them, and how to give them anew."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.formats.csv_options import CsvOptions, Unstated
from overread.formats.reader import CSV_MODULE, format_of, read_with
from overread.study.intake.manifest import ManifestRow
from overread.study.recordings import (
    fingerprint,
    kept_options,
    link_to,
    linked_path,
    recording_table,
)
from overread.study.study import Study


class LostCsvFiles:
    """Those that were given options and have moved. Only so can they be known again."""

    def __init__(self, study: Study) -> None:
        table = recording_table(study)
        given = table[(table["csv_unit"] != "") | (table["csv_rate_hz"] != "")]
        self._fingerprints: dict[CsvOptions, set[str]] = {}
        for facts in given.to_dict("records"):
            if not os.path.exists(linked_path(facts["file"], study.project.path)):
                self._fingerprints.setdefault(kept_options(facts), set()).add(facts["fingerprint"])

    def open(self, row: ManifestRow) -> tuple[Recording, CsvOptions]:
        """With the options that it had, if it is one of them, and else with the row's."""
        for options, fingerprints in self._fingerprints.items():
            if row.options.over(options) == options and format_of(row.file) == CSV_MODULE:
                with suppress(OverreadError):
                    if fingerprint(recording := read_with(row.file, options)) in fingerprints:
                        return recording, options
        return read_with(row.file, row.options), row.options


def with_options(rows: Sequence[ManifestRow], options: CsvOptions) -> list[ManifestRow]:
    """A manifest's own cells come first."""
    if not any(options):
        return list(rows)
    return [replace(row, options=row.options.over(options)) for row in rows]


def unstated_files(
    study: Study, rows: Sequence[ManifestRow], progress: Progress = no_progress
) -> dict[Path, Unstated]:
    """The new CSV files that an import would refuse for want of a unit or a rate."""
    known, lost, found = set(recording_table(study)["file"]), LostCsvFiles(study), {}
    for number, row in enumerate(rows):
        progress(number / len(rows), f"Looking at file {number + 1} of {len(rows)}")
        try:
            is_new = not row.error and link_to(row.file, study.project.path) not in known
            if is_new and format_of(row.file) == CSV_MODULE:
                lost.open(row)
        except Unstated as error:
            found[row.file] = error.with_traceback(None)
        except OverreadError:
            continue  # The import tells of it.
    return found
