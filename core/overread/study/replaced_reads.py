"""Reads of strips that a later extraction no longer chose, and the steps that led to that."""

from collections.abc import Mapping
from itertools import groupby
from typing import Any

import pandas as pd

from overread.ecg.calipers import CALIPER_NAMES, intervals
from overread.project.audit import Entry
from overread.study.ecg_store import CHOSEN_AT, READS, REPLACED_AT, stored_rows
from overread.study.manifest import TIME_ZONE
from overread.study.reads import UNMEASURABLE
from overread.study.recordings import EDITS, MANIFEST
from overread.study.step_words import step_in_words
from overread.study.study import PROTOCOL, Study

_CHOOSING_SECTIONS = ("extraction", "atrial")
"""Of the protocol. No strip is taken from AF."""
_NO_STEP = "No amendment or edit: the method of analysis changed"


def replaced_reads(study: Study) -> pd.DataFrame:
    """A row for each ECG that was read and is no longer chosen, by its id.

    It has what the reader made of it, and in `replaced_by` the steps that replaced it.
    """

    def build() -> pd.DataFrame:
        rows, log = stored_rows(study), study.project.log
        reads = log.targets(READS)
        gone = rows[~rows["current"] & rows.index.isin(list(reads))] if len(rows) else rows
        entries = list(log.entries) if len(gone) else []
        last = {each.target: each for each in entries}
        choosing = [each for each in entries if _moves_strips(each)]
        found = {}
        for key, row in gone.iterrows():
            read = last[READS + key]
            found[key] = {
                **{name: row[name] for name in ("recording_id", "time_point", "start_s")},
                "reader": reads[key].get("reader", read.user),
                "read_utc": read.minute_utc,
                **_as_read(row, reads[key]),
                "replaced_by": _causes(choosing, row, read.step),
            }
        return pd.DataFrame.from_dict(found, orient="index")

    return study.cached("replaced reads", build)


def _moves_strips(entry: Entry) -> bool:
    if entry.target == PROTOCOL:
        return entry.field in _CHOOSING_SECTIONS and entry.old is not None
    if entry.target.startswith(f"{MANIFEST}/"):
        return entry.field in ("dose_time", TIME_ZONE)
    return entry.target.startswith(EDITS)


def _causes(choosing: list[Entry], row: Any, read_step: int) -> str:
    """The steps between the analysis that last chose the strip and the one that did not.

    1.0.0 noted neither: there they are those since the read, or else the last before it.
    """
    own = (PROTOCOL, EDITS + row["recording_id"], f"{MANIFEST}/{row['recording_id']}")
    entries = [each for each in choosing if each.target in own or each.field == TIME_ZONE]
    chosen_at, replaced_at = row.get(CHOSEN_AT), row.get(REPLACED_AT)
    entries = [each for each in entries if pd.isna(replaced_at) or each.step <= replaced_at]
    if pd.isna(chosen_at):
        chosen_at = min(read_step, entries[-1].step - 1) if entries else 0
    since = (each for each in entries if each.step > chosen_at)
    steps = [list(step) for _, step in groupby(since, lambda entry: entry.step)]
    return "; ".join(map(_cited, steps)) or _NO_STEP


def _cited(step: list[Entry]) -> str:
    first = step[0]
    why = f", “{first.reason}”" if first.reason else ""
    who = f"{first.user}, {first.time_utc[:10]}{why}"
    return f"Step {first.step}, {step_in_words(step)} ({who})"


def _as_read(row: Any, read: Mapping[str, Any]) -> dict[str, Any]:
    verdict = read.get("verdict", "")
    placed = {} if verdict == UNMEASURABLE else read.get("calipers", row)
    at = {name: placed.get(name, float("nan")) for name in CALIPER_NAMES}
    rr_ms = read.get("values", {}).get("rr_ms", row["rr_ms"])
    return {"verdict": verdict, **intervals(at, rr_ms)}
