"""The files that a study was made from, which no export replaces even if Overread wrote them."""

from collections.abc import Iterable
from pathlib import Path

from overread.ecg.errors import FormatError
from overread.formats.output import Kind, guard
from overread.study.recordings import recording_table
from overread.study.sources import linked_path
from overread.study.study import Study
from overread.study.trial_tables import TRIAL, file_digest


def guard_exports(study: Study, kind: Kind, outputs: Iterable[Path]) -> None:
    """`guard` for each output, with the study's recordings and tables as its inputs."""
    by_name: dict[str, list[Path]] = {}
    for link in recording_table(study)["file"]:
        file = linked_path(link, study.project.path)
        by_name.setdefault(file.name.casefold(), []).append(file)
    tables = {entry.new["sha256"] for entry in study.project.log.history(TRIAL) if entry.new}
    for output in outputs:
        guard(output, kind, by_name.get(output.resolve().name.casefold(), ()))
        if tables and output.is_file() and file_digest(output) in tables:
            raise FormatError("is one of the inputs", output, "Choose another name for the output.")
