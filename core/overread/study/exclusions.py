"""ECGs, recordings and subjects that a person has taken out of the results.

Nothing is deleted: their samples and reads stay, and count again once they are reinstated.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from overread.ecg.errors import ProjectError, SettingsError
from overread.project.audit import Change
from overread.study.ecg_store import stored_rows
from overread.study.recordings import manifest_table, manifest_version, recording_table
from overread.study.sources import link_to
from overread.study.study import Study
from overread.trial.values import EXCLUDED

EXCLUSION = "exclusion"
"""The audit log's targets are `exclusion/LEVEL/KEY`, with the one field `reason`."""
ECG, RECORDING, SUBJECT = LEVELS = ("ECG", "recording", "subject")


def target_of(level: str, key: str) -> str:
    return f"{EXCLUSION}/{level}/{key}"


def exclusions_version(study: Study) -> tuple[int, ...]:
    """Changes whenever what is excluded may: a key for caches."""
    return study.project.log.count(EXCLUSION), *manifest_version(study)


def excluded(study: Study, level: str) -> Mapping[str, str]:
    """The reasons, by ECG id, recording id or subject, of those excluded at this level itself."""
    log = study.project.log

    def build() -> dict[str, str]:
        return {key: own["reason"] for key, own in log.targets(target_of(level, "")).items()}

    return study.cached(f"excluded {level}", build, log.count(EXCLUSION))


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


def exclude(study: Study, level: str, keys: Iterable[str], reason: str) -> None:
    """One audited step. `keys` are ECG ids, recording ids or subjects, as `level` says."""
    keys = list(keys)
    with study.project.undisturbed():
        if level == ECG and (gone := set(keys).difference(stored_rows(study).index)):
            cause = f"an analysis has replaced ECG {min(gone)}, so it is in no result"
            raise ProjectError(cause, study.project.path, "Look at the strip that took its place.")
        _record(study, level, keys, reason.strip(), f"Exclude {level}", reason)


def reinstate(study: Study, level: str, keys: Iterable[str], reason: str) -> None:
    keys = list(keys)
    if absent := [key for key in keys if key not in excluded(study, level)]:
        named = recording_table(study)["file"].get(absent[0]) if level == RECORDING else absent[0]
        raise SettingsError(f"the {level} '{named}' is not itself excluded", study.project.path)
    _record(study, level, keys, None, f"Reinstate {level}", reason)


def _record(
    study: Study, level: str, keys: Iterable[str], value: str | None, action: str, reason: str
) -> None:
    if not reason.strip():
        raise SettingsError("a reason is needed", remedy="It goes in the audit trail and report.")
    changes = [Change(target_of(level, key), "reason", value) for key in keys]
    study.edit(changes, action, reason.strip())


def recordings_of(study: Study, file: Path) -> list[str]:
    """Those of the file at this path; failing that, of the one file whose path ends so."""
    links = recording_table(study)["file"]
    found = links[links == link_to(file, study.project.path)]
    found = found if len(found) else links[("/" + links).str.endswith(f"/{file.as_posix()}")]
    if (count := found.nunique()) != 1:
        cause = f"has {count or 'no'} recordings named {file}"
        raise SettingsError(cause, study.project.path, "Give the file's path.")
    return list(found.index)
