"""Put causes of alerts in a study's automatic results, as an analysis would have."""

from dataclasses import replace

from overread.ecg.beats import Episode
from overread.study.ecgs import ECGS
from overread.study.holter import put_beats, unedited_beats
from overread.study.reading import Reading, ecg_table
from overread.study.recordings import RECORDINGS
from support.reads import save_correction


def ecgs_at(study, recording_id, time_point):
    table = ecg_table(study)
    own = (table["recording_id"] == recording_id) & (table["time_point"] == time_point)
    return list(table.index[own])


def _t_end_for(study, ecg_id, qtcf_ms):
    row = ecg_table(study).loc[ecg_id]
    return row["qrs_onset_ms"] + qtcf_ms * (row["rr_ms"] / 1000) ** (1 / 3)


def plant(study, ecg_id, qtcf_ms=None, **cells):
    if qtcf_ms is not None:
        cells["t_end_ms"] = _t_end_for(study, ecg_id, qtcf_ms)
    table = study.project.table(ECGS).copy()
    for name, value in cells.items():
        table.loc[table["ecg_id"] == ecg_id, name] = value
    with study.project.transaction() as transaction:
        transaction.put_table(ECGS, table)


def correct_to(study, ecg_id, qtcf_ms):
    reading = Reading(study, ecg_id)
    save_correction(reading, replace(reading.calipers, t_end_ms=_t_end_for(study, ecg_id, qtcf_ms)))


def plant_in_holter(study, recording_id, gaps_s=(), episodes=()):
    beats = unedited_beats(study, recording_id)
    for start_s, end_s in gaps_s:
        beats = beats.select((beats.time_s < start_s) | (beats.time_s > end_s))
    beats = replace(beats, episodes=(*beats.episodes, *(Episode(*each) for each in episodes)))
    recordings = study.project.table(RECORDINGS).copy()
    recordings.loc[recordings["recording_id"] == recording_id, "beats_digest"] += "+"
    with study.project.transaction() as transaction:
        put_beats(transaction, recording_id, beats)
        transaction.put_table(RECORDINGS, recordings)
