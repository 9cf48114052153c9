"""An alert never goes unseen, and an acknowledgement covers only what was seen."""

import re
import shutil
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from overread.ecg.errors import EditError
from overread.formats import ishne
from overread.simulate.holter import simulate
from overread.simulate.scenario import Drug, Scenario
from overread.study import Study
from overread.study.alerts import (
    acknowledge,
    alert_table,
    ecg_alerts,
    holters,
    keep_alerts,
    reopen,
    study_alerts,
)
from overread.study.amendments import foresee
from overread.study.holter import add_episode, mark_noise
from overread.study.intake import exclude, remove_recordings
from overread.study.pipeline import analyse
from overread.study.reading import HIDDEN, Source, blind, build_queue, ecg_table
from overread.study.recordings import CELLS, ECG, SUBJECT
from releases import promises
from support.alerts import correct_to, ecgs_at, plant, plant_in_holter
from support.cli import run
from support.secrets import SECRETS


def said(study, *kinds):
    return [each.words for each in study_alerts(study).open if each.kind in kinds or not kinds]


def acknowledge_all(study, note="Seen"):
    acknowledge(study, study_alerts(study).open, note)
    assert said(study) == []


def with_limits(study, **limits):
    return replace(study.protocol, alerts=replace(study.protocol.alerts, **limits))


@pytest.fixture
def long_qt(study):
    """An ECG after the dose with a QTcF of 530, which is on record. Rises raise nothing."""
    assert said(study) == []
    study.set_protocol(with_limits(study, qtcf_rise_ms=200.0))
    plant(study, key := ecgs_at(study, "R0003", "4m")[0], 530)
    keep_alerts(study)
    return key


def test_replicates_are_one_alert_that_heads_the_queue(study, long_qt):
    plant(study, other := ecgs_at(study, "R0003", "4m")[1], 511)
    plant(study, vt := ecgs_at(study, "R0006", "-90s")[1], findings="vt")
    first, second = study_alerts(study).open
    assert (first.words, first.ecg_ids) == ("Ventricular tachycardia", [vt])
    assert second.words == "Long QTcF: 530 ms, the worst of 2 ECGs"
    assert (second.subject, second.when) == ("SIM02", "Period 1, 4m")
    assert (second.ecg_ids, first.rests_on) == ([long_qt, other], "an unread ECG")
    assert (ecg_alerts(study) != "").sum() == 3
    study.set_protocol(replace(study.protocol, quality=replace(study.protocol.quality, rules=())))
    plant(study, ecgs_at(study, "R0001", "4m")[0], t_end_ms=float("nan"))
    ids = build_queue(study, Source()).ids
    assert ecg_table(study).loc[ids[1:4], "bucket"].tolist() == ["good", "good", "low"]
    assert ids[0] == vt and set(ids[1:3]) == {long_qt, other}


@pytest.mark.parametrize(
    ("remove", "why"),
    [
        (lambda study, key: correct_to(study, key, 420), ""),
        (lambda study, key: study.set_protocol(with_limits(study, qtcf_ms=550.0)), ""),
        (lambda study, key: plant(study, key, 420), ""),
        (lambda study, key: exclude(study, ECG, [key], "Noise"), " (excluded)"),
        (lambda study, key: exclude(study, SUBJECT, ["SIM02"], "Left"), " (excluded)"),
        (lambda study, key: plant(study, key, current=False), " (strip replaced)"),
        (lambda study, key: remove_recordings(study, ["R0003"], "Wrong"), " (recording removed)"),
    ],
)
def test_an_alert_outlasts_its_cause_until_it_is_acknowledged(study, long_qt, project, remove, why):
    remove(study, long_qt)
    study.close()
    with Study(project) as again:
        assert said(again) == [f"No longer found{why}: Long QTcF: 530 ms"]
        assert study_alerts(again).open[0].subject == "SIM02"
        acknowledge_all(again)
        reopen(again, study_alerts(again).acknowledged, "Wrong subject")
        assert len(said(again)) == 1 and study_alerts(again).acknowledged == []


