"""What is to be said of the study once an import has been committed."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from overread.study.exclusions import excluded_recordings
from overread.study.manifest import TIME_ZONE, ManifestRow
from overread.study.manifest_checks import MISSPELLED, manifest_doubts
from overread.study.recordings import manifest_table, recording_table
from overread.study.sources import linked_path
from overread.study.study import Study
from overread.trial.findings import counted


def import_warnings(study: Study, done: Mapping[str, ManifestRow]) -> list[tuple[Path, str]]:
    """`done` has the import's row for each of its recordings. Gives files, each with a text."""
    return [*_without_subjects(study, done), *_doubts(study, done)]


def _without_subjects(study: Study, done: Mapping[str, ManifestRow]) -> list[tuple[Path, str]]:
    """A manifest that lists only files, or their sites, is a collection and not a trial's."""
    subjects, lacking = manifest_table(study)["subject"].to_dict(), defaultdict(list)
    trials = {
        row.manifest
        for row in done.values()
        if any(text for name, text in row.columns.items() if name not in ("site", TIME_ZONE))
    }
    for key, row in done.items():
        if row.manifest and row.manifest in trials and not subjects.get(key):
            lacking[row.manifest].append(row.number)
    return [
        (
            manifest,
            f"It gives no subject in {counted(len(numbers), 'row')}, from row {min(numbers)}, so "
            "their ECGs count in no statistics. Give them one in a column 'subject'.",
        )
        for manifest, numbers in lacking.items()
    ]


def _doubts(study: Study, done: Mapping[str, ManifestRow]) -> list[tuple[Path, str]]:
    """Those of this import's recordings, and every near miss: the slip may be the older name."""
    files, project = recording_table(study)["file"], study.project.path
    return [
        (done[key].file if key in done else linked_path(files[key], project), detail)
        for what, key, detail, _ in manifest_doubts(study)
        if (key in done or what == MISSPELLED) and key not in excluded_recordings(study)
    ]
