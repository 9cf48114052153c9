"""Keep a study's APCs up to date with its settings, beats and episodes."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from overread.atrial import apcs
from overread.atrial.apcs import WAVE_MS, Apcs, find_apcs
from overread.atrial.doubts import FAINT
from overread.atrial.settings import WHOLE
from overread.ecg.progress import Progress
from overread.ecg.settings import to_plain
from overread.project.transaction import Transaction
from overread.study.holter import af_episodes, analysed_holters, beats_version, final_beats
from overread.study.recordings import LEAD_SEPARATOR, open_recording
from overread.study.stages import Method, Recordings, Store, ThreadedStage, by_key, digest
from overread.study.study import Study

APC_METHOD = Method("apcs", "Atrial premature beats", apcs)
SEARCHES = "apc_searches"
_COLUMNS = {"recording_id": str, "digest": str, "leads": str, "searched_s": float}


def _searches(study: Study) -> pd.DataFrame:
    table = study.project.table(SEARCHES).reindex(columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.set_index("recording_id", drop=False).rename_axis(None)


def holters_with_af(study: Study) -> list[str]:
    """The ids of the analysed Holters that have an episode, with edits applied."""
    return [key for key in analysed_holters(study).index if af_episodes(study, key)]


def is_searched(study: Study, recording_id: str) -> bool:
    """Whether the protocol asks for any part of this Holter to be searched."""
    return study.protocol.atrial.search == WHOLE or bool(af_episodes(study, recording_id))


def stored_apcs(study: Study, recording_id: str) -> Apcs | None:
    """As the last search left them."""
    searches = _searches(study)
    if recording_id not in searches.index:
        return None
    row, table = searches.loc[recording_id], study.project.table(f"apcs/{recording_id}")
    if "doubt" not in table:  # Version 1 of the method doubted a wave for one reason only.
        table = table.assign(doubt=np.where(table["doubtful"], FAINT, "")).astype({"doubt": str})
    leads, waves_uv = (
        row["leads"].split(LEAD_SEPARATOR),
        study.project.signal(f"apc/{recording_id}"),
    )
    waves_uv = np.zeros(0, np.float32) if waves_uv is None else waves_uv
    shaped = waves_uv.reshape(len(table), len(leads), len(WAVE_MS))
    return Apcs(table, shaped, tuple(leads), row["searched_s"])


def put_apcs(
    study: Study, change: Transaction, searches: Mapping[str, tuple[str, Apcs] | None]
) -> None:
    """For each recording, the digest of its inputs and what was found; None forgets its search."""
    rows = _searches(study).drop(list(searches), errors="ignore").to_dict("records")
    for key, search in searches.items():
        change.drop_signal(f"apc/{key}")
        if search is None:
            change.drop_table(f"apcs/{key}")
            continue
        inputs, found = search
        values = (key, inputs, LEAD_SEPARATOR.join(found.leads), found.searched_s)
        rows.append(dict(zip(_COLUMNS, values, strict=True)))
        change.put_table(f"apcs/{key}", found.table)
        if len(found.table):
            change.put_signal(f"apc/{key}", found.waves_uv.reshape(-1, len(WAVE_MS)))
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    change.put_table(SEARCHES, table.sort_values("recording_id"))


class _Apcs(ThreadedStage):
    """A unit is a Holter's search, by its recording id."""

    title, unit, methods = "looking for atrial beats", "Holter", (APC_METHOD,)
    to_do = "To be searched for atrial beats: {}."

    def digests(self, study: Study, recording_ids: Recordings) -> pd.Series:
        used, tag = to_plain(study.protocol.atrial, brief=True), APC_METHOD.tag(study)
        del used["triggering"]  # It sorts the beats that were found.
        return by_key(
            {
                key: digest(tag, used, beats_version(study, key)) if is_searched(study, key) else ""
                for key in analysed_holters(study, recording_ids).index
            }
        )

    def stored(self, study: Study) -> pd.Series:
        return _searches(study)["digest"]

    def share(self, study: Study) -> float:
        return 0.03

    def methods_needed(self, study: Study, keys: Sequence[str]) -> tuple[Method, ...]:
        return self.methods if any(is_searched(study, key) for key in keys) else ()

    def compute(self, study: Study, key: str, progress: Progress) -> Store:
        if not is_searched(study, key):
            return lambda transaction, _: self.forget(study, transaction, [key])
        source = open_recording(study, key), final_beats(study, key)
        found = find_apcs(*source, study.protocol.atrial, progress)
        return lambda transaction, inputs: put_apcs(study, transaction, {key: (inputs, found)})

    def forget(self, study: Study, transaction: Transaction, recording_ids: Sequence[str]) -> None:
        put_apcs(study, transaction, dict.fromkeys(recording_ids))

    def effects(self, study: Study, amended: Study) -> Iterator[str]:
        yield from super().effects(study, amended)
        if study.protocol.atrial.triggering_s != amended.protocol.atrial.triggering_s:
            yield "Other atrial beats may count as triggering."


APCS = _Apcs()
