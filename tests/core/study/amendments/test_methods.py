"""A study keeps its methods under a later release, until a person moves all of it."""

import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import overread
from overread.bins.settings import Period
from overread.ecg.errors import MethodError, OverreadError, ProjectError
from overread.quality.rules import PAPER_RULES
from overread.quality.settings import QualitySettings
from overread.study import Study
from overread.study.amendments import MethodMove, amendment_table, foresee, newer_methods
from overread.study.amendments.methods import all_methods
from overread.study.atrial import apc_table
from overread.study.bins import bins_export, chosen_templates, correct_template
from overread.study.bins.stage import BIN_METHOD
from overread.study.ecgs import calipers_of
from overread.study.exports import export_table
from overread.study.holter import final_beats, relabel_beat
from overread.study.pipeline import STAGES, analyse, stale_recordings
from overread.study.reading import Reading, ecg_table
from overread.study.results import replaced_reads
from overread.study.stages import BEAT_METHOD, CALIPER_METHOD
from overread.study.stages import methods as versions
from overread.study.strips import open_noise_map
from releases import promises
from support import later_release, victim
from support.cli import run
from support.later_release import LATER_T_END_MS, raise_version
from support.pdf import pdf_text
from support.reads import save_correction, save_without_beat

RELEASED = Path(promises.__file__).with_name("1.0.0") / "project.h5"
BUCKETS_OF_1_0_0 = ["good", "good", "good", "good", "good"]


@pytest.fixture
def released(tmp_path):
    return Path(shutil.copy(RELEASED, tmp_path))


def results(project):
    with Study(project, write=False) as study:
        return export_table(study), bins_export(study), apc_table(study)


def assert_same(now, then):
    for a, b in zip(now, then, strict=True):
        pd.testing.assert_frame_equal(a, b)


def read_three(study):
    """Gives their ids."""
    corrected, accepted, refused = (
        Reading(study, key) for key in ecg_table(study).index[[0, 4, 9]]
    )
    save_correction(
        corrected, corrected.calipers.moved("t_end_ms", corrected.calipers.t_end_ms + 20)
    )
    accepted.accept()
    refused.mark_unmeasurable("Flat T wave")
    return [corrected.ecg_id, accepted.ecg_id, refused.ecg_id]


def test_a_project_of_1_0_0_has_the_same_numbers_under_any_methods(released, monkeypatch):
    before = results(released)
    assert len(before[1]) and len(before[2]) and not before[0]["stale"].any()
    assert before[0]["bucket"].tolist() == BUCKETS_OF_1_0_0
    raise_version(monkeypatch, *all_methods())
    assert_same(results(released), before)
    with Study(released) as study:
        assert not [key for stage in STAGES for key in stage.stale(study)]
        assert analyse(study) == []
    assert released.read_bytes() == RELEASED.read_bytes()


def test_run_with_nothing_new_changes_no_byte_under_other_methods(project, monkeypatch):
    assert run("bins", project, "--from", "0s", "--to", "2m", "--qtci").code == 0
    before, tables = project.read_bytes(), results(project)
    raise_version(monkeypatch, *all_methods())
    result = run("run", project.with_name("manifest.csv"), "--project", project)
    assert (result.code, result.err) == (0, "")
    assert project.read_bytes() == before
    assert_same(results(project), tables)


def test_other_weights_are_another_method_at_the_same_version(study, monkeypatch):
    assert newer_methods(study) == []
    monkeypatch.setattr(versions, "_weights_hash", lambda names: "0" * 16 if names else "")
    assert len(newer_methods(study)) == 5
    assert stale_recordings(study) == []


def test_new_recordings_wait_rather_than_mix_methods(project, monkeypatch):
    before = overread.read_results(project)
    later_release.with_later_t_ends(monkeypatch)
    shutil.copy(project.with_name("SIM01-1.ecg"), project.with_name("new.ecg"))
    with project.with_name("manifest.csv").open("a") as manifest:
        manifest.write("new.ecg,SIM07,1,Placebo,200s,\n")
    result = run("run", project.with_name("manifest.csv"), "--project", project)
    assert result.code == 1
    assert "Median beats and calipers" in result.err and "overread methods" in result.err
    pd.testing.assert_frame_equal(overread.read_results(project), before)
    result = run("methods", project, "--update", "--reason", "For the new subject")
    assert "Not compared, as new or stale before: 1 recording." in result.out
    assert len(overread.read_results(project)) == len(before) + 4


