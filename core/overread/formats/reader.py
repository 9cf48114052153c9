"""Tell a file's format by its content, and open it."""

import importlib
import re
from os import PathLike
from pathlib import Path

from overread.ecg.errors import FormatError
from overread.ecg.recording import Recording, with_standard_leads

_WFDB_RECORD_LINE = re.compile(rb"(\s*#[^\n]*\n)*\s*[-\w]+(/\d+)?[ \t]+\d+\b")


def format_of(path: Path) -> str | None:
    """The name of the module that reads this file, or None where it is no ECG that we know."""
    try:
        with path.open("rb") as file:
            head = file.read(4096)
    except OSError as error:
        raise FormatError(f"cannot be read: {error.strerror}", path, "Check the path.") from None
    if head.startswith(b"ISHNE1.0"):
        return "ishne"
    if path.suffix.lower() == ".hea" and _WFDB_RECORD_LINE.match(head):
        return "wfdb_record"
    return None


def read(path: str | PathLike[str]) -> Recording:
    """Open an ECG file. Long recordings stay on disk, and are read a span at a time."""
    file = Path(path)
    if not file.exists() and Path(f"{file}.hea").exists():
        file = Path(f"{file}.hea")
    elif file.suffix.lower() == ".dat" and file.with_suffix(".hea").exists():
        file = file.with_suffix(".hea")
    module = format_of(file)
    if module is None:
        raise FormatError("is not an ECG file that Overread knows", file, "Give ISHNE or WFDB.")
    # Imported on first use: some readers bring in slow libraries.
    recording: Recording = importlib.import_module(f"overread.formats.{module}").read(file)
    return with_standard_leads(recording)
