"""What raises an alert, in a table of ECGs and in a Holter's beats."""

import numpy as np
import pandas as pd
import pytest

from overread.alerts.ecgs import Context, alert_texts, ecg_causes
from overread.alerts.holter import holter_causes
from overread.alerts.qt_trend import first_looks, second_looks, trend_causes
from overread.alerts.settings import AlertSettings
from overread.ecg.beats import Beats, Episode
from overread.findings.catalogue import EVIDENCE, FINDINGS, evidence_cell
from overread.findings.ventricles import rate_and_pauses
from overread.study.ecgs import baseline_findings
from overread.trial.settings import TrialSettings

FS = 1000.0


def trial(*rows, **columns):
    table = pd.DataFrame(rows, columns=["subject", "period", "visit", "time_h", "qtcf_ms"])
    return table.assign(treatment="", recording_id=table.index.astype(str), **columns)


def test_ecgs_of_no_study_are_judged_by_themselves():
    table = pd.DataFrame(
        [
            (500.0, 40.0, 90, "sinus", "good"),
            (500.3, 130.0, 90, "sinus pvc", "good"),
            (523.0, 38.0, 150, "av_block_3", "average"),
            (np.nan, 171.0, np.nan, "af", "low"),
            (np.nan, np.nan, np.nan, None, "low"),
        ],
        columns=["qtcf_ms", "hr_bpm", "qrs_ms", "findings", "bucket"],
        index=[7] * 5,
    )
    assert alert_texts(table).tolist() == [
        "",
        "Long QTcF: 500.3 ms",
        "Third-degree AV block; Long QTcF: 523 ms with a QRS of 150 ms; Slow rate: 38 bpm",
        "Fast rate: 171 bpm (doubtful); Atrial fibrillation (doubtful)",
        "",
    ]
    assert alert_texts(table, AlertSettings(qtcf_ms=480.0)).iloc[0] == "Long QTcF: 500 ms"
    assert alert_texts(pd.DataFrame()).empty
    assert alert_texts(pd.DataFrame({"file": ["a"]})).tolist() == [""]


def test_an_ecgs_pause_is_held_to_the_threshold():
    def row(gap_s):
        beats = Beats.given(FS, FS * np.cumsum([1, 1, gap_s, 1]), "NNNN")
        return {FINDINGS: "pause", EVIDENCE: evidence_cell(rate_and_pauses(beats))}

    table = pd.DataFrame([row(2.5), row(3.2), {FINDINGS: "pause"}])
    assert alert_texts(table).tolist() == ["", "Pause: 3.2 s", "Pause"]


def test_a_rise_counts_from_the_periods_baseline_or_else_the_subjects():
    table = trial(
        *[("A", "1", "", -1, 390), ("A", "1", "", 0, 410), ("A", "1", "", 2, 461)],
        *[("A", "1", "", 3, 460), ("A", "2", "", 0, 430), ("A", "2", "", 2, 480)],
        *[("A", "3", "", 2, 475), ("B", "1", "", 2, 490)],
        *[("", "", "", 0, 380), ("", "", "", 2, 490)],
    )
    said = alert_texts(table)
    assert said[said != ""].to_dict() == {
        2: "QTcF up from baseline: by 61 ms to 461 ms",
        6: "QTcF up from baseline: by 65 ms to 475 ms",
    }
    doubted = alert_texts(table.assign(risk=np.where(table.index == 0, 0.6, 0.0)))
    assert doubted[2].endswith("(doubtful)")


def test_treatments_without_periods_have_their_own_baselines():
    table = trial(*[("A", "", "", *each) for each in [(0, 390), (2, 455), (0, 430), (2, 475)]])
    said = alert_texts(table.assign(treatment=["Drug", "Drug", "Placebo", "Placebo"]))
    assert [each[23:31] for each in said] == ["", "by 65 ms", "", ""]


def test_a_later_days_predose_ecg_does_not_hide_a_rise():
    days = [("Day 1", 0, 400), ("Day 7", 0, 465), ("Day 7", 2, 480)]
    said = alert_texts(trial(*[("A", "1", *each) for each in days]))
    assert [each[23:] for each in said] == ["", "by 65 ms to 465 ms", "by 80 ms to 480 ms"]


