"""Reads, queues, blinding and re-reads, with no window."""

from dataclasses import replace

import numpy as np
import pytest

from overread.ecg.beats import AF, Beats, Episode
from overread.ecg.calipers import Calipers
from overread.ecg.errors import OverreadError
from overread.ecg.median import MedianBeat
from overread.ecg.recording import StoredAnalysis
from overread.study.ecgs import automatic_table, coded_ecg, load_ecg, measured
from overread.study.pipeline import analyse, stale_recordings
from overread.study.pipeline.publisher import Publisher
from overread.study.pipeline.tasks import Inputs, Outcome
from overread.study.reading import (
    ALL,
    BASELINE,
    HIDDEN,
    PREVIOUS,
    Reading,
    Source,
    blind,
    build_queue,
    comparison_id,
    draw_sample,
    ecg_table,
    file_calipers,
    read_history,
    reader_variability,
    samples,
    set_reader,
    single_beats,
    unblind,
)
from overread.study.reading.from_file import starting_read
from overread.study.study import Study
from support.reads import save_correction, save_without_beat


@pytest.fixture
def ids(study):
    return list(build_queue(study, Source(ALL)).ids)


def lengthen(reading, by_ms):
    save_correction(reading, reading.calipers.moved("t_end_ms", reading.calipers.t_end_ms + by_ms))


def measure_in(study, lead):
    protocol = study.protocol
    study.set_protocol(replace(protocol, measurement=replace(protocol.measurement, lead=lead)))
    assert analyse(study) == []


def test_the_table_follows_every_kind_of_read_and_its_undoing(study, ids):
    before = ecg_table(study)
    a, b, c = (Reading(study, ecg_id) for ecg_id in ids[:3])
    lengthen(a, 12)
    a.toggle_flag("Notched T")
    a.toggle_flag("Flat T")
    a.set_comment(" see V2 ")
    b.mark_unmeasurable("Flat T wave")
    save_correction(c, replace(c.calipers, t_end_ms=None))
    first, second, third = (ecg_table(study).loc[ecg_id] for ecg_id in ids[:3])
    assert first["qt_ms"] == pytest.approx(before.at[ids[0], "qt_ms"] + 12)
    assert first["r_amplitude_uv"] == pytest.approx(before.at[ids[0], "r_amplitude_uv"], abs=0.1)
    assert list(first[["status", "flags", "comment", "reader"]]) == [
        *("corrected", "Flat T; Notched T", "see V2", study.user)
    ]
    assert second[["qt_ms", "pr_ms", "t_amplitude_uv"]].isna().all()
    assert second["reason"] == "marked unmeasurable: Flat T wave"
    assert third[["qt_ms", "t_amplitude_uv"]].isna().all()
    assert "T end removed by the reader" in third["reason"]
    while study.undo():
        ecg_table(study)
    assert ecg_table(study).equals(before)


def test_what_was_accepted_outlives_an_analysis_before_or_after(study, ids):
    early, late = Reading(study, ids[0]), Reading(study, ids[1])
    seen = ecg_table(study).loc[ids[:3], ["qt_ms", "qtcf_ms", "qrs_ms"]]
    early.accept()
    measure_in(study, "V1")
    late.accept()
    now = ecg_table(study).loc[ids[:3], seen.columns]
    assert np.allclose(now[:2], seen[:2])
    assert not np.allclose(now[2:], seen[2:])
    assert list(ecg_table(study).loc[ids[:2], "status"]) == ["accepted"] * 2
    again = Reading(study, ids[1])
    assert np.array_equal(again.ecg.median.signal_uv, late.ecg.median.signal_uv)
    assert again.ecg.automatic == late.ecg.automatic


def test_only_a_read_in_force_holds_an_old_measurement(study, ids):
    noted, read = Reading(study, ids[0]), Reading(study, ids[1])
    noted.toggle_flag("Flat T")
    read.accept()
    before = automatic_table(study).loc[ids[:2], "qt_ms"]
    measure_in(study, "V1")
    assert list(automatic_table(study).loc[ids[:2], "qt_ms"] == before) == [False, True]
    assert stale_recordings(study) == []
    read.reset()
    assert stale_recordings(study) == [automatic_table(study).at[ids[1], "recording_id"]]
    assert analyse(study) == stale_recordings(study) == []
    assert automatic_table(study).at[ids[1], "qt_ms"] != before[ids[1]]


