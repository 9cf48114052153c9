"""Open a command's input files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from overread.ecg.errors import OverreadError
from overread_app.cli.console import say

if TYPE_CHECKING:
    from overread.ecg.recording import Recording


def open_input(file: Path) -> "Recording":
    """Read a file, and pass on its warnings."""
    from overread.formats.reader import read

    recording = read(file)
    for warning in recording.warnings:
        say(f"{file}: warning: {warning}")
    return recording


def require_distinct_stems(files: Sequence[Path]) -> None:
    """For commands that name each output after its input."""
    seen: dict[str, Path] = {}
    for file in files:
        first = seen.setdefault(file.stem.casefold(), file)
        if first != file:
            raise OverreadError(
                f"would be written under the same name as {first}",
                file,
                "Run them separately, with different --out folders.",
            )
