"""The recordings that an import knows of, and the rows that stand for them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from overread.formats.reader import CSV_MODULE, FORMATS
from overread.study.intake.manifest import ManifestRow
from overread.study.intake.unpacked import Origins, place_of
from overread.study.recordings import (
    RecordingRow,
    excluded_recordings,
    kept_options,
    link_to,
    linked_path,
)
from overread.study.study import Study


@dataclass(slots=True)
class Entry:
    """A recording of the study, or one that is about to be."""

    facts: RecordingRow
    columns: dict[str, str]
    key: str = ""
    row: ManifestRow | None = None
    """The row of this import that stands for it."""
    edits: dict[str, str] = field(default_factory=dict)
    """Cells that people typed for the recording which this one succeeds."""

    def is_read_as(self, row: ManifestRow) -> bool:
        """A row that gives no unit or rate leaves those that were given before."""
        kept = kept_options(self.facts)
        return row.options.over(kept) == kept or self.facts["format"] != FORMATS[CSV_MODULE]

    @property
    def has_typed_cells(self) -> bool:
        untyped = ("recording_id", *self.facts["columns_from_file"].split())
        return any(text for name, text in self.columns.items() if name not in untyped)


def free_entry(study: Study, entries: Sequence[Entry], row: ManifestRow) -> Entry | None:
    """Of one file's. One that was excluded for its unit or rate stands beside its successor."""
    free = [each for each in entries if each.row is None]
    if len({kept_options(each.facts) for each in free}) > 1:
        excluded = excluded_recordings(study)
        free.sort(key=lambda each: (each.key in excluded, not each.is_read_as(row)))
    return next(iter(free), None)


def copy_from_elsewhere(
    twins: Sequence[Entry], row: ManifestRow, link: str, subject: str, *, flat: bool
) -> Entry | None:
    """Of recordings with a row's samples: one that came in another ZIP, or in none while it did.

    It is not one that the same manifest lists, or that is another subject's. Flat ones are alike
    by chance, so they must share a name as well.
    """
    for twin in twins:
        same_list = bool(row.manifest and twin.row and twin.row.manifest == row.manifest)
        other_subject = bool(subject) and twin.columns.get("subject", "") not in ("", subject)
        other_name = flat and Path(twin.facts["file"]).name != row.file.name
        elsewhere = place_of(twin.facts["file"]) != place_of(link)
        if elsewhere and not (same_list or other_subject or other_name):
            return twin
    return None


def unlisted(
    study: Study,
    entries: Iterable[Entry],
    rows: Sequence[ManifestRow],
    refused_rows: Sequence[ManifestRow],
) -> list[tuple[Path, str]]:
    """The study's recordings that the manifest, folder or ZIP given no longer has."""
    project, excluded = study.project.path, excluded_recordings(study)
    origin = Origins(project)
    refused = {origin(link_to(row.file, project)) for row in refused_rows}
    folders = {row.folder.resolve() for row in rows if row.folder}
    manifests = " and ".join(sorted({row.manifest.name for row in rows if row.manifest}))
    found = []
    for entry in entries:
        link = entry.facts["file"]
        file, sent = linked_path(link, project), origin(link)
        # Nothing is known of what a refused ZIP holds.
        is_refused = sent in refused or (place_of(link) and not refused.isdisjoint(sent.parents))
        if entry.key in excluded or is_refused:
            continue
        in_scope = not folders or any(map(sent.is_relative_to, folders))
        # A file that stays in the folder is found there, but keeps the cells of its old row.
        loose = entry.row and entry.row.in_folder and not entry.row.manifest
        dropped = entry.row is None or (loose and entry.has_typed_cells)
        if manifests and in_scope and dropped:
            found.append((file, f"{manifests} no longer lists it"))
        elif folders and in_scope and entry.row is None:
            found.append((file, f"its {'ZIP' if place_of(link) else 'folder'} no longer holds it"))
    stays = "It stays in the results until you remove or exclude it."
    return [(file, f"The project holds this recording, but {why}. {stays}") for file, why in found]
