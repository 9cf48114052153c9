"""Add files to a study."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.formats.reader import read
from overread.project.audit import Change
from overread.study.manifest import ManifestRow
from overread.study.recordings import HOLTER, LEAD_SEPARATOR, MANIFEST, RECORDINGS, RESTING
from overread.study.sources import fingerprint, link_to
from overread.study.study import Study

LONGEST_RESTING_S = 60.0


@dataclass
class ImportSummary:
    imported: list[str] = field(default_factory=list)
    """Recording ids."""
    refused: list[OverreadError] = field(default_factory=list)


def import_rows(
    study: Study, rows: Sequence[ManifestRow], progress: Progress = no_progress
) -> ImportSummary:
    """Register files in one commit. A file that the study has already takes the new columns."""
    summary, project = ImportSummary(), study.project
    project.require_writable()
    known = set(project.table(RECORDINGS).get("file", ()))
    described: dict[str, dict[str, Any]] = {}
    columns: dict[str, dict[str, str]] = {}
    for number, row in enumerate(rows):
        progress(number / len(rows), f"Importing file {number + 1} of {len(rows)}")
        link = link_to(row.file, project.path)
        try:
            columns[link] = dict(row.columns)
            if link not in known:
                described[link], identifiers = _describe(row)
                columns[link] = identifiers | {k: v for k, v in row.columns.items() if v}
        except OverreadError as error:
            summary.refused.append(error)
    with project.transaction() as transaction:
        recordings = project.table(RECORDINGS).to_dict("records")
        manifest = project.table(MANIFEST).to_dict("records")
        changes = []
        for link, facts in described.items():
            key = f"R{len(recordings) + 1:04}"
            recordings.append({"recording_id": key, "file": link, **facts})
            manifest.append({"recording_id": key})
            summary.imported.append(key)
            changes.append(Change(f"import/{key}", "fingerprint", facts["fingerprint"]))
        for recording, cells in zip(recordings, manifest, strict=True):
            cells.update(columns.get(recording["file"], {}), recording_id=cells["recording_id"])
        if recordings:
            transaction.put_table(RECORDINGS, pd.DataFrame(recordings))
            transaction.put_table(MANIFEST, pd.DataFrame(manifest))
            transaction.record(changes, study.user, "Import")
    return summary


def _describe(row: ManifestRow) -> tuple[dict[str, Any], dict[str, str]]:
    recording = read(row.file)
    facts = {
        "fingerprint": fingerprint(recording),
        "format": recording.format,
        "kind": RESTING if recording.duration_s <= LONGEST_RESTING_S else HOLTER,
        "leads": LEAD_SEPARATOR.join(recording.leads),
        "fs": recording.fs,
        "duration_s": recording.duration_s,
        "start": recording.start.isoformat() if recording.start else "",
        "warnings": " ".join(recording.warnings),
        **dict.fromkeys(("beats_stamp", "ecgs_stamp", "error"), ""),
    }
    return facts, dict(recording.identifiers)
