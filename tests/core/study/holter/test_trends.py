"""QT along a Holter."""

from dataclasses import replace

import numpy as np

from overread.ecg.beats import AF, Episode
from overread.study.holter import (
    final_beats,
    measured_further,
    still_true,
    store_trend,
    stored_trend,
)
from overread.study.reading import ecg_table
from overread.study.recordings import open_recording, recording_table


def test_the_trend_agrees_with_the_strips_and_redoes_only_what_changed(study):
    key, protocol = recording_table(study).index[0], study.protocol
    recording, beats = open_recording(study, key), final_beats(study, key)
    empty = still_true(study, stored_trend(study, key), beats, recording.duration_s)
    begun = measured_further(study, empty, recording, beats, budget_s=0)
    assert (len(empty), empty["done"].sum(), begun["done"].sum()) == (9, 0, 1)
    store_trend(study, key, whole := measured_further(study, begun, recording, beats))
    strips = ecg_table(study).query("recording_id == @key")
    assert abs(whole["qtcf_ms"].median() - strips["qtcf_ms"].median()) < 10

    label = np.where((beats.time_s > 86) & (beats.time_s < 88), "V", beats.label)
    edited = replace(beats, label=label, episodes=(Episode(200, 220, AF),))
    left = still_true(study, stored_trend(study, key), edited, recording.duration_s)
    assert left.loc[~left["done"], "start_s"].tolist() == [85, 205]
    assert left.loc[~left["done"], "qt_ms"].isna().all()
    in_af = measured_further(study, left, recording, edited).set_index("start_s").loc[205]
    assert np.isnan(in_af["qt_ms"])
    assert in_af["noise_uv"] > 0

    other = replace(protocol, measurement=replace(protocol.measurement, lead="II"))
    assert not still_true(study.under(other), whole, beats, recording.duration_s)["done"].any()
