"""A reader's verdicts on APCs, laid over the search's results."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from overread.atrial.apcs import COLUMNS, WAVE_MS, Apcs, with_triggering
from overread.ecg.beats import AF, Episode
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.formats.table_writer import table_kind, write_table
from overread.project.audit import Change
from overread.study.apc_analysis import is_stale, stored_apcs
from overread.study.beat_store import analysed_holters, final_episodes
from overread.study.recordings import manifest_table, recording_table
from overread.study.study import Study
from overread.trial.findings import counted

VERDICTS = "apc/"
"""The log's target for a recording. Each field is the middle of a wave, in whole ms."""
CONFIRMED, REJECTED, UNREAD, DOUBTFUL = "confirmed", "rejected", "unread", "doubtful"
SAME_WAVE_S = 0.08
EXPORTED = (
    *("time_s", "triggering", "prematurity", "family"),
    *("conducted", "status", "height_uv", "duration_ms", "score", "onset_s"),
)
_NAMED = ["subject", "period", "treatment"]
_COLUMNS = ["file", *_NAMED, *EXPORTED]
APC_TABLE = table_kind(_COLUMNS)


@dataclass(frozen=True, eq=False)
class Atria:
    """A recording's AF and APCs, as they stand."""

    episodes: tuple[Episode, ...]
    apcs: Apcs
    """Its table also has `triggering`, `onset_s`, `status`, and `counted`."""
    lost: dict[float, str]
    """Verdicts on waves that the search no longer finds, by time."""
    stale: bool


def with_status(table: pd.DataFrame, verdicts: Iterable[str] | None = None) -> pd.DataFrame:
    """A doubtful wave counts only once a reader has confirmed it."""
    automatic = np.where(table["doubtful"], DOUBTFUL, UNREAD)
    given = automatic if verdicts is None else np.array(list(verdicts), str)
    status = pd.Series(np.where(given == "", automatic, given), table.index, dtype=str)
    return table.assign(status=status, counted=status.isin((CONFIRMED, UNREAD)))


def _verdicts(study: Study, recording_id: str) -> dict[float, str]:
    fields = study.project.log.fields(VERDICTS + recording_id)
    return {int(at_ms) / 1000: verdict for at_ms, verdict in fields.items()}


def atria(study: Study, recording_id: str) -> Atria:
    nothing = pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    found = stored_apcs(study, recording_id) or Apcs(nothing, np.zeros((0, 0, len(WAVE_MS))), (), 0)
    episodes = tuple(each for each in final_episodes(study, recording_id) if each.kind == AF)
    middles_s, lost = found.table["middle_s"].to_numpy(), {}
    verdicts = np.full(len(middles_s), "", object)
    for at_s, verdict in _verdicts(study, recording_id).items():
        same = slice(*np.searchsorted(middles_s, [at_s - SAME_WAVE_S, at_s + SAME_WAVE_S]))
        verdicts[same] = verdict
        if same.start == same.stop:
            lost[at_s] = verdict
    table = with_status(with_triggering(found.table, episodes, study.protocol.atrial), verdicts)
    return Atria(episodes, replace(found, table=table), lost, is_stale(study, recording_id))


def judge(study: Study, recording_id: str, middles_s: Sequence[float], verdict: str | None) -> None:
    """One step of undo. None takes a verdict back."""
    earlier_s, fields = np.array(list(_verdicts(study, recording_id))), dict[str, str | None]()
    for middle_s in middles_s:
        same_s = earlier_s[np.abs(earlier_s - middle_s) <= SAME_WAVE_S].tolist() or [middle_s]
        fields |= {str(round(1000 * at_s)): verdict for at_s in same_s}
    verb = {CONFIRMED: "Confirm", REJECTED: "Reject", None: "Take back the verdict on"}[verdict]
    changes = [Change(VERDICTS + recording_id, field, value) for field, value in fields.items()]
    study.edit(changes, f"{verb} {counted(len(middles_s), 'APC')}")


def exported(table: pd.DataFrame) -> pd.DataFrame:
    return table[list(EXPORTED)].astype({"triggering": int, "conducted": int})


def apc_table(study: Study) -> pd.DataFrame:
    """A row an APC, for the whole study. A verdict whose wave is no longer found keeps a row."""
    parts = []
    for key in analysed_holters(study).index:
        own, file = atria(study, key), recording_table(study).at[key, "file"]
        if own.stale:
            raise OverreadError("has APCs that are out of date", file, "Analyse the study first.")
        lost = [{"time_s": at, "status": f"{was}, no longer found"} for at, was in own.lost.items()]
        about = {"file": Path(file).name, **manifest_table(study).loc[key, _NAMED]}
        rows: list[dict[str, Any]] = [*exported(own.apcs.table).to_dict("records"), *lost]
        parts += [about | row for row in sorted(rows, key=lambda row: row["time_s"])]
    return pd.DataFrame(parts, columns=_COLUMNS)


def write_apc_table(study: Study, path: Path, progress: Progress = no_progress) -> None:
    write_table(path, apc_table(study))