def test_an_acknowledgement_covers_nothing_new_or_worse(study, long_qt):
    with pytest.raises(EditError, match="note"):
        acknowledge(study, study_alerts(study).open, " ")
    acknowledge_all(study, " Dose held ")
    last = study.log.entries()[-1]
    assert (last.action, last.reason) == ("Acknowledge alert", "Dose held")
    correct_to(study, long_qt, 533)
    assert said(study) == []
    correct_to(study, long_qt, 545)
    assert said(study) == ["Long QTcF: 545 ms"]
    assert study_alerts(study).open[0].rests_on == "a read ECG"
    correct_to(study, long_qt, 520)
    assert said(study) == ["Long QTcF: 520 ms. No longer found: Long QTcF: 545 ms"]
    shown = study_alerts(study).open
    plant(study, ecgs_at(study, "R0003", "4m")[1], 505)
    assert "2 ECGs" in said(study)[0]
    acknowledge(study, shown, "As it was on the screen")
    assert said(study) == ["Long QTcF: 505 ms"]


def test_a_cause_that_was_acknowledged_as_gone_is_new_when_it_comes_back(study, long_qt):
    correct_to(study, long_qt, 420)
    acknowledge_all(study, "A U wave")
    study.undo()
    assert said(study) == ["Long QTcF: 530 ms"]


def test_a_holters_events_are_one_alert_and_each_must_be_seen(study, project, monkeypatch):
    plant_in_holter(study, "R0002", [(20, 24), (300, 306)])
    (alert,) = [each for each in study_alerts(study).open if each.kind == "pause"]
    assert re.fullmatch(r"Pause: [67]\.\d s, the worst of 2 events", alert.words)
    assert [round(each.time_s, -1) for each in alert.moments] == [300, 20]
    acknowledge_all(study)
    plant_in_holter(study, "R0002", [(500, 503.1)])
    add_episode(study, "R0002", 330, 370)
    (pause,) = said(study, "pause")
    assert said(study, "af") == ["Atrial fibrillation: 40 s"] and "events" not in pause
    mark_noise(study, "R0002", 495, 510)
    assert said(study, "pause") == [f"No longer found: {pause}"]
    acknowledge_all(study)
    add_episode(study, "R0002", 360, 400)
    assert said(study) == ["Atrial fibrillation: 70 s"]

    keep_alerts(study)
    study.close()
    monkeypatch.setattr(holters, "final_beats", None)
    with Study(project) as again:
        assert said(again) == ["Atrial fibrillation: 70 s"]


def test_a_holters_af_is_not_new_where_its_baseline_has_it(study):
    plant(study, before := ecgs_at(study, "R0001", "-90s")[0], findings="af")
    for key in ("R0001", "R0003"):
        plant_in_holter(study, key, episodes=[(300, 360, "AF")])
    found = [(each.subject, list(each.ecg_ids)) for each in study_alerts(study).open]
    assert found == [("SIM02", []), ("SIM01", [before])]


def test_a_long_qtcf_between_the_time_points_is_found(tmp_path):
    drug = Drug(dose_s=60.0, peak_after_s=150.0, qtcf_at_peak_ms=140.0)
    ishne.write(simulate(Scenario(duration_s=300.0, fs=250, drug=drug)).stored, tmp_path / "a.ecg")
    protocol, project = tmp_path / "protocol.toml", tmp_path / "a.h5"
    words = ("run", tmp_path / "a.ecg", "--project", project, "--protocol", protocol)
    protocol.write_text("[extraction]\ntime_points = '40s'\nwindow = '40s'\n")
    assert run(*words).out == "No open alerts.\n"
    protocol.write_text(protocol.read_text() + "[alerts]\nqt_every = 2m\nqtcf_ms = 500 ms\n")
    found = re.search(r"Long QTcF: (\d+) ms, for at least", run(*words).out)
    assert 520 < int(found[1]) < 570


