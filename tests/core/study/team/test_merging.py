"""Packets come back half read, twice, late, from elsewhere or altered."""

import shutil
from dataclasses import replace
from datetime import UTC, datetime

import h5py
import numpy as np
import pandas as pd
import pytest

import overread
from overread.ecg.errors import ProjectError
from overread.project import audit
from overread.study import Study, team
from overread.study.ecgs import automatic_table, load_ecg, stored_rows
from overread.study.pipeline import analyse
from overread.study.reading import (
    Reading,
    ecg_table,
    read_history,
    read_times,
    reviewed_ecg,
    toggle_finding,
)
from overread.study.results import reader_effort, replaced_reads
from overread.study.signing import COORDINATOR, READER, revoke_key, set_person
from overread.study.upkeep import problems
from support.forgery import rewrite_log
from support.keys import signer
from support.reads import save_without_beat
from support.team import ONE, TWO, code_of, hand_out, read_later, read_packet

CHIEF = signer("Coordinator")


@pytest.fixture
def out(study):
    """Four ECGs in a packet: its path, their ids and their codes."""
    ids = list(ecg_table(study).index[:4])
    return hand_out(study, ONE, ecg_ids=ids)[0], ids, [code_of(study, 1, key) for key in ids]


def moved_ms(study, ids):
    moved = ecg_table(study)["qt_ms"] - automatic_table(study)["qt_ms"]
    return moved[ids].round(6).tolist()


def merges_as_nothing(study, path):
    before = study.project.path.read_bytes()
    (merged,) = team.merge(study, [path])
    assert merged.taken == 0 and "nothing new" in merged.in_words
    assert study.project.path.read_bytes() == before
    return merged


def is_refused(study, paths, cause):
    before, entries = study.project.path.read_bytes(), len(study.log)
    with pytest.raises(ProjectError, match=cause) as refusal:
        team.merge(study, paths)
    assert str(paths[-1]) in str(refusal.value) and "Nothing was merged" in str(refusal.value)
    assert (study.project.path.read_bytes(), len(study.log)) == (before, entries)


def test_only_what_is_new_is_added_and_a_draft_never(study, out, tmp_path):
    path, ids, codes = out
    assert merges_as_nothing(study, path).unread == 4
    with Study(path) as packet:
        reading = Reading(packet, codes[3])
        reading.correct(reading.calipers.moved("t_end_ms", 500))
        toggle_finding(reading, "lbbb")
    assert merges_as_nothing(study, path).drafts == 1

    early = shutil.copy(read_packet(path, 6, codes[:2]), tmp_path / "early.h5")
    (first,) = team.merge(study, [path])
    assert (first.new, first.unread, moved_ms(study, ids)) == (2, 2, [6, 6, 0, 0])
    assert merges_as_nothing(study, path).known == 2

    with Study(read_packet(path, 9, codes[1:3])) as packet:
        Reading(packet, codes[0]).reset()
    (second,) = team.merge(study, [path])
    assert (second.new, second.changed, second.withdrawn, second.unread) == (1, 1, 1, 2)
    assert merges_as_nothing(study, early).older == 2
    assert moved_ms(study, ids) == [0, 9, 9, 0]
    assert list(ecg_table(study)["status"][ids]) == ["automatic", *["corrected"] * 2, "automatic"]
    assert "lbbb" not in ecg_table(study).at[ids[3], "findings"]
    history = read_history(study, ids[1])
    assert list(history["reader"]) == [ONE, ONE] and "QT" in history["change"][0]
    assert problems(study) == []


def test_a_read_comes_in_whole_with_its_median_findings_and_time(study, out):
    path, ids, codes = out
    with Study(path) as packet:
        reading = save_without_beat(Reading(packet, codes[0]), 3)
        toggle_finding(reading, "lbbb")
        reading.accept()
        reading.set_comment("=Wide")
        Reading(packet, codes[1]).mark_unmeasurable("Noise")
        theirs, median = ecg_table(packet).loc[codes], reading.ecg.median
    before = datetime.now(UTC)
    team.merge(study, [path])
    columns = ["status", "qt_ms", "rr_ms", "findings", "findings_reader", "comment", "read_remarks"]
    ours = ecg_table(study).loc[ids]
    pd.testing.assert_frame_equal(ours[columns], theirs[columns].set_axis(ids))
    assert np.array_equal(reviewed_ecg(study, ids[0]).median.signal_uv, median.signal_uv)
    assert all(datetime.fromisoformat(at) < before for at in read_times(study, ids)[ids[0]])
    assert reader_effort(study)[["reader", "steps"]].to_numpy().tolist() == [[ONE, 6]]
    path.unlink()
    assert problems(study) == []