def test_edits_that_need_a_lost_method_are_refused_and_others_are_not(study, monkeypatch):
    later_release.with_later_t_ends(monkeypatch)
    reading = Reading(study, ecg_table(study).index[0])
    with pytest.raises(MethodError):
        save_without_beat(reading, int(reading.ecg.used.argmax()))
    with pytest.raises(MethodError):
        open_noise_map(study, "R0001")
    reading.accept()
    measurement = replace(study.protocol.measurement, lead="II")
    effects = foresee(study, replace(study.protocol, measurement=measurement)).effects
    assert "no longer has the study's methods" in effects[-1]
    relabel_beat(study, "R0002", int(final_beats(study, "R0002").sample[5]), "V")
    assert [type(error) for error in analyse(study)] == [MethodError]
    assert stale_recordings(study) == ["R0002"]


def test_only_the_methods_that_the_work_needs_must_be_the_same(study, monkeypatch):
    before = ecg_table(study)
    later_release.with_other_strips(monkeypatch)
    raise_version(monkeypatch, BEAT_METHOD)
    measurement = replace(study.protocol.measurement, lead="II")
    study.set_protocol(replace(study.protocol, measurement=measurement))
    assert analyse(study) == []
    assert list(ecg_table(study).index) == list(before.index)
    assert not ecg_table(study)["qt_ms"].equals(before["qt_ms"])


def test_a_move_takes_all_arms_keeps_reads_and_tells_the_shifts(project, monkeypatch, tmp_path):
    with Study(project) as study:
        read = read_three(study)
    before, untouched = overread.read_results(project).set_index("ecg_id"), project.read_bytes()
    later_release.with_later_t_ends(monkeypatch)
    assert "has other methods" in run("methods", project).out
    assert run("methods", project, "--update").code == 1
    preview = run("methods", project, "--preview", "--csv", tmp_path / "shifts.csv")
    assert "nothing was changed" in preview.out and project.read_bytes() == untouched

    assert run("methods", project, "--update", "--reason", "Agreed with the sponsor").code == 0
    after = overread.read_results(project).set_index("ecg_id")
    moved_ms = (after["qt_ms"] - before["qt_ms"]).drop(read)
    assert moved_ms.tolist() == pytest.approx([LATER_T_END_MS] * 21)
    columns = ["status", "qt_ms", "qtcf_ms", "reader"]
    pd.testing.assert_frame_equal(after.loc[read, columns], before.loc[read, columns])
    shifts = pd.read_csv(tmp_path / "shifts.csv").set_index(["arm", "interval"])
    # Of 12 time points, two are half read and move half as far.
    assert shifts.at[("All", "QT"), "shift_ms"] == pytest.approx(LATER_T_END_MS * 11 / 12, abs=0.01)
    assert shifts.at[("All", "QRS"), "largest_ms"] == 0
    assert shifts.xs("QT", level="interval")["n"].tolist() == [12, 6, 6]

    assert overread.verify_project(project) == [] and not after["stale"].any()
    assert [path.name for path in project.parent.glob("trial.h5*")] == ["trial.h5"]
    assert "has this release's methods" in run("methods", project, "--update", "--reason", "x").out
    with Study(project) as study:
        (row,) = amendment_table(study).itertuples()
        assert row.reason == "Agreed with the sponsor"
        assert row.changes.count("Median beats and calipers: ") == 1
        Reading(study, read[1]).reset()
        assert analyse(study) == []
        shift_ms = ecg_table(study).at[read[1], "qt_ms"] - before.at[read[1], "qt_ms"]
        assert shift_ms == pytest.approx(LATER_T_END_MS)
    assert run("export", project, "--pdf", tmp_path / "report.pdf").code == 0
    assert "Shifts from the move to newer methods" in pdf_text(tmp_path / "report.pdf")


def test_read_strips_stay_in_the_results_when_the_new_method_chooses_others(project, monkeypatch):
    with Study(project) as study:
        read, before = read_three(study), ecg_table(study)
        later_release.with_other_strips(monkeypatch)
        move = MethodMove(study, "Newer choice of strips")
        move.apply()
    assert "Now picked by hand, to keep their reads: 3 strips." in move.remarks
    with Study(project) as study:
        after = ecg_table(study)
        assert len(after) == len(before) and len(after.index.difference(before.index)) > 12
        pd.testing.assert_series_equal(after["qt_ms"][read], before["qt_ms"][read])
        assert replaced_reads(study).empty
        moving = [each for each in study.log.entries() if each.reason == "Newer choice of strips"]
        assert len({each.step for each in moving}) == 1


