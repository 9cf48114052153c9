"""Add files to a study."""

import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain
from pathlib import Path

import pandas as pd

from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.words import listed
from overread.formats.archive.unpacking import NoEcgs
from overread.formats.csv_options import NO_OPTIONS, ONLY_FOR_CSV
from overread.formats.loose_files import is_main_file
from overread.formats.reader import (
    CSV_MODULE,
    NotAnEcg,
    files_of_record,
    format_of,
    read_with,
)
from overread.project.audit import About
from overread.study.edit_kinds import worked_on_recordings
from overread.study.intake.checks import import_warnings
from overread.study.intake.csv_files import LostCsvFiles
from overread.study.intake.editing import Cell, cell_changes
from overread.study.intake.entries import Entry, copy_from_elsewhere, free_entry, unlisted
from overread.study.intake.facts import file_facts, logged_facts, option_facts
from overread.study.intake.manifest import ManifestRow
from overread.study.intake.removal import forget_recordings
from overread.study.intake.summary import ImportSummary
from overread.study.recordings import (
    CELLS,
    HOLTER,
    IMPORTS,
    MANIFEST,
    RECORDINGS,
    RecordingRow,
    check_source,
    checked_cell,
    excluded_recordings,
    is_flat,
    kept_options,
    link_to,
    linked_path,
    recording_table,
    stated_start,
)
from overread.study.study import Study


def _is_there(file: Path) -> bool:
    """Under this very name: Windows also finds `a.xml` as `A.XML`."""
    on_disk = os.path.basename(os.path.realpath(file))
    is_respelled = on_disk != file.name and on_disk.casefold() == file.name.casefold()
    return os.path.exists(file) and not is_respelled


