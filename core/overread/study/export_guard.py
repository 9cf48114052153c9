"""Keep an export from replacing a project, or a file that a study was made from."""

from contextlib import suppress
from pathlib import Path

from overread.ecg.errors import FormatError, OverreadError
from overread.formats.table_reader import read_table
from overread.project.journal import journal_path
from overread.project.layout import is_hdf5
from overread.study.recordings import recording_table
from overread.study.sources import linked_path
from overread.study.study import Study
from overread.study.trial_tables import TRIAL, file_digest

_LARGEST_TABLE_BYTES = 20_000_000
_OUR_ENDINGS = (".csv", ".xlsx", ".pdf", ".png", ".svg", ".txt")


class ExportGuard:
    """Call it with each output. It raises for one that must not be written."""

    def __init__(self, study: Study | None, *inputs: Path) -> None:
        self._recordings: set[Path] = set()
        self._inputs = {path.resolve() for path in inputs}
        self._digests: set[str] = set()
        if study is not None:
            project = study.project.path
            files = recording_table(study)["file"]
            self._recordings = {linked_path(file, project).resolve() for file in files}
            self._inputs |= {project, journal_path(project), *self._recordings}
            entries = study.project.log.history(TRIAL)
            self._digests = {entry.new["sha256"] for entry in entries if entry.new}
        self._by_name: dict[str, list[Path]] = {}
        for path in self._inputs:
            self._by_name.setdefault(path.name.casefold(), []).append(path)
        self._stems = {path.with_suffix("") for path in self._recordings}

    def __call__(self, output: Path) -> None:
        with suppress(OSError):  # Writing will say what is wrong with the place.
            if cause := self._objection(output.resolve()):
                raise FormatError(cause, output, "Choose another name for the output.")

    def _objection(self, output: Path) -> str:
        if output in self._inputs:
            return "is one of the inputs"
        if not output.is_file():
            return "is a folder" if output.is_dir() else ""
        if is_hdf5(output):
            return "is a project"
        alike = self._by_name.get(output.name.casefold(), ())
        if any(path.exists() and output.samefile(path) for path in alike):
            return "is one of the inputs"
        if output.suffix.lower() not in _OUR_ENDINGS and output.with_suffix("") in self._stems:
            return "is a part of one of the recordings"
        if output.stat().st_size > _LARGEST_TABLE_BYTES:
            return ""
        if self._digests and file_digest(output) in self._digests:
            return "is one of the inputs"
        return "is a manifest" if _is_manifest(output) else ""


def _is_manifest(path: Path) -> bool:
    """A project does not record where its manifests are. Our own tables have an `ecg_id`."""
    if path.suffix.lower() not in (".csv", ".xlsx"):
        return False
    try:
        return not {"ecg_id", "bucket"} & set(read_table(path, ["file"]))
    except OverreadError:
        return False
