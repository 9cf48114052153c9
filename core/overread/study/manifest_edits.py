"""People's changes to what is known of the recordings. Each is a step of the audit log."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import pandas as pd

from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.zones import zone_named
from overread.formats.reader import read
from overread.formats.table_reader import clean, column_key
from overread.formats.table_writer import table_kind, write_rows
from overread.project.audit import Change
from overread.study.apc_analysis import put_apcs
from overread.study.apc_reads import VERDICTS
from overread.study.bin_reads import READS as BIN_READS
from overread.study.bin_store import stored_runs
from overread.study.ecg_store import put_ecgs, stored_rows, worked_on_ecgs
from overread.study.exclusions import RECORDING, excluded
from overread.study.manifest import (
    MANIFEST_SUFFIXES,
    STANDARD_MANIFEST,
    TIME_ZONE,
    checked_cell,
    other_headings,
)
from overread.study.recordings import (
    EDITS,
    MANIFEST,
    RECORDINGS,
    manifest_table,
    recording_table,
    stated_start,
)
from overread.study.sources import link_to, linked_path
from overread.study.study import Study

Cell = tuple[str, str, str]
"""A recording id, a column and its text."""
IMPORTS = "import/"
"""The prefix of the audit log's targets for a recording's file."""
RESERVED = ("file", "recording_id")
_SAVED_MANIFEST = table_kind(("file", *STANDARD_MANIFEST), then=())


def cell_changes(study: Study, cells: Iterable[Cell]) -> Iterator[Change]:
    """For cells that are checked already."""
    known = {name: column.to_dict() for name, column in manifest_table(study).items()}
    for key, name, text in cells:
        old, target = known.get(name, {}).get(key, ""), f"{MANIFEST}/{key}"
        if text != old:
            if old:  # An imported value is not in the log yet, and the trail must show it.
                yield Change(target, name, old)
            yield Change(target, name, text)


def edit_cells(study: Study, cells: Sequence[Cell], action: str = "Edit manifest") -> None:
    """All of them, or none if one is refused."""
    facts = recording_table(study)[["file", "start", "duration_s"]].to_dict("index")
    checked = []
    for key, name, typed in cells:
        own = facts[key]
        try:
            text = checked_cell(name, clean(typed), stated_start(own), own["duration_s"])
            text = zone_named(text) if name == TIME_ZONE and text else text
        except SettingsError as error:
            raise SettingsError(f"{name}: {error.cause}", own["file"], error.remedy) from None
        checked.append((key, name, text))
    study.edit(list(cell_changes(study, checked)), action)


def new_column_name(typed: str, existing: Iterable[str]) -> str:
    name = column_key(clean(typed))
    if name in (*RESERVED, *existing):
        raise SettingsError(f"There is a column '{name}' already", remedy="Choose another name.")
    return name


def pasted_by_file(
    study: Study, header: Sequence[str], rows: Sequence[Sequence[str]]
) -> list[Cell]:
    """The cells of a table with a `file` column, for the recordings whose paths end so."""
    by_name: dict[str, list[tuple[str, str]]] = {}
    for key, link in recording_table(study)["file"].items():
        by_name.setdefault(Path(link).stem.casefold(), []).append((key, f"/{link.casefold()}"))
    spelled = {name.replace("_", ""): name for name in (*manifest_table(study), TIME_ZONE)}
    names, cells = [spelled.get(name.replace("_", ""), name) for name in header], []
    pasted = [
        {"file": ""} | {name: clean(t) for name, t in zip(names, texts, strict=False) if name}
        for texts in filter(any, rows)
    ]
    headings = other_headings(pd.DataFrame(pasted).fillna(""))
    for row in pasted:
        row |= {name: row[heading] for name, heading in headings.items() if heading in row}
        typed = row["file"].replace("\\", "/").casefold().removeprefix("./")
        alike = by_name.get(Path(typed).stem, []) + by_name.get(Path(typed).name, [])
        keys = {key for key, link in alike if link.endswith(f"/{typed}")}
        keys = keys or {key for key, link in alike if link.rpartition(".")[0].endswith(f"/{typed}")}
        if len(keys) != 1:
            cause = f"names {len(keys) or 'no'} recordings of this study"
            raise SettingsError(cause, row["file"], "Nothing was pasted.")
        (key,) = keys
        cells += [(key, name, text) for name, text in row.items() if name not in RESERVED]
    return cells


def patient_ids(study: Study, keys: Sequence[str], progress: Progress = no_progress) -> list[Cell]:
    """Subjects from the files' patient IDs, where a person vouches that they are trial numbers."""
    cells, files = [], recording_table(study)["file"]
    for number, key in enumerate(keys):
        progress(number / len(keys), "Reading patient IDs")
        if known_as := read(linked_path(files[key], study.project.path)).patient_id:
            cells.append((key, "subject", known_as))
    return cells


def save_manifest(study: Study, path: Path) -> None:
    """With paths relative to it, so that it opens as this study."""
    if path.suffix.lower() not in MANIFEST_SUFFIXES:
        raise SettingsError("is no name for a manifest", path, "End it in .csv or .xlsx.")
    table, links = manifest_table(study), recording_table(study)["file"]
    sources = [linked_path(link, study.project.path) for link in links]
    place = path.absolute().parent.resolve() / path.name
    files = [link_to(source, place) for source in sources]
    cells = table.itertuples(index=False)
    rows = ((file, *row) for file, row in zip(files, cells, strict=True))
    write_rows(path, ["file", *table.columns], rows, _SAVED_MANIFEST)


def worked_on_recordings(study: Study) -> set[str]:
    """Those that a person has read, edited or excluded. They can be excluded, but not removed."""
    log, ecgs = study.project.log, stored_rows(study)
    found = set(ecgs["recording_id"].filter(list(worked_on_ecgs(study)))) if len(ecgs) else set()
    found |= {*log.targets(EDITS), *log.targets(VERDICTS), *excluded(study, RECORDING)}
    read_runs = [template.partition("-")[0] for template in log.targets(BIN_READS)]
    return found | set(stored_runs(study)["recording_id"].filter(read_runs))


def remove_recordings(study: Study, keys: Sequence[str], reason: str) -> None:
    """Their files stay on disk. One that a person has worked on is never removed."""
    project = study.project
    with project.transaction() as transaction:
        for key in worked_on_recordings(study).intersection(keys):
            raise OverreadError(
                "has been worked on by a reader, so it stays on record",
                recording_table(study).at[key, "file"],
                "To keep it out of the results, exclude it.",
            )
        put_ecgs(study, transaction, dict.fromkeys(keys, ()))
        put_apcs(study, transaction, dict.fromkeys(keys))
        for name in (RECORDINGS, MANIFEST):
            table = project.table(name)
            transaction.put_table(name, table[~table["recording_id"].isin(keys)])
        for name in project.table_names():
            if "/" in name and name.split("/")[1] in keys and "waveform" not in name:
                transaction.drop_table(name)
        gone = [
            Change(IMPORTS + key, name, None) for key in keys for name in ("file", "fingerprint")
        ]
        transaction.record(gone, study.user, "Remove recordings", reason)