class _Import:
    def __init__(self, study: Study) -> None:
        self.study, self.summary = study, ImportSummary()
        self.new: list[Entry] = []
        self.amended: dict[str, RecordingRow] = {}
        self.replaced: list[str] = []
        """CSV recordings that give way to their files read with another unit or rate."""
        self.lost_csv = LostCsvFiles(study)
        self.cells: list[Cell] = []
        self.refused: list[ManifestRow] = []
        self.errors: set[OverreadError] = set()
        self.parts: set[str] = set()
        """Files that belong to another, as a record's segments do."""
        self.by_link: dict[str, list[Entry]] = defaultdict(list)
        self.by_content: dict[tuple[str, str], list[Entry]] = defaultdict(list)
        self.lost: dict[tuple[str, str], list[Entry]] = {}
        known = recording_table(study).to_dict("index").items()
        columns = study.project.table(MANIFEST).to_dict("records")
        for (key, facts), own in zip(known, columns, strict=True):
            self._index(Entry(facts, own, key))

    def _index(self, entry: Entry) -> None:
        self.by_link[entry.facts["file"]].append(entry)
        self.by_content[entry.facts["fingerprint"], entry.facts["start"]].append(entry)

    def take(self, row: ManifestRow, progress: Progress) -> None:
        self.summary.warnings += [(row.manifest or row.file, text) for text in row.warnings]
        if row.unpacked is not None:
            self.summary.unpacked += [(row.file, row.unpacked)] if row.unpacked else []
            return
        if row.in_folder and isinstance(row.error, NoEcgs):
            self.summary.passed_over.append((row.file, f"It {row.error.cause}."))
            return
        if row.error:
            raise row.error
        if row.in_folder and not self._is_ecg(row.file):
            return
        if any(row.options) and os.path.exists(row.file) and format_of(row.file) != CSV_MODULE:
            self.summary.warnings.append((row.file, ONLY_FOR_CSV))
            row = replace(row, options=NO_OPTIONS)
        link = link_to(row.file, self.study.project.path)
        entries = self.by_link.get(link, [])
        if entry := free_entry(self.study, entries, row):
            if not entry.is_read_as(row):
                self._read_again(entry, row, progress)
                return
            self._update(entry, row)
            if os.path.exists(row.file) or entry.facts["kind"] == HOLTER:
                self._check(entry, row, progress)
            if row.in_folder and row.file.suffix.lower() == ".hea":
                self.parts.update(map(os.path.abspath, files_of_record(row.file)[1:]))
        elif entries and not row.manifest:
            return  # It was chosen twice, as a record is by its header and its samples.
        elif twin := next((e.row for e in entries if e.row and e.row.columns == row.columns), None):
            self.summary.duplicates.append((row.file, f"Row {row.number} repeats {twin.number}."))
        else:
            self._add(row, link, progress)

    @cached_property
    def _worked_on(self) -> set[str]:
        return worked_on_recordings(self.study)

    def _read_again(self, old: Entry, row: ManifestRow, progress: Progress) -> None:
        """Other samples make another recording, so that no result of the old ones can stay."""
        kept = kept_options(old.facts)
        options, was = row.options.over(kept), str(kept) or "nothing"
        recording = read_with(row.file, options)
        self._check(old, row, progress)
        facts = file_facts(recording, old.facts["file"], options, progress)
        if facts["fingerprint"] == old.facts["fingerprint"]:
            self._update(old, row, f"Given as {options}, which changes no sample.")
            self.amended[old.key] = {"warnings": facts["warnings"], **option_facts(options)}
            return
        stays = old.key in self._worked_on
        if stays and old.key not in excluded_recordings(self.study):
            cause = f"has been worked on by a reader, so it is not read again as {options}"
            remedy = "Exclude the recording, which keeps that work on record; then give them again."
            raise OverreadError(cause, row.file, remedy)
        changed = self._changed(old, row, facts)
        columns = {k: v for k, v in old.columns.items() if k != "recording_id"} | changed
        edits = {k: v for k, v in CELLS.of(self.study.log, old.key).items() if k not in changed}
        facts["columns_from_file"] = old.facts["columns_from_file"]
        old.row = row
        self.replaced += [] if stays else [old.key]
        self.new.append(entry := Entry(facts, columns, row=row, edits=edits))
        self._index(entry)
        told = f"It is read again as {options}, where {was} was given before, and analysed anew."
        self.summary.warnings += [(row.file, text) for text in (told, *recording.warnings)]

    def _is_ecg(self, file: Path) -> bool:
        try:
            return is_main_file(file)
        except NotAnEcg as error:
            self.summary.passed_over.append((file, f"It {error.cause}."))
            return False

    def _check(self, entry: Entry, row: ManifestRow, progress: Progress) -> None:
        needed = entry.key not in excluded_recordings(self.study)
        if needed and self.study.project.waveform(entry.key) is None:
            if os.path.exists(row.file):
                facts, options = entry.facts, kept_options(entry.facts)
                check_source(
                    row.file, facts["fingerprint"], facts["file_check"], progress, options=options
                )
            else:
                self.summary.warnings.append((row.file, "It is no longer there."))

    def _add(self, row: ManifestRow, link: str, progress: Progress) -> None:
        recording, options = self.lost_csv.open(row)
        facts = file_facts(recording, link, options, progress)
        self.parts.update(map(os.path.abspath, recording.files[1:]))
        twins = self.by_content.get((facts["fingerprint"], facts["start"]), [])
        flat = bool(twins) and is_flat(recording)
        if twins and (entry := self._moved_here(facts, flat)):
            self._update(entry, row, f"Found again; it was {entry.facts['file']}.")
            moved: RecordingRow = {"file": link, "file_check": facts["file_check"]}
            self.amended[entry.key] = moved | option_facts(options)
            return
        subject = row.columns.get("subject") or recording.identifiers.get("subject", "")
        copy = copy_from_elsewhere(twins, row, link, subject, flat=flat)
        if twin := copy or (twins[0] if twins and not flat else None):
            same = f"It has the same samples as {'/'.join(twin.facts['file'].split('/')[-2:])}."
            subjects = {twin.columns.get("subject"), subject}
            if all(subjects) and len(subjects) > 1 and not row.manifest:
                same += " They name different subjects."
            if copy and (other := self._changed(copy, row, facts)):
                same += f" Its row differs in {listed(other)}, which is not taken."
            if copy or not row.manifest:
                self.summary.duplicates.append((row.file, same))
                return
            self.summary.warnings.append((row.file, same))
        typed = self._checked(row, facts)
        from_file = {k: v for k, v in recording.identifiers.items() if not typed.get(k)}
        facts["columns_from_file"] = " ".join(from_file)
        self.new.append(entry := Entry(facts, typed | from_file, row=row))
        self._index(entry)
        self.summary.warnings += [(row.file, text) for text in recording.warnings]

    def _moved_here(self, facts: RecordingRow, flat: bool) -> Entry | None:
        """A recording with this content whose file is gone; one of the same name first.

        A flat one is known by its name alone.
        """
        content, project = (facts["fingerprint"], facts["start"]), self.study.project.path
        if content not in self.lost:
            known = [each for each in self.by_content.get(content, []) if each.key]
            links = ((each, linked_path(each.facts["file"], project)) for each in known)
            self.lost[content] = [each for each, path in links if not _is_there(path)]
        checksum, name = facts["file_check"].partition("/")[2], Path(facts["file"]).name
        free = [
            each
            for each in self.lost[content]
            if each.row is None and each.facts["file_check"].partition("/")[2] in (checksum, "")
        ]
        named = [each for each in free if Path(each.facts["file"]).name == name]
        return next(iter(named if flat else named or free), None)

    def _update(self, entry: Entry, row: ManifestRow, news: str = "") -> None:
        entry.row = row
        changed = self._changed(entry, row, entry.facts)
        self.cells += [(entry.key, name, text) for name, text in changed.items()]
        if changed:
            news += f" New {', '.join(changed)}."
        if news:
            self.summary.updated.append((row.file, news.strip()))
        else:
            self.summary.unchanged.append((row.file, "It is in the study already."))

    def _changed(self, entry: Entry, row: ManifestRow, facts: RecordingRow) -> dict[str, str]:
        """Only cells that differ from the last import, so that edits made since then stand."""
        from_file = entry.facts["columns_from_file"].split()
        return {
            name: text
            for name, text in self._checked(row, facts).items()
            if text != entry.columns.get(name, "") and (text or name not in from_file)
        }

    def _checked(self, row: ManifestRow, facts: RecordingRow) -> dict[str, str]:
        checked = {}
        for name, typed in row.columns.items():
            try:
                checked[name] = checked_cell(name, typed, stated_start(facts), facts["duration_s"])
            except SettingsError as error:
                if name not in row.headings:
                    cause = f"row {row.number}, column '{name}': {error.cause}"
                    raise SettingsError(cause, row.manifest, error.remedy) from None
                # We only guessed what that column means, so the recording is not refused for it.
                told = f"Column '{row.headings[name]}': {error.cause}, so {name} is left empty."
                self.summary.warnings.append((row.file, told))
        return checked

    def entries(self) -> Iterator[Entry]:
        return chain(*self.by_link.values())

    def commit(self) -> None:
        study, project = self.study, self.study.project
        new = [
            each
            for each in self.new
            if each.row
            and not (each.row.in_folder and os.path.abspath(each.row.file) in self.parts)
        ]
        if not (new or self.cells or self.amended):
            return
        with project.transaction() as transaction:
            # As they are now: an analysis may have committed meanwhile.
            recordings = recording_table(study).to_dict("index")
            manifest = {
                own["recording_id"]: own for own in project.table(MANIFEST).to_dict("records")
            }
            cells = [cell for cell in self.cells if cell[0] in manifest]
            changes = list(cell_changes(study, cells))
            for key, name, text in cells:
                manifest[key][name] = text
            for key in self.amended.keys() & recordings.keys():
                recordings[key] |= self.amended[key]
                changes += logged_facts(self.amended[key], key, "file")
            if replaced := [key for key in self.replaced if key in recordings]:
                changes += forget_recordings(study, transaction, replaced)
            # Ids of removed recordings are not used again.
            ever = IMPORTS.keys(study.log, ever=True)
            for number, entry in enumerate(new, max(len(ever), len(recordings)) + 1):
                key = f"R{number:04}"
                entry.facts["recording_id"], recordings[key] = key, entry.facts
                manifest[key] = {"recording_id": key, **entry.columns}
                changes += logged_facts(entry.facts, key, "fingerprint")
                changes += [CELLS.change(name, text, key) for name, text in entry.edits.items()]
                self.summary.imported.append(key)
                entry.key = key
            for key in replaced:
                del recordings[key], manifest[key]
            transaction.put_table(RECORDINGS, pd.DataFrame(list(recordings.values())))
            transaction.put_table(MANIFEST, pd.DataFrame(list(manifest.values())))
            transaction.record(changes, About(study.user, "Import"))


def import_rows(
    study: Study, rows: Sequence[ManifestRow], progress: Progress = no_progress
) -> ImportSummary:
    """In one commit, so that cancelling changes nothing.

    A file that the study has already takes its row's new cells. A loose file with the samples of
    another is a duplicate; a manifest's row is a recording of its own, unless a ZIP brings it a
    second time. Rows that name a ZIP go through `with_zips_unpacked` first.
    """
    study.project.require_writable()
    work = _Import(study)
    for number, row in enumerate(rows):
        own = part(progress, number / len(rows), (number + 1) / len(rows))
        own(0, f"Importing file {number + 1} of {len(rows)}")
        try:
            work.take(row, own)
        except OverreadError as error:
            if row.error not in work.errors:  # Many rows may name one bad ZIP.
                work.summary.refused.append(error.with_traceback(None))
            work.errors.add(error)
            work.refused.append(row)
    work.commit()
    standing = (entry for entry in work.entries() if entry.key not in work.replaced)
    if done := {entry.key: entry.row for entry in standing if entry.key and entry.row}:
        work.summary.warnings += import_warnings(study, done)
    work.summary.unlisted = unlisted(study, work.entries(), rows, work.refused)
    return work.summary
