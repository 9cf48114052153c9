"""Validated annotations in place of the analysis, by a person's choice."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from overread.ecg.beats import ASYSTOLE, ATRIAL_KINDS, NO_FAMILY, VF, Beats, Episode
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.formats.annotations import (
    Annotations,
    annotations_beside,
    annotations_of,
    readable_where_beatless,
)
from overread.formats.limits import read_whole
from overread.project.audit import Change
from overread.study.holter.edits import BEAT_EDITS, AnnotationFile, same_beats
from overread.study.holter.store import analysed_beats, beat_edits, imported_name, put_beats
from overread.study.recordings import HOLTER, linked_path, recording_table
from overread.study.study import Study

_EDGE_S = 1.0
"""A beat this near an end of an episode says nothing against it."""


def offered_annotations(study: Study, recording_id: str) -> list[Path]:
    """The annotation files that lie beside a recording, under its name."""
    link = recording_table(study).at[recording_id, "file"]
    return annotations_beside(linked_path(link, study.project.path))


def with_our_rhythms(annotations: Annotations, analysed: Callable[[], Beats]) -> Beats:
    """A file that says nothing of rhythm must not let AF into strips and bins, nor hide VF.

    Our VF or asystole is kept unless the file has beats there that deny it, or marks VF itself.
    """
    beats = annotations.beats
    if annotations.marks_rhythm:
        return beats
    marks_vf = any(each.kind == VF for each in beats.episodes)

    def stands(episode: Episode) -> bool:
        inner_s = [episode.start_s + _EDGE_S, episode.end_s - _EDGE_S]
        labels = set(beats.label[slice(*np.searchsorted(beats.time_s, inner_s))])
        if episode.kind == VF:
            return not marks_vf and labels.isdisjoint("NS")
        return labels <= {"X"} if episode.kind == ASYSTOLE else episode.kind in ATRIAL_KINDS

    episodes = [*beats.episodes, *filter(stands, analysed().episodes)]
    return replace(beats, episodes=readable_where_beatless(episodes))


def copy_in(study: Study, recording_id: str, path: Path) -> AnnotationFile:
    """Keep a file's annotations in the project, and give their name for `use_annotations`.

    Each beat takes the shape family of the beat that the analysis found there.
    """
    row, analysed = recording_table(study).loc[recording_id], analysed_beats(study, recording_id)
    beats = with_our_rhythms(annotations_of(path, row["fs"], row["duration_s"]), lambda: analysed)
    family = np.append(analysed.family, NO_FAMILY)[same_beats(analysed, beats.sample)]
    sha256 = hashlib.sha256(read_whole(path)).hexdigest()
    with study.project.transaction() as transaction:
        put_beats(transaction, imported_name(recording_id, sha256), replace(beats, family=family))
    return AnnotationFile(path.name, sha256)


def copy_in_all(
    study: Study, progress: Progress = no_progress
) -> tuple[dict[str, AnnotationFile], list[OverreadError]]:
    """`copy_in`, by recording id, for every Holter that has annotations beside it.

    A bad file stops no other, and gives an error.
    """
    study.project.require_writable()
    table = recording_table(study)
    keys, sources, errors = table.index[table["kind"] == HOLTER], {}, []
    for done, key in enumerate(keys):
        progress(done / len(keys), "Reading annotations")
        try:
            for path in offered_annotations(study, key)[:1]:
                sources[key] = copy_in(study, key, path)
        except OverreadError as error:
            errors.append(error)
    return sources, errors


def use_annotations(study: Study, sources: Mapping[str, AnnotationFile]) -> None:
    """One audited step. Takes what `copy_in` gave, by recording id."""
    changes = [each for key in sources for each in _source_changes(study, key, sources[key])]
    study.edit(changes, "Use validated annotations")


def use_analysis(study: Study, recording_id: str) -> None:
    """One audited step, back from annotations. Edits of beats stay."""
    study.edit(_source_changes(study, recording_id, None), "Use the automatic analysis")


def _source_changes(study: Study, recording_id: str, source: AnnotationFile | None) -> list[Change]:
    edits = replace(beat_edits(study, recording_id), source=source)
    return BEAT_EDITS.changes(study.log, edits, recording_id)