def test_a_project_of_1_0_0_moves_with_every_kind_of_read(released, monkeypatch):
    before = results(released)
    raise_version(monkeypatch, *all_methods())
    assert run("methods", released, "--update", "--reason", "All new").code == 0
    ecgs, templates, apcs = results(released)
    read = before[0]["status"] != "automatic"
    assert 0 < read.sum() < len(read)
    assert set(before[0]["findings_status"]) == {"not looked for"}
    assert set(ecgs["findings_status"]) == {"unconfirmed"}
    kept = [name for name in before[0] if "finding" not in name]
    assert_same([ecgs.loc[read, kept], apcs], [before[0].loc[read, kept], before[2]])
    assert list(ecgs["qt_ms"][~read]) == pytest.approx(list(before[0]["qt_ms"][~read]), abs=12)
    assert list(templates["status"]) == list(before[1]["status"])
    corrected = before[1]["status"] == "corrected"
    assert corrected.any()
    assert list(templates["qt_ms"][corrected]) == list(before[1]["qt_ms"][corrected])
    assert overread.verify_project(released) == []
    with Study(released) as study:
        assert newer_methods(study) == []
        assert study.protocol.quality == QualitySettings(rules=PAPER_RULES, check_percent=0)
        assert not study.protocol.measurement.serial
        assert not study.protocol.measurement.matched
        assert study.protocol.extraction.rule == "paper"


def test_a_template_keeps_its_read_when_only_its_automatic_calipers_move(study, monkeypatch):
    bins = replace(study.protocol.bins, periods=(Period("All", "-3m", "5m"),))
    study.set_protocol(replace(study.protocol, bins=bins))
    assert analyse(study) == []
    row = chosen_templates(study).iloc[0]
    correct_template(study, row, calipers_of(row).moved("t_end_ms", row["t_end_ms"] + 30))
    bin_period = BIN_METHOD.code.bin_period

    def later(*arguments):
        binned = bin_period(*arguments)
        binned.templates["t_end_ms"] += 8
        return binned

    monkeypatch.setattr(BIN_METHOD.code, "bin_period", later)
    raise_version(monkeypatch, BIN_METHOD)
    move = MethodMove(study, "Newer bins")
    move.apply()
    assert (
        move.shifts.set_index(["arm", "interval"]).at[("All", "QT in RR bins"), "largest_ms"] == 8
    )
    with Study(study.project.path) as moved:
        now = chosen_templates(moved).iloc[0]
        assert (now["status"], now["t_end_ms"]) == ("corrected", row["t_end_ms"] + 30)


def test_a_missing_holter_stops_the_whole_move(project, monkeypatch):
    before = project.read_bytes()
    project.with_name("SIM02-1.ecg").unlink()
    later_release.with_later_t_ends(monkeypatch)
    result = run("methods", project, "--update", "--reason", "Newer")
    assert result.code == 1
    assert "SIM02-1.ecg: is no longer there" in result.err and "move together" in result.err
    assert project.read_bytes() == before
    assert not project.with_name("trial.h5-new").exists()


def test_no_edit_slips_in_while_a_move_waits(study, monkeypatch):
    raise_version(monkeypatch, CALIPER_METHOD)
    reading, move = Reading(study, ecg_table(study).index[0]), MethodMove(study, "Newer")
    with pytest.raises(ProjectError, match="is being moved"):
        reading.accept()
    with pytest.raises(OverreadError, match="is being moved"):
        MethodMove(study, "Twice")
    move.discard()
    reading.accept()
    assert reading.read.verdict == "accepted"


def test_a_killed_move_leaves_the_old_study_and_can_be_made_again(project, monkeypatch):
    before = project.read_bytes()
    process = victim.processes().Process(target=victim.move, args=(project,))
    process.start()
    process.join()
    assert process.exitcode == victim.KILLED and project.with_name("trial.h5-new").exists()
    assert project.read_bytes() == before
    later_release.with_later_t_ends(monkeypatch)
    assert run("methods", project, "--update", "--reason", "Again").code == 0
    assert overread.verify_project(project) == []
