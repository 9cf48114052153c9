"""Keep a study's APCs up to date with its settings, beats and episodes."""

from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from overread.atrial import apcs
from overread.atrial.apcs import WAVE_MS, Apcs, find_apcs
from overread.atrial.settings import WHOLE
from overread.ecg.beats import AF
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.settings import to_plain
from overread.project.transaction import Transaction
from overread.study.beat_store import analysed_holters, beats_version, final_beats, final_episodes
from overread.study.recordings import LEAD_SEPARATOR, open_recording, recording_table
from overread.study.stamps import digest
from overread.study.study import Study
from overread.study.threads import each_on_a_thread

SEARCHES = "apc_searches"
_COLUMNS = {"recording_id": str, "stamp": str, "leads": str, "searched_s": float}


def _searches(study: Study) -> pd.DataFrame:
    table = study.project.table(SEARCHES).reindex(columns=list(_COLUMNS)).astype(_COLUMNS)
    return table.set_index("recording_id", drop=False).rename_axis(None)


def _has_af(study: Study, recording_id: str) -> bool:
    return any(each.kind == AF for each in final_episodes(study, recording_id))


def holters_with_af(study: Study) -> list[str]:
    return [key for key in analysed_holters(study).index if _has_af(study, key)]


def wanted_stamp(study: Study, recording_id: str) -> str:
    """Empty where there is nothing to search."""
    settings = study.protocol.atrial
    if settings.search != WHOLE and not _has_af(study, recording_id):
        return ""
    used = {key: value for key, value in to_plain(settings).items() if key != "triggering"}
    return digest(apcs.VERSION, used, beats_version(study, recording_id))


def is_stale(study: Study, recording_id: str) -> bool:
    stored: str = _searches(study)["stamp"].get(recording_id, "")
    return stored != wanted_stamp(study, recording_id)


def stored_apcs(study: Study, recording_id: str) -> Apcs | None:
    """As the last search left them."""
    searches = _searches(study)
    if recording_id not in searches.index:
        return None
    row, table = searches.loc[recording_id], study.project.table(f"apcs/{recording_id}")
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
    """For each recording, a stamp and what was found; None forgets its search."""
    rows = _searches(study).drop(list(searches), errors="ignore").to_dict("records")
    for key, search in searches.items():
        change.drop_signal(f"apc/{key}")
        if search is None:
            change.drop_table(f"apcs/{key}")
            continue
        stamp, found = search
        values = (key, stamp, LEAD_SEPARATOR.join(found.leads), found.searched_s)
        rows.append(dict(zip(_COLUMNS, values, strict=True)))
        change.put_table(f"apcs/{key}", found.table)
        if len(found.table):
            change.put_signal(f"apc/{key}", found.waves_uv.reshape(-1, len(WAVE_MS)))
    table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
    change.put_table(SEARCHES, table.sort_values("recording_id"))


def analyse_atria(
    study: Study, progress: Progress = no_progress, recording_ids: Collection[str] | None = None
) -> list[OverreadError]:
    """Search what is stale, in these recordings or in all. Gives the errors of their files."""

    def work(key: str, report: Progress) -> None:
        search = None
        if stamp := wanted_stamp(study, key):
            source = open_recording(study, key), final_beats(study, key)
            search = stamp, find_apcs(*source, study.protocol.atrial, report)
        with study.project.transaction() as change:
            if key in recording_table(study).index:
                put_apcs(study, change, {key: search})

    asked = analysed_holters(study).index if recording_ids is None else recording_ids
    stale = [key for key in asked if is_stale(study, key)]
    return each_on_a_thread(stale, work, progress, "Looking for atrial beats")