def test_a_baseline_day_is_matched_by_time_where_it_can_be():
    days = [("Day -1", 1, 380), ("Day -1", 2, 420), ("Day 1", 1, 450), ("Day 1", 2, 470)]
    table = trial(*[("A", "1", *each) for each in [*days, ("Day 1", 5, 470)]])
    said = alert_texts(table, context=Context(TrialSettings(baseline_day="day -1")))
    assert [each[23:31] for each in said] == ["", "", "by 70 ms", "", "by 70 ms"]


def test_af_is_an_alert_unless_the_baseline_has_it():
    rows = [(name, "1", "", time_h, 400) for name in "AB" for time_h in (0, 2)]
    table = trial(*rows, ("C", "1", "", 2, 400), findings=["af", "af vt", "sinus", "af", "af"])
    context = Context(baseline_findings=baseline_findings)
    found = [(e.ecg_id, e.kind, e.tells_time) for e in ecg_causes(table, AlertSettings(), context)]
    assert found == [(1, "vt", False), (0, "af", True), (3, "af", False), (4, "af", False)]


def said_of(*rr_s, labels=None, episodes=(), **settings):
    time_s = np.cumsum(np.concatenate([[1.0], *rr_s]))
    label = np.full(len(time_s), "N")
    for place, each in (labels or {}).items():
        label[place] = each
    beats = Beats.given(FS, np.round(time_s * FS), label, [Episode(*each) for each in episodes])
    found = holter_causes(beats, AlertSettings(**settings))
    return [each.in_words + "?" * (each.doubt == "doubtful") for each in found]


STEADY = [0.8] * 60
SLOWING = np.linspace(0.8, 2.0, 13)


@pytest.mark.parametrize(
    ("rr_s", "said"),
    [
        ([2.9], []),
        ([3.5], ["Pause: 3.5 s"]),
        ([1.6], []),
        ([1.6] * 4, ["Possible high-grade block: 75 bpm halves for 6.4 s?"]),
        ([2.4], ["Possible high-grade block: 2 beats in a row are missing at 75 bpm?"]),
        ([0.4] * 10 + [0.8] * 10, []),
        ([*SLOWING, *[2.0] * 30], ["Slow rate: 30 bpm, in a stretch of 66 s"]),
        ([*SLOWING, *[2.0] * 3], []),
        ([1 / 3] * 180, ["Fast rate: 180 bpm, in a stretch of 60 s"]),
        ([1 / 3] * 45, []),
    ],
)
def test_the_intervals_of_a_holter(rr_s, said):
    assert said_of(STEADY, rr_s, STEADY) == said


def test_what_may_hide_beats_is_no_pause_or_a_doubtful_one():
    gap = (STEADY, [40.0], STEADY)
    assert said_of(*gap, episodes=[(49.5, 88, "unreadable")]) == []
    assert said_of(*gap, episodes=[(49.5, 88, "asystole")]) == ["Asystole: 38 s"]
    assert said_of(*gap, episodes=[(49.5, 88, "VF")]) == [
        "Ventricular fibrillation or flutter: 38 s"
    ]
    assert said_of(STEADY, [2.0, 2.0], STEADY, labels={61: "X"}) == ["Pause: 4.0 s?"]
    assert said_of(STEADY, [1.6] * 4, STEADY, episodes=[(40, 60, "AF")]) == []


def test_episodes_and_their_thresholds():
    run, episodes = (
        (STEADY, [0.4] * 4, STEADY),
        [(49.3, 50.8, "VT"), (0, 31, "AFL"), (60, 80, "AF")],
    )
    assert said_of(*run, episodes=episodes) == [
        "Atrial flutter: 31 s",
        "Ventricular tachycardia: 4 beats at 150 bpm",
    ]
    assert said_of(*run, episodes=episodes, vt_beats=5, af_s=20.0) == [
        "Atrial fibrillation: 20 s",
        "Atrial flutter: 31 s",
    ]
    assert holter_causes(Beats.given(FS, [], ""), AlertSettings()) == []


def test_the_trend_needs_three_long_strips_in_a_row():
    qtcf_ms, settings = np.array([560, 560, np.nan, 410, 505, 590, 520, 510, 490]), AlertSettings()
    (found,) = trend_causes(300.0 * np.arange(9), qtcf_ms, 10.0, settings, "R1")
    assert (found.start_s, found.detail) == (1200, "520 ms, for at least 15 min")
    assert [list(each) for each in second_looks(qtcf_ms, np.array([7, 3, 0]), settings)] == [
        [0, 1, 2],
        [5, 6, 7, 8],
    ]
    assert first_looks(36, 3 * 3600.0, settings).tolist() == [6, 18, 30]