def test_of_two_copies_that_were_both_read_in_each_later_read_is_taken(study, out, tmp_path):
    path, ids, codes = out
    copy = shutil.copy(path, tmp_path / "laptop.h5")
    read_packet(path, 3, codes[:2])
    read_packet(copy, 7, codes[1:3])
    assert [each.taken for each in team.merge(study, [copy, path, copy])] == [2, 1, 0]
    assert moved_ms(study, ids) == [3, 7, 7, 0] and problems(study) == []
    assert team.packet_table(study)["read"].tolist() == [3]


def test_a_clock_that_was_set_back_loses_no_correction(study, out, tmp_path, monkeypatch):
    path, ids, codes = out
    early = shutil.copy(read_packet(path, 3, codes[:1]), tmp_path / "early.h5")
    team.merge(study, [path])
    with monkeypatch.context() as patch:
        clock = type("Clock", (), {"now": staticmethod(lambda zone: datetime(2001, 1, 1))})
        patch.setattr(audit, "datetime", clock)
        read_packet(path, 8, codes[:1])
    team.merge(study, [path, early])
    assert moved_ms(study, ids[:1]) == [8]


def test_a_late_packet_brings_the_median_that_its_reader_saw(study, out):
    path, ids, codes = out
    seen = load_ecg(study, ids[0])
    measurement = replace(study.protocol.measurement, beats="consecutive")
    study.set_protocol(replace(study.protocol, measurement=measurement))
    assert analyse(study) == [] and load_ecg(study, ids[0]).automatic != seen.automatic
    team.merge(study, [read_packet(path, 0, codes[:1])])
    row, shown = ecg_table(study).loc[ids[0]], reviewed_ecg(study, ids[0])
    assert row["qt_ms"] == seen.automatic.intervals(None)["qt_ms"] and row["rr_ms"] == seen.rr_ms
    assert (row["status"], row["read_method"]) == ("accepted", "median")
    assert np.array_equal(shown.median.signal_uv, seen.median.signal_uv)
    merges_as_nothing(study, path)
    assert problems(study) == []


def test_reads_of_strips_that_were_extracted_anew_are_kept_and_can_count_again(study, out):
    path, ids, _ = out
    protocol = study.protocol
    study.set_protocol(replace(protocol, extraction=replace(protocol.extraction, fixed=True)))
    assert analyse(study) == [] and not set(ids) & set(ecg_table(study).index)
    assert team.awaited(study) == {} and problems(study) == []
    (merged,) = team.merge(study, [read_packet(path, 5)])
    assert merged.replaced == 4 and "extracted anew" in merged.in_words
    assert list(replaced_reads(study).loc[ids, "reader"]) == [ONE] * 4
    assert set(ecg_table(study)["status"]) == {"automatic"}
    study.set_protocol(protocol)
    assert analyse(study) == [] and moved_ms(study, ids) == [5] * 4


def test_a_packet_of_another_study_from_the_same_files_stops_the_whole_merge(
    study, out, small_trial, tmp_path
):
    twin = shutil.copytree(small_trial.parent, tmp_path / "twin") / small_trial.name
    with Study(twin) as other:
        (foreign,) = hand_out(other, ONE, ecg_ids=out[1])
    is_refused(study, [read_packet(out[0]), read_packet(foreign)], "packet of another study")


def forge_entry(field, change):
    def forge(entries):
        change(next(each for each in reversed(entries) if each["field"] == field))
        return entries

    return lambda path: rewrite_log(path, forge)


def with_checksums(change):
    def forge(path):
        with Study(path) as packet:
            packet.project.guard = None
            with packet.project.transaction() as transaction:
                change(packet, transaction, stored_rows(packet).index[0])

    return forge


def in_hdf5(name, at, value):
    def change(path):
        with h5py.File(path, "r+") as file:
            file[name][at] = value(file[name][at])

    return change


def flip_in_samples(path):
    with h5py.File(path) as file:
        at = file["coded_signals"].id.get_chunk_info(1).byte_offset + 999
    data = bytearray(path.read_bytes())
    data[at] ^= 1
    path.write_bytes(data)


