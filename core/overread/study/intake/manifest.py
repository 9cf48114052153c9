"""Which files make a study, and what people say of each."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import chain
from pathlib import Path

import pandas as pd

from overread.ecg.errors import FormatError, OverreadError, SettingsError
from overread.formats.archive.names import folded
from overread.formats.archive.opening import in_zip, is_zip
from overread.formats.archive.unpacking import check_zip
from overread.formats.csv_options import NO_OPTIONS, CsvOptions
from overread.formats.reader import NotAnEcg, format_of, main_file
from overread.formats.table_reader import ABSENT, read_table
from overread.formats.text import CODE_PAGES
from overread.study.recordings import CSV_COLUMNS, STANDARD_MANIFEST, TIME_ZONE
from overread.trial.table.columns import COLUMNS, squeezed

_OTHER_NAMES = {
    **{name: COLUMNS[name].aliases for name in STANDARD_MANIFEST if name in COLUMNS},
    "visit": (*COLUMNS["visit"].aliases, "day", "studyday"),
    **{"site": ("siteid",), "dose_time": ("exstdtc",), TIME_ZONE: ("tz",)},
}
_KNOWN = (*_OTHER_NAMES, *CSV_COLUMNS, *chain(*_OTHER_NAMES.values()))
MANIFEST_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_IN_A_FOLDER = ("manifest.csv", "manifest.xlsx")
UNPACKED_ENDING = "-unpacked-zips"
"""Of the name of the folder in which a project keeps its ZIPs' files."""


@dataclass(frozen=True, slots=True)
class ManifestRow:
    file: Path
    columns: Mapping[str, str] = field(default_factory=dict)
    manifest: Path | None = None
    number: int = 0
    """Of the row in the manifest."""
    in_folder: bool = False
    """Found in a folder, so it need not be an ECG."""
    folder: Path | None = None
    """The folder that was given, for its loose files and for those that its manifest lists."""
    error: OverreadError | None = None
    warnings: Sequence[str] = ()
    headings: Mapping[str, str] = field(default_factory=dict)
    """For each of our columns that the manifest has under another name, that name."""
    options: CsvOptions = NO_OPTIONS
    unpacked: str | None = None
    """On a row that stands for a ZIP whose files follow it: what there is to say of that."""


class Finder:
    """Finds a manifest's files as Windows would: with backslashes, in any letter case."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._names = folder, cache(self._list)

    @staticmethod
    def _list(folder: Path) -> dict[str, str]:
        try:
            names = os.listdir(folder)
        except (OSError, ValueError):
            return {}
        return {folded(name): name for name in names} | {name: name for name in names}

    def __call__(self, typed: str) -> Path:
        relative = Path(typed.strip('"').replace("\\", "/"))
        found = self._folder
        # Even where the disk takes any case: a file must have one name, or it is imported twice.
        for part in relative.parts:
            names = self._names(found)
            found /= names.get(part) or names.get(folded(part), part)
        return main_file(found)


def other_headings(table: pd.DataFrame) -> dict[str, str]:
    """For our columns that a table lacks or leaves empty, the heading that stands for each."""
    filled = {squeezed(name): name for name in table if (table[name] != "").any()}
    found = {
        name: next((filled[each] for each in others if each in filled), "")
        for name, others in _OTHER_NAMES.items()
        if squeezed(name) not in filled
    }
    return {name: heading for name, heading in found.items() if heading}


def read_manifest(path: Path) -> list[ManifestRow]:
    """A row for each of the table's. Raises FormatError where the table itself is unusable."""
    table, find = read_table(path, ["file"], _KNOWN), Finder(path.parent)
    if table.empty:
        raise FormatError("lists no files", path, "Add a row for each recording.")
    accented = [name for name in table["file"] if not name.isascii()]
    if table.attrs["code_page"] and accented and not os.path.exists(find(accented[0])):
        # The names on disk show which code page it is in.
        for page in CODE_PAGES:
            other = read_table(path, ["file"], _KNOWN, page)
            if all(os.path.exists(find(name)) for name in other["file"] if not name.isascii()):
                table = other
                break
    rows, headings = [], other_headings(table)
    # The columns stay under their own names too, for those who group by them.
    named = table.assign(**{name: table[heading] for name, heading in headings.items()})
    cells = named.rename(columns={"recording_id": "manifest_recording_id"}).to_dict("index")
    for number, columns in cells.items():
        typed = columns.pop("file")
        if columns.get("dose_date") and re.match(r"\d\d?[:.h]\d\d(?![./-])", _dose(columns)):
            columns["dose_time"] = f"{columns['dose_date']} {_dose(columns)}"
        blank = FormatError(f"row {number} names no file", path, "Give its file, or delete it.")
        given = [columns.pop(name, "") for name in CSV_COLUMNS]
        error = None if typed else blank
        row = ManifestRow(find(typed), columns, path, number, error=error, headings=headings)
        rows.append(_with_given(row, given))
    pairs = ", ".join(f"{name}={heading}" for name, heading in headings.items())
    told = [f"Columns recognised by name: {pairs}."] if pairs else []
    rows[0] = replace(rows[0], warnings=[*table.attrs["warnings"], *told])
    return rows


