"""Validated annotations in place of the analysis, by a person's choice."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from overread.ecg.beats import AF, NO_FAMILY, Beats
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.formats.annotations import Annotations, annotations_beside, annotations_of
from overread.formats.limits import read_whole
from overread.project.audit import Change
from overread.study.beat_layers import SOURCE, same_beats
from overread.study.beat_store import analysed_beats, imported_name, put_beats
from overread.study.recordings import EDITS, HOLTER, recording_table
from overread.study.sources import linked_path
from overread.study.study import Study


def offered_annotations(study: Study, recording_id: str) -> list[Path]:
    link = recording_table(study).at[recording_id, "file"]
    return annotations_beside(linked_path(link, study.project.path))


def with_our_af(annotations: Annotations, analysed: Callable[[], Beats]) -> Beats:
    """A file that says nothing of rhythm must not let AF into strips and bins."""
    beats = annotations.beats
    if annotations.marks_rhythm:
        return beats
    ours = [each for each in analysed().episodes if each.kind == AF]
    return replace(beats, episodes=tuple(sorted([*beats.episodes, *ours])))


def copy_in(study: Study, recording_id: str, path: Path) -> Change:
    """Keep a file's annotations in the project, and give the change that `use_annotations` makes.

    Each beat takes the shape family of the beat that the analysis found there.
    """
    row, analysed = recording_table(study).loc[recording_id], analysed_beats(study, recording_id)
    beats = with_our_af(annotations_of(path, row["fs"], row["duration_s"]), lambda: analysed)
    family = np.append(analysed.family, NO_FAMILY)[same_beats(analysed, beats.sample)]
    sha256 = hashlib.sha256(read_whole(path)).hexdigest()
    with study.project.transaction() as transaction:
        put_beats(transaction, imported_name(recording_id, sha256), replace(beats, family=family))
    return Change(EDITS + recording_id, SOURCE, {"file": path.name, "sha256": sha256})


def copy_in_all(
    study: Study, progress: Progress = no_progress
) -> tuple[list[Change], list[OverreadError]]:
    """`copy_in` for every Holter that has annotations beside it. A bad file stops no other."""
    study.project.require_writable()
    table = recording_table(study)
    keys, changes, errors = table.index[table["kind"] == HOLTER], [], []
    for done, key in enumerate(keys):
        progress(done / len(keys), "Reading annotations")
        try:
            changes += [copy_in(study, key, path) for path in offered_annotations(study, key)[:1]]
        except OverreadError as error:
            errors.append(error)
    return changes, errors


def use_annotations(study: Study, *changes: Change) -> None:
    study.edit(changes, "Use validated annotations")


def use_analysis(study: Study, recording_id: str) -> None:
    study.edit([Change(EDITS + recording_id, SOURCE, None)], "Use the automatic analysis")


def source_file(edits: Mapping[str, Mapping[str, str]]) -> str:
    """The name of the annotation file in use; empty for the analysis."""
    return edits.get(SOURCE, {}).get("file", "")