def test_a_note_does_not_take_over_a_colleagues_read(study, ids):
    set_reader(study, "A")
    Reading(study, ids[0]).accept()
    set_reader(study, "B")
    Reading(study, ids[0]).set_comment("Agreed")
    assert ecg_table(study).at[ids[0], "reader"] == "A"


def test_a_beat_left_out_changes_the_median_but_not_the_readers_caliper(study, project, ids):
    reading = Reading(study, ids[0])
    whole, beat = reading.ecg, int(np.flatnonzero(reading.ecg.used)[1])
    lengthen(reading, 9)
    save_without_beat(reading, beat)
    assert not reading.ecg.used[beat]
    assert reading.calipers.t_end_ms == whole.automatic.t_end_ms + 9
    assert reading.calipers.qrs_onset_ms == pytest.approx(whole.automatic.qrs_onset_ms, abs=3)
    assert not np.array_equal(reading.ecg.median.signal_uv, whole.median.signal_uv)
    with Study(project, write=False) as other:
        kept = Reading(other, ids[0])
        assert np.array_equal(kept.ecg.median.signal_uv, reading.ecg.median.signal_uv)
    with pytest.raises(OverreadError, match="no median"):
        for _ in reading.ecg.used:
            save_without_beat(reading, int(np.flatnonzero(reading.ecg.used)[0]))
    reading.reset()
    assert np.array_equal(reading.ecg.used, whole.used)
    assert reading.calipers == whole.automatic


def test_in_af_a_beat_left_out_keeps_the_rr_and_putting_it_back_restores_all(study, ids):
    ecg = load_ecg(study, ids[0])
    fs, labels = ecg.strip.fs, np.array(list("NNS" * 9)[: len(ecg.used)])
    beats = Beats.given(fs, np.rint(ecg.beat_times_s * fs).astype(int), labels)
    beats = replace(beats, episodes=(Episode(0, 10, AF),))
    in_af = measured(ecg.strip, beats, study.protocol.measurement, {"start_s": 0.0})
    publisher = Publisher(study, [], lambda _: None)
    publisher.add(Outcome("R0001", Inputs("", "", "in AF", 0), ecgs=[coded_ecg("R0001", in_af)]))
    publisher.finish()
    (ecg_id,) = automatic_table(study).query("recording_id == 'R0001'").index
    reading = Reading(study, ecg_id)
    whole, beat = reading.ecg, int(np.flatnonzero(reading.ecg.used)[1])
    save_without_beat(reading, beat)
    assert reading.ecg.used.sum() == whole.used.sum() - 1
    assert reading.ecg.rr_ms == pytest.approx(whole.rr_ms, abs=0.3)
    assert reading.calipers.p_onset_ms is None
    save_without_beat(reading, beat)
    assert reading.calipers == whole.automatic


def test_single_beats_lie_on_their_median(study, ids):
    ecg = load_ecg(study, ids[0])
    typical = np.nanmedian(single_beats(ecg, ecg.median)[ecg.used], axis=0)
    assert np.abs(typical - ecg.median.signal_uv).mean() < 12


def test_the_files_calipers_are_moved_to_our_clock(study, ids):
    ecg = load_ecg(study, ids[0])
    ours, offset_ms = ecg.median, 437.4
    theirs = MedianBeat(
        ours.signal_uv[:2, ::2], ours.leads[:2], ours.fs / 2, ours.first_ms + offset_ms
    )
    stored = Calipers(qrs_onset_ms=offset_ms - 33, t_end_ms=offset_ms + 350)
    found = file_calipers(replace(ecg, device=StoredAnalysis({}, stored, theirs)))
    assert found.by_waveform
    assert found.calipers.placed() == pytest.approx({"qrs_onset_ms": -33, "t_end_ms": 350}, abs=0.3)
    start = starting_read(found.calipers, ecg.automatic)
    assert (start.t_peak_ms, start.p_end_ms) == (ecg.automatic.t_peak_ms, None)

    unlike = replace(theirs, signal_uv=np.random.default_rng(1).normal(0, 300, (2, 600)))
    found = file_calipers(replace(ecg, device=StoredAnalysis({}, stored, unlike)))
    assert not found.by_waveform
    assert found.calipers.t_end_ms == pytest.approx(ecg.automatic.qrs_onset_ms + 383)


