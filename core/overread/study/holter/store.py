"""A recording's beats in the project."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from overread.ecg.beats import AF, Beats, Episode
from overread.ecg.errors import OverreadError, ProjectError
from overread.project.transaction import Changes
from overread.study.holter.edits import BEAT_EDITS, BeatEdits, edited_beats
from overread.study.holter.episodes import edited_episodes
from overread.study.recordings import HOLTER, included_recordings, recording_table
from overread.study.study import Study


def put_beats(transaction: Changes, name: str, beats: Beats) -> None:
    """`name` is the recording's id, or an `imported_name`."""
    columns = {each: getattr(beats, each) for each in ("sample", "label", "confidence", "family")}
    transaction.put_table(f"beats/{name}", pd.DataFrame(columns))
    episodes = pd.DataFrame(list(beats.episodes), columns=["start_s", "end_s", "kind"])
    episodes = episodes.astype({"start_s": float, "end_s": float})
    transaction.put_table(f"episodes/{name}", episodes)


def imported_name(recording_id: str, sha256: str) -> str:
    return f"{recording_id}-{sha256[:12]}"


def _stored(study: Study, recording_id: str, name: str) -> Beats | None:
    def build() -> Beats | None:
        table, episodes = (study.project.table(f"{kind}/{name}") for kind in ("beats", "episodes"))
        if "sample" not in table:
            return None
        return Beats(
            float(recording_table(study).at[recording_id, "fs"]),
            table["sample"].to_numpy(),
            np.array(table["label"], "U1"),
            table["confidence"].to_numpy(),
            table["family"].to_numpy(),
            tuple(Episode(*row) for row in episodes.itertuples(index=False)),
        )

    return study.cached(
        "stored beats", build, (name, study.project.table_revision(f"beats/{name}"))
    )


def beat_edits(study: Study, recording_id: str) -> BeatEdits:
    """Those in force."""
    return BEAT_EDITS.of(study.log, recording_id)


def unedited_beats(study: Study, recording_id: str) -> Beats | None:
    """The beats as the analysis left them; None before it has run."""
    return _stored(study, recording_id, recording_id)


def imported_beats(study: Study, recording_id: str, edits: BeatEdits) -> Beats | None:
    """The annotations that these edits choose in place of the analysis, if any."""
    if (source := edits.source) is None:
        return None
    beats = _stored(study, recording_id, imported_name(recording_id, source.sha256))
    if beats is None:
        cause = f"has lost the annotations of {source.file}"
        raise ProjectError(cause, study.project.path, "Restore it from a backup.")
    return beats


def analysed_beats(study: Study, recording_id: str) -> Beats:
    """Like `unedited_beats`, but an error before the analysis has run."""
    beats = unedited_beats(study, recording_id)
    if beats is None:
        name = recording_table(study).at[recording_id, "file"]
        raise OverreadError("is not analysed yet", name, "Analyse the study first.")
    return beats


def final_beats(study: Study, recording_id: str) -> Beats:
    """With people's edits applied: what every view and analysis of a recording starts from."""
    edits = beat_edits(study, recording_id)
    beats = imported_beats(study, recording_id, edits) or analysed_beats(study, recording_id)
    return edited_beats(beats, edits)


def final_episodes(study: Study, recording_id: str) -> tuple[Episode, ...]:
    """Those of `final_beats`; none before the analysis has run."""
    edits = beat_edits(study, recording_id)
    beats = imported_beats(study, recording_id, edits) or unedited_beats(study, recording_id)
    return () if beats is None else edited_beats(beats, edits).episodes


def found_episodes(study: Study, recording_id: str) -> tuple[Episode, ...]:
    """Those that the analysis or the chosen annotations gave, without people's edits."""
    source = beat_edits(study, recording_id).source
    name = imported_name(recording_id, source.sha256) if source else recording_id
    rows = study.project.table(f"episodes/{name}").itertuples(index=False)
    return tuple(Episode(*row) for row in rows)


def af_episodes(study: Study, recording_id: str) -> tuple[Episode, ...]:
    """The AF of `final_beats`, without the cost of reading the beats."""
    edited = edited_episodes(found_episodes(study, recording_id), beat_edits(study, recording_id))
    return tuple(each for each in edited if each.kind == AF)


def beats_version(study: Study, recording_id: str) -> list[Any]:
    """Plain values that change whenever a recording's final beats may: for digests."""
    row = recording_table(study).loc[recording_id]
    return [row["fingerprint"], row["beats_digest"], BEAT_EDITS.fields(study.log, recording_id)]


def analysed_holters(study: Study, recording_ids: Collection[str] | None = None) -> pd.DataFrame:
    """The rows of `included_recordings` that have beats."""
    table = included_recordings(study, recording_ids)
    return table[(table["kind"] == HOLTER) & (table["beats_digest"] != "")]