def _with_given(row: ManifestRow, cells: Sequence[str]) -> ManifestRow:
    unit, rate = ("" if cell.lower() in ABSENT else cell for cell in cells)
    try:
        return replace(row, options=CsvOptions.checked(unit, rate))
    except SettingsError as error:
        cause = f"row {row.number}: {error.cause}"
        return replace(row, error=SettingsError(cause, row.manifest, error.remedy))


def _dose(columns: Mapping[str, str]) -> str:
    return columns.get("dose_time", "")


def files_under(folder: Path, *, unpacked: bool = True) -> Iterator[Path]:
    """In order, without hidden ones, such as the `._` files of macOS."""
    for parent, folders, names in os.walk(folder):
        wanted = (name for name in folders if unpacked or not name.endswith(UNPACKED_ENDING))
        folders[:] = sorted(name for name in wanted if not name.startswith("."))
        yield from (Path(parent, name) for name in sorted(names) if not name.startswith("."))


def is_ecg_file(file: Path) -> bool:
    """Readable or not."""
    try:
        format_of(file)
    except FormatError as error:
        return not isinstance(error, NotAnEcg) and file.exists()
    return True


def is_manifest(file: Path) -> bool:
    """For a file that was given by name."""
    return file.suffix.lower() in MANIFEST_SUFFIXES and not is_ecg_file(file)


def rows_among(files: Sequence[Path]) -> list[ManifestRow]:
    """A manifest that lies among the files speaks for those that it lists."""
    rows = []
    for file in files:
        if file.name.lower() in _IN_A_FOLDER:
            rows += _rows_or_error(file)
    listed = {os.path.normpath(each) for row in rows for each in (row.file, row.manifest) if each}
    loose = (file for file in files if os.path.normpath(file) not in listed)
    return rows + [ManifestRow(file, in_folder=True) for file in loose]


def _folder_rows(folder: Path) -> list[ManifestRow]:
    rows = rows_among(list(files_under(folder, unpacked=False)))
    if not any(not row.in_folder or is_ecg_file(row.file) or is_zip(row.file) for row in rows):
        raise FormatError("holds no ECG files", folder, "Choose another folder.")
    return [replace(row, folder=folder) for row in rows]


def _rows(path: Path) -> list[ManifestRow]:
    if os.path.isdir(path):
        return _folder_rows(path)
    if where := in_zip(path):
        check_zip(where.archive)
        return [ManifestRow(path)]
    if is_manifest(path):
        return read_manifest(path)
    return [ManifestRow(main_file(path))]


def _rows_or_error(path: Path) -> list[ManifestRow]:
    try:
        return _rows(path)
    except OverreadError as error:
        return [ManifestRow(path, error=error)]


def rows_from(paths: Iterable[Path]) -> list[ManifestRow]:
    """From any mix of manifests, ECG files, folders and ZIPs, which are not unpacked yet.

    Among several, a bad one stops nothing.
    """
    given = list(paths)
    if len(given) == 1:
        rows = _rows(given[0])
        if not (rows[0].manifest or rows[0].in_folder or rows[0].error or in_zip(given[0])):
            format_of(rows[0].file)
        return rows
    return [row for path in given for row in _rows_or_error(path)]