def test_baseline_and_previous_are_the_subjects_own(study, ids):
    table = automatic_table(study)
    baseline = table.loc[comparison_id(study, ids[7], BASELINE)]
    assert baseline["time_h"] <= 0 < table.at[ids[7], "time_h"]
    assert baseline["recording_id"] == table.at[ids[7], "recording_id"]
    assert comparison_id(study, ids[7], PREVIOUS) == ids[6]
    assert comparison_id(study, ids[8], PREVIOUS) is None


def test_the_natural_queue_is_worst_first_and_skips_what_is_read(study):
    queue = build_queue(study, Source())
    rows = automatic_table(study).loc[queue.ids]
    assert rows["bucket"].map({"low": 0, "average": 1, "good": 2}).is_monotonic_increasing
    assert all(each["risk"].is_monotonic_decreasing for _, each in rows.groupby("bucket"))
    queue = build_queue(study, Source(ALL))
    Reading(study, queue.ids[1]).accept()
    assert queue.next_unread(study, queue.ids[0]) == queue.ids[2]
    assert queue.next_unread(study, queue.ids[-1]) == queue.ids[0]


def test_blinding_shuffles_within_subjects_and_is_audited(study, ids):
    Reading(study, ids[0]).set_comment("SIM01 at 2 h")
    blind(study)
    Reading(study, ids[0]).set_comment("odd T")
    shuffled = build_queue(study, Source(ALL)).ids
    subjects = automatic_table(study).loc[shuffled, "subject"]
    assert (subjects != subjects.shift()).sum() == subjects.nunique()
    assert [each for each in shuffled if each in ids[:8]] != ids[:8]
    assert list(shuffled) == list(build_queue(study, Source(ALL)).ids)
    told = read_history(study, ids[0])
    assert told.at[0, "change"] == f"comment: {HIDDEN} → odd T"
    assert set(told["time_utc"]) == {HIDDEN}

    set_reader(study, "Someone else")
    assert study.blinded
    unblind(study, "Reading is complete")
    last = study.log.entries()[-1]
    assert (last.action, last.reason) == ("Leave blinded mode", "Reading is complete")
    assert study.undo() is None
    assert "SIM01" in read_history(study, ids[0]).at[0, "change"]


def test_rereads_keep_both_reads_and_give_the_differences(study, ids):
    assert reader_variability(study).empty
    with pytest.raises(OverreadError, match="Read more"):
        draw_sample(study, 1, 7)
    set_reader(study, "A")
    for ecg_id in ids[:10]:
        lengthen(Reading(study, ecg_id), 10)
    first = ecg_table(study)
    names = [draw_sample(study, 4, seed) for seed in (7, 7, 8)]
    drawn, same, other = (list(samples(study)[name].first_reads) for name in names)
    assert drawn == same != other

    for reader, moves_ms in (("A", (8, 10, 12, 14)), ("B", (1, 5, 3, None))):
        set_reader(study, reader)
        for ecg_id, by_ms in zip(drawn, moves_ms, strict=True):
            again = Reading(study, ecg_id, names[0])
            assert again.calipers == again.ecg.automatic
            assert read_history(study, ecg_id, names[0]).empty
            lengthen(again, by_ms) if by_ms else again.mark_unmeasurable("Flat T wave")
    assert ecg_table(study).equals(first)
    found = reader_variability(study).set_index(["kind", "interval"])
    figures = ["n", "one_sided", "mean_ms", "sd_ms", "upper_ms"]
    assert list(found.loc[("inter-reader", "QT"), figures]) == pytest.approx([3, 1, -7, 2, -3.08])
    assert found.at[("intra-reader", "QT"), "mean_ms"] == pytest.approx(1)
    assert found.at[("intra-reader", "QRS"), "sd_ms"] == 0
