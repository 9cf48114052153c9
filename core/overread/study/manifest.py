"""Which files make a study, and what is known of each."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from overread.ecg.errors import FormatError
from overread.ecg.times import seconds_into
from overread.formats.reader import format_of
from overread.formats.table_reader import read_table

MANIFEST_SUFFIXES = (".csv", ".xlsx")


@dataclass(frozen=True)
class ManifestRow:
    file: Path
    columns: Mapping[str, str] = field(default_factory=dict)


def read_manifest(path: Path) -> list[ManifestRow]:
    rows = read_table(path, ["file"]).to_dict("records")
    return [ManifestRow(path.parent / row.pop("file"), row) for row in rows]


def _is_ecg(file: Path) -> bool:
    try:
        return bool(format_of(file))
    except FormatError:
        return False


def rows_from(paths: Iterable[Path]) -> list[ManifestRow]:
    """From any mix of manifests, ECG files and folders."""
    rows: list[ManifestRow] = []
    for path in paths:
        if path.is_dir():
            found = [file for file in sorted(path.rglob("*")) if file.is_file() and _is_ecg(file)]
            if not found:
                raise FormatError("holds no ECG files", path, "Choose another folder.")
            rows += map(ManifestRow, found)
        elif path.suffix.lower() in MANIFEST_SUFFIXES:
            rows += read_manifest(path)
        else:
            rows.append(ManifestRow(path))
    return rows


def dose_seconds(typed: str, start: datetime | None, duration_s: float) -> float | None:
    """A manifest's dose time, in seconds from the recording's start."""
    return seconds_into(typed, start, duration_s) if typed else None
