"""ECGs, recordings and subjects that a person has taken out of the results.

Nothing is deleted: their samples and reads stay, and count again once they are reinstated.
"""

from collections.abc import Collection, Mapping
from pathlib import Path

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.project.audit import Fields
from overread.project.file import Project
from overread.study.events import Overlay, Place
from overread.study.recordings.sources import link_to
from overread.study.recordings.table import (
    RECORDINGS,
    manifest_table,
    manifest_version,
    recording_table,
)
from overread.study.study import Study
from overread.trial.table.values import EXCLUDED

ECG, RECORDING, SUBJECT = LEVELS = ("ECG", "recording", "subject")


class _Exclusions(Overlay[str]):
    """The reason, while something is excluded."""

    def __init__(self, level: str) -> None:
        self.level, self.target = level, f"exclusion/{level}/"
        self.is_a_readers = level != SUBJECT

    def decode(self, fields: Fields) -> str:
        return str(fields.get("reason", ""))

    def encode(self, value: str) -> Fields:
        return {"reason": value or None}

    def place(self, project: Project, key: str) -> Place:
        return {ECG: Place(ecg_id=key), RECORDING: Place(key), SUBJECT: Place()}[self.level]


EXCLUSIONS = {level: _Exclusions(level) for level in LEVELS}


def exclusions_version(study: Study) -> tuple[int, ...]:
    """Changes whenever what is excluded may: a key for caches."""
    return EXCLUSIONS[ECG].revision(study.log), *manifest_version(study)


def excluded(study: Study, level: str) -> Mapping[str, str]:
    """The reasons, by ECG id, recording id or subject, of those excluded at this level itself."""
    kind, log = EXCLUSIONS[level], study.log
    return study.cached(f"excluded {level}", lambda: kind.all(log), kind.revision(log))


def exclusion_words(study: Study, level: str) -> dict[str, str]:
    """As `excluded`, in words such as `subject excluded: Withdrew consent`."""
    return {key: f"{level} {EXCLUDED}: {reason}" for key, reason in excluded(study, level).items()}


def excluded_recordings(study: Study) -> Mapping[str, str]:
    """By recording id, the `exclusion_words` of its subject, or else its own."""

    def build() -> dict[str, str]:
        subjects, found = exclusion_words(study, SUBJECT), exclusion_words(study, RECORDING)
        for key, name in manifest_table(study)["subject"].items() if subjects else ():
            if name in subjects:
                found[key] = subjects[name]
        return found

    return study.cached("excluded recordings", build, exclusions_version(study))


def why_excluded(study: Study, recording_ids: pd.Series) -> pd.Series:
    """Takes each ECG's recording, by ECG id. Gives the words for each, or an empty text."""
    own = exclusion_words(study, ECG)
    why = pd.Series("", recording_ids.index, dtype=str)
    for keys, words in ((recording_ids.index, own), (recording_ids, excluded_recordings(study))):
        if words:
            hit = keys.isin(list(words))
            why[hit] = [words[key] for key in keys[hit]]
    return why


def recordings_of(study: Study, file: Path) -> list[str]:
    """Those of the file at this path; failing that, of the one file whose path ends so."""
    links = recording_table(study)["file"]
    found = links[links == link_to(file, study.project.path)]
    found = found if len(found) else links[("/" + links).str.endswith(f"/{file.as_posix()}")]
    if (count := found.nunique()) != 1:
        cause = f"has {count or 'no'} recordings named {file}"
        raise SettingsError(cause, study.project.path, "Give the file's path.")
    return list(found.index)


def included_recordings(study: Study, recording_ids: Collection[str] | None = None) -> pd.DataFrame:
    """The rows of `recording_table` that are not excluded: all, or those among these ids."""

    def build() -> pd.DataFrame:
        table, out = recording_table(study), list(excluded_recordings(study))
        return table[~table.index.isin(out)] if out else table

    version = (study.project.table_revision(RECORDINGS), exclusions_version(study))
    table = study.cached("included recordings", build, version)
    return table if recording_ids is None else table[table.index.isin(list(recording_ids))]