FAULTS = {
    "cut short": (lambda path: path.write_bytes(path.read_bytes()[:-9000]), "is damaged"),
    "emptied": (lambda path: path.write_bytes(b""), "not an Overread project"),
    "deleted": (lambda path: path.unlink(), "no such project"),
    "a bit of the samples": (flip_in_samples, "is damaged"),
    "the first byte": (in_hdf5("coded_signals", 0, lambda b: b ^ 1), "samples of C.* were changed"),
    "the last byte": (in_hdf5("coded_signals", -1, lambda b: b ^ 1), "samples of C.* were changed"),
    "a column": (in_hdf5("tables/ecgs/t_end_ms", 0, lambda ms: ms + 9), "column t_end_ms"),
    "an entry": (in_hdf5("audit/entry", -1, lambda line: line + b" "), "audit entry"),
    "a strip, with its checksum": (
        with_checksums(
            lambda p, t, c: t.put_signal(f"{c}/strip", p.project.signal(f"{c}/strip") * 2)
        ),
        "its ECGs are not the ones",
    ),
    "a column, with its checksum": (
        with_checksums(lambda p, t, _: t.put_table("ecgs", stored_rows(p).assign(t_end_ms=400.0))),
        "its ECGs are not the ones",
    ),
    "the method": (forge_entry("measurement", lambda e: e["new"].update(lead="V2")), "protocol"),
    "another's step": (
        forge_entry("calipers", lambda e: e.update(user=TWO)),
        "more than the reads",
    ),
    "another's read": (forge_entry("reader", lambda e: e.update(new=TWO)), "a read is not as"),
    "another ECG": (forge_entry("accepted", lambda e: e.update(target="ecg/E1")), "not given"),
    "no number": (forge_entry("calipers", lambda e: e["new"].update(t_end_ms="x")), "no read"),
}


def test_a_damaged_or_altered_packet_is_refused_with_its_cause(study, out, tmp_path):
    read_packet(out[0], 4)
    for number, (change, cause) in enumerate(FAULTS.values()):
        change(path := shutil.copy(out[0], tmp_path / f"{number}.h5"))
        is_refused(study, [path], cause)


def test_a_packet_that_was_only_compressed_anew_is_merged(study, out):
    with h5py.File(read_packet(out[0], 4), "r+") as file:
        samples = file.pop("coded_signals")[()]
        file.create_dataset("coded_signals", data=samples, maxshape=(None,), compression=6)
    assert team.merge(study, out[:1])[0].new == 4


def test_a_reader_whose_key_is_listed_must_have_signed_all_that_is_new(study, out, tmp_path):
    path, ids, codes = out
    set_person(study, CHIEF.name, [COORDINATOR], CHIEF.key)
    set_person(study, ONE, [READER], signer(ONE).key, CHIEF)
    merges_as_nothing(study, path)
    is_refused(study, [read_packet(path, 4, codes[:1])], "is not signed")
    is_refused(
        study, [read_packet(path, 4, [], signer(ONE, 1))], "key that the study does not list"
    )
    signed = read_packet(path, 4, [], signer(ONE))
    forged = shutil.copy(signed, tmp_path / "forged.h5")
    forge_entry("calipers", lambda entry: entry["new"].update(t_end_ms=444.0))(forged)
    is_refused(study, [forged], "signature does not hold")
    assert f"Signed by {ONE}" in team.merge(study, [signed])[0].in_words
    is_refused(study, [read_packet(path, 4, codes[1:2])], "changed after it was signed")

    revoke_key(study, ONE, "Lost", CHIEF)
    assert "Marked as unsigned" in team.merge(study, [path])[0].in_words
    assert team.unsigned_work(study) == [f"1 packet of {ONE} unsigned"]
    set_person(study, ONE, [READER], signer(ONE, 1).key, CHIEF)
    (again,) = team.merge(study, [read_packet(path, 4, [], signer(ONE, 1))])
    assert again.taken == 0 and team.unsigned_work(study) == []
    assert moved_ms(study, ids) == [4, 4, 0, 0] and problems(study) == []


@pytest.mark.parametrize("forgery", ["moved", "dropped"])
def test_verify_finds_a_merged_read_that_was_rewritten_with_the_whole_chain(project, forgery):
    with Study(project) as study:
        team.merge(
            study, [read_packet(hand_out(study, ONE, ecg_ids=ecg_table(study).index[:2])[0])]
        )

    def forge(entries):
        entries[-1]["new"]["read"]["calipers"]["t_end_ms"] -= 12
        return entries if forgery == "moved" else entries[:-1]

    rewrite_log(project, forge)
    assert "is not the one that its reader made" in overread.verify_project(project)[0]


def test_an_undo_in_the_study_takes_no_merged_read_away(study, out):
    path, ids, _ = out
    read_later(Reading(study, ids[0]), 2)
    team.merge(study, [read_packet(path, 5)])
    assert moved_ms(study, ids) == [2, 5, 5, 5]
    while study.next_undo:
        study.undo()
    assert moved_ms(study, ids) == [5, 5, 5, 5]


def test_a_packet_that_fails_to_open_is_not_left_held(out):
    with Study(path := out[0]) as packet:
        entries = len(packet.log)
        packet.index_log()
        read_later(Reading(packet, out[2][0]))
    whole = path.read_bytes()
    in_hdf5("audit/entry", entries - 1, lambda line: line.replace(b"Reader 1", b"Reader 2"))(path)
    with pytest.raises(ProjectError, match="was changed outside") as refusal:
        Study(path)
    path.write_bytes(whole)
    with Study(path) as packet:
        assert packet.project.read_only == "", refusal
