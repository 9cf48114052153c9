"""Open a command's input files."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from overread.ecg.errors import OverreadError
from overread.formats.output import refuse_to_overwrite
from overread_app.cli.console import say

if TYPE_CHECKING:
    from overread.ecg.recording import Recording


def open_input(file: Path, *outputs: Path) -> "Recording":
    """Read a file, pass on its warnings, and make sure that no output would overwrite it."""
    from overread.formats.reader import read

    recording = read(file)
    for output in outputs:
        refuse_to_overwrite(output, recording.files)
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