def test_new_thresholds_make_nothing_stale_and_count_at_once(study):
    lower = with_limits(study, holter_slow_bpm=60.0, holter_fast_bpm=90.0, slow_bpm=60.0)
    assert foresee(study, lower).effects == ["No result becomes out of date."]
    study.set_protocol(lower)
    assert {bool(each.ecg_ids) for each in study_alerts(study).open} == {False, True}
    assert analyse(study) == []


def test_no_alert_names_a_treatment_or_tells_the_blinded_a_time(study):
    risen, long = ecgs_at(study, "R0001", "4m")[0], ecgs_at(study, "R0003", "-90s")
    plant(study, risen, 495)
    plant_in_holter(study, "R0004", episodes=[(30, 50, "VF")])
    plant(study, long[0], findings="pause")
    acknowledge(study, study_alerts(study).open[-1:], "SIM02 on Placebo")
    plant(study, long[1], 510)
    cells = [CELLS.change("visit", "Placebo_day", key) for key in ("R0001", "R0003", "R0004")]
    study.edit(cells, "Edit")
    assert not re.search("Placebo|drug", alert_table(study_alerts(study).open).to_csv())
    assert build_queue(study, Source()).ids[1] == risen

    blind(study)
    assert [each.subject for each in study_alerts(study, in_full=True).open[:2]] == ["SIM02"] * 2
    alerts = study_alerts(study)
    table = alert_table([*alerts.open, *alerts.acknowledged])
    assert table["kind"].tolist() == ["vf", "long_qtcf", "pause"] and alerts.has_hidden
    assert not SECRETS.search(table.to_csv()) and not re.search(r"R0|\d:\d\d|base", table.to_csv())
    assert table["note"].iloc[-1] == HIDDEN
    ids = build_queue(study, Source()).ids
    assert list(ids[:2]) == long[::-1]
    with pytest.raises(EditError, match="blinded"):
        acknowledge(study, alerts.open[:1], "Unseen")
    acknowledge(study, alerts.open[1:], "Told the site")
    assert study_alerts(study).acknowledged[0].note == "Told the site"


def test_a_project_of_1_0_0_has_alerts_and_is_not_changed_by_listing_them(tmp_path):
    project = Path(shutil.copy(Path(promises.__file__).with_name("1.0.0") / "project.h5", tmp_path))
    before, result = project.read_bytes(), run("alerts", project)
    assert "Atrial fibrillation: 44 s" in result.out and "no ECG's rhythm" in result.err
    assert project.read_bytes() == before
    assert run("exclude", project, "--subject", "007", "--reason", "Left").code == 0
    assert "No longer found (excluded): Atrial fibrillation" in run("alerts", project).out


def test_the_commands_print_list_and_acknowledge(study, long_qt, project, tmp_path):
    study.close()
    printed = run("run", project.with_name("manifest.csv"), "--project", project)
    line = r"1 open alert:\n  (\w+)  SIM02, Period 1, 4m: Long QTcF: 530 ms. Rests on .+\n"
    key, table = re.fullmatch(line, printed.out)[1], tmp_path / "alerts.csv"
    for words, why in (
        (["--acknowledge", key], "a note"),
        (["--acknowledge", "A1", "--note", "x"], "no open alert 'A1'"),
        (["--reopen", key, "--note", "x"], "no acknowledged alert"),
        (["--acknowledge", key, "--note", "x", "--csv", project.with_name("manifest.csv")], "csv"),
    ):
        refused = run("alerts", project, *words)
        assert refused.code == 1 and why in refused.err
    done = run("alerts", project, "--acknowledge", key.lower(), "--note", "Seen", "--csv", table)
    assert done.out == "No open alerts.\n1 acknowledged alert.\n"
    row = pd.read_csv(table).iloc[0]
    assert row[["alert_id", "state", "ecg_ids", "note"]].tolist() == [
        *(key, "acknowledged", long_qt, "Seen")
    ]
    assert ": Seen" in run("alerts", project, "--all", "--csv", table).out
    assert run("alerts", project, "--reopen", key, "--note", "Slip").out == printed.out
    assert run("verify", project).code == 0
