"""The stored strips of a study's Holters, as a folder of ECG files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path

import pandas as pd

from overread.ecg.errors import ProjectError
from overread.ecg.progress import Progress, no_progress
from overread.formats.strip_files import AECG, StripFile, StripFolder, name_part, strip_name
from overread.study.exports.aecg import annotated_ecgs, recorded_ecgs
from overread.study.holter import final_beats
from overread.study.pipeline import stale_recordings
from overread.study.recordings import HOLTER, linked_path, manifest_table, recording_table
from overread.study.study import Study


def _recording_names(study: Study) -> pd.Series:
    """Subject and period, and never the treatment, which a file's own name often gives away."""
    recordings = recording_table(study)
    holters = recordings[recordings["kind"] == HOLTER]
    manifest, names = manifest_table(study), {}
    for key, link in holters["file"].items():
        subject, period, visit = manifest.loc[key, ["subject", "period", "visit"]]
        parts = (subject or Path(link).stem, period and f"P{period}", visit)
        names[key] = "_".join(name_part(part) for part in parts if part)
    named = pd.Series(names, dtype=str)
    return named.mask(named.str.casefold().duplicated(keep=False), named + "_" + named.index)


def write_strip_folder(
    study: Study,
    folder: Path,
    progress: Progress = no_progress,
    recording_ids: Sequence[str] = (),
    file_format: str = AECG,
) -> str:
    """A file a strip of these Holters, or of all, with its final calipers. Says what was done.

    Their strips of an earlier run are replaced or removed.
    """
    names, recordings, project = _recording_names(study), recording_table(study), study.project.path
    keys = list(recording_ids or names.index)
    if set(keys) & set(stale_recordings(study)):
        raise ProjectError("has strips that are out of date", project, "Analyse it first.")
    rows = recorded_ecgs(study)
    rows = rows[rows["recording_id"].isin(keys)].sort_values(["recording_id", "start_s"])
    if rows.empty:
        remedy = "Coverage says why they are missing or excluded."
        raise ProjectError("has no strips to write", project, remedy)
    inputs = [linked_path(link, project) for link in recordings["file"]]
    origins = recordings["fingerprint"][keys]
    target = StripFolder(folder, file_format, names[keys], origins, inputs)
    places = rows[["recording_id", "time_point", "replicate"]].itertuples(index=False)
    strip_names = [strip_name(names[key], point, int(number)) for key, point, number in places]
    target.guard(strip_names)

    def files() -> Iterator[StripFile]:
        ecgs = annotated_ecgs(study, rows, progress)
        beats_of = lru_cache(1)(partial(final_beats, study))
        sources = zip(strip_names, rows["recording_id"], rows["start_s"], ecgs, strict=True)
        for name, key, start_s, ecg in sources:
            beats = beats_of(key).in_strip(start_s, ecg.strip.duration_s)
            # It lacks the treatment, so it is not the document that has this id in the aECG export.
            context = replace(ecg.context, document_id="")
            yield StripFile(name, ecg.strip, beats, ecg.annotation, context, origins[key])

    warnings = target.write(files())
    if not recording_ids and (others := target.strips()[1]):
        warnings.append(f"It also holds strips of other recordings, as {others[0].name}.")
    return " ".join([f"{len(rows)} strip{'s' * (len(rows) > 1)}.", *warnings])
