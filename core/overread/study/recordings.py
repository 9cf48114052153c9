"""A study's recordings, with their manifest columns."""

from datetime import datetime
from typing import Any

import pandas as pd

from overread.ecg.recording import Recording
from overread.study.manifest import dose_seconds
from overread.study.sources import linked_path, open_source
from overread.study.study import Study

RECORDINGS = "recordings"
MANIFEST = "manifest"
HOLTER = "holter"
RESTING = "resting"
LEAD_SEPARATOR = "\t"
RECORDING_COLUMNS = (
    *("recording_id", "file", "fingerprint", "format", "kind", "leads", "fs", "duration_s"),
    *("start", "warnings", "beats_stamp", "ecgs_stamp", "error"),
)
STANDARD_MANIFEST = ("subject", "period", "treatment", "dose_time", "time_h", "site", "visit")


def recording_table(study: Study) -> pd.DataFrame:
    """What the files say of themselves, and how far each is analysed, by recording id."""

    def build() -> pd.DataFrame:
        table = study.project.table(RECORDINGS)
        table = table if len(table) else pd.DataFrame(columns=RECORDING_COLUMNS, dtype=str)
        return table.set_index("recording_id", drop=False).rename_axis(None)

    return study.cached(RECORDINGS, build, study.project.table_revision(RECORDINGS))


def manifest_table(study: Study) -> pd.DataFrame:
    """What people say of each recording, as text, with their edits applied; in the same order."""
    edits = study.project.log.targets(f"{MANIFEST}/")

    def build() -> pd.DataFrame:
        stored = study.project.table(MANIFEST)
        table = stored.set_index("recording_id").rename_axis(None) if len(stored) else stored
        edited = pd.DataFrame.from_dict(edits, orient="index", dtype=str)
        columns = list(dict.fromkeys([*STANDARD_MANIFEST, *table.columns, *edited.columns]))
        table = table.reindex(columns=columns).fillna("").astype(str)
        table.update(edited)
        return table

    return study.cached(MANIFEST, build, (study.project.table_revision(MANIFEST), repr(edits)))


def open_recording(study: Study, recording_id: str) -> Recording:
    row = recording_table(study).loc[recording_id]
    return open_source(linked_path(row["file"], study.project.path), row["fingerprint"])


def start_of(row: Any) -> datetime | None:
    return datetime.fromisoformat(row["start"]) if row["start"] else None


def dose_s(study: Study, recording_id: str) -> float | None:
    """The dose, in seconds from the recording's start."""
    row = recording_table(study).loc[recording_id]
    typed = manifest_table(study).at[recording_id, "dose_time"]
    return dose_seconds(typed, start_of(row), row["duration_s"])


def recording_title(study: Study, recording_id: str) -> str:
    """For people. It names the subject and treatment, so it is not for blinded views."""
    row = manifest_table(study).loc[recording_id]
    parts = [row["subject"], row["period"] and f"period {row['period']}", row["treatment"]]
    name = recording_table(study).at[recording_id, "file"].rpartition("/")[2]
    return " · ".join(filter(None, parts)) or str(name)
