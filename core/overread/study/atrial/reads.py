"""A reader's verdicts on APCs, laid over the search's results."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from overread.atrial.apcs import COLUMNS, WAVE_MS, Apcs, with_triggering
from overread.ecg.beats import Episode
from overread.ecg.errors import OverreadError
from overread.ecg.words import counted
from overread.formats.output import Kind
from overread.formats.table_writer import grown_table_kind
from overread.project.audit import Fields
from overread.project.file import Project
from overread.study.atrial.stage import APCS, stored_apcs
from overread.study.events import Overlay, Place
from overread.study.holter import af_episodes, analysed_holters
from overread.study.recordings import manifest_table, recording_table
from overread.study.study import Study

CONFIRMED, REJECTED, UNREAD, DOUBTFUL = "confirmed", "rejected", "unread", "doubtful"
SAME_WAVE_S = 0.08
EXPORTED = (
    *("time_s", "triggering", "prematurity", "family"),
    *("conducted", "status", "height_uv", "duration_ms", "score", "onset_s", "doubt"),
)
_NAMED = ["subject", "period", "treatment"]
APC_COLUMNS = ["file", *_NAMED, *EXPORTED]


class _Verdicts(Overlay[Mapping[float, str]]):
    """A recording's, by the middle of the wave (s). Each field's name is that time in whole ms."""

    target = "apc/"
    is_a_readers = True

    def decode(self, fields: Fields) -> Mapping[float, str]:
        return {int(at_ms) / 1000: verdict for at_ms, verdict in fields.items()}

    def encode(self, value: Mapping[float, str]) -> Fields:
        return {str(round(1000 * at_s)): verdict or None for at_s, verdict in value.items()}

    def place(self, project: Project, key: str) -> Place:
        return Place(key)


APC_VERDICTS = _Verdicts()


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


def atria(study: Study, recording_id: str) -> Atria:
    """Those of one analysed Holter, with readers' verdicts applied."""
    nothing = pd.DataFrame(columns=list(COLUMNS)).astype(COLUMNS)
    found = stored_apcs(study, recording_id) or Apcs(nothing, np.zeros((0, 0, len(WAVE_MS))), (), 0)
    episodes = af_episodes(study, recording_id)
    middles_s, lost = found.table["middle_s"].to_numpy(), {}
    verdicts = np.full(len(middles_s), "", object)
    for at_s, verdict in APC_VERDICTS.of(study.log, recording_id).items():
        same = slice(*np.searchsorted(middles_s, [at_s - SAME_WAVE_S, at_s + SAME_WAVE_S]))
        verdicts[same] = verdict
        if same.start == same.stop:
            lost[at_s] = verdict
    table = with_status(with_triggering(found.table, episodes, study.protocol.atrial), verdicts)
    stale = bool(APCS.stale(study, [recording_id]))
    return Atria(episodes, replace(found, table=table), lost, stale)


def judge(study: Study, recording_id: str, middles_s: Sequence[float], verdict: str | None) -> None:
    """One step of undo. None takes a verdict back."""
    verdicts = dict(APC_VERDICTS.of(study.log, recording_id))
    earlier_s = np.array(list(verdicts))
    for middle_s in middles_s:
        same_s = earlier_s[np.abs(earlier_s - middle_s) <= SAME_WAVE_S].tolist() or [middle_s]
        verdicts |= dict.fromkeys(same_s, verdict or "")
    verb = {CONFIRMED: "Confirm", REJECTED: "Reject", None: "Take back the verdict on"}[verdict]
    changes = APC_VERDICTS.changes(study.log, verdicts, recording_id)
    study.edit(changes, f"{verb} {counted(len(middles_s), 'APC')}")


def exported(table: pd.DataFrame) -> pd.DataFrame:
    """The `EXPORTED` columns of a table of APCs, with 1 and 0 for yes and no."""
    return table[list(EXPORTED)].astype({"triggering": int, "conducted": int})


def apc_table_kind(columns: Sequence[str]) -> Kind:
    """Tables of `EXPORTED` or `APC_COLUMNS`, and those of release 1.0.0, which had no `doubt`."""
    return grown_table_kind(columns[:-1], columns[-1:])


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
    return pd.DataFrame(parts, columns=APC_COLUMNS)
