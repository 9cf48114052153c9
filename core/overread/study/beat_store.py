"""A recording's beats in the project."""

import numpy as np
import pandas as pd

from overread.ecg.beats import Beats, Episode
from overread.ecg.errors import OverreadError
from overread.project.transaction import Transaction
from overread.study.beat_edits import edited_beats
from overread.study.recordings import EDITS, recording_table
from overread.study.study import Study


def put_beats(transaction: Transaction, recording_id: str, beats: Beats) -> None:
    columns = {name: getattr(beats, name) for name in ("sample", "label", "confidence", "family")}
    transaction.put_table(f"beats/{recording_id}", pd.DataFrame(columns))
    episodes = pd.DataFrame(list(beats.episodes), columns=["start_s", "end_s", "kind"])
    episodes = episodes.astype({"start_s": float, "end_s": float})
    transaction.put_table(f"episodes/{recording_id}", episodes)


def unedited_beats(study: Study, recording_id: str) -> Beats | None:
    """What edits are laid over: the beats as the analysis left them; None before it has run."""
    table = study.project.table(f"beats/{recording_id}")
    if "sample" not in table:
        return None
    episodes = study.project.table(f"episodes/{recording_id}")
    return Beats(
        recording_table(study).at[recording_id, "fs"],
        table["sample"].to_numpy(),
        np.array(table["label"], "U1"),
        table["confidence"].to_numpy(),
        table["family"].to_numpy(),
        tuple(Episode(*row) for row in episodes.itertuples(index=False)),
    )


def final_beats(study: Study, recording_id: str) -> Beats:
    """With people's edits applied: what every view and analysis of a recording starts from."""
    beats = unedited_beats(study, recording_id)
    if beats is None:
        name = recording_table(study).at[recording_id, "file"]
        raise OverreadError("is not analysed yet", name, "Analyse the study first.")
    return edited_beats(beats, study.project.log.fields(f"{EDITS}{recording_id}"))
