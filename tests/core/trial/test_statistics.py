"""Small tables whose results can be worked out by hand. RR is 1000 ms, so QTc is QT."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from overread.ecg.errors import SettingsError
from overread.trial import findings
from overread.trial.analysis import analyse_trial
from overread.trial.by_time.verdicts import by_time_findings, control_findings, table_doubts
from overread.trial.settings import TrialSettings
from overread.trial.summary import all_findings

simple = partial(TrialSettings, model="simple")
DRUG_MS, PLACEBO_MS = np.array([9.0, 14, 7, 12]), np.array([1.0, 2, -3, 0])


def table(*rows, **columns):
    frame = pd.DataFrame(rows, columns=["subject", "treatment", "time_h", "qt_ms"])
    return frame.assign(**{"rr_ms": 1000.0} | columns)


def arm(treatment, changes_ms, subjects="ABCD", times_h=(1,)):
    rows = [(subject, treatment, 0, 400.0) for subject in subjects]
    pairs = list(zip(subjects, changes_ms, strict=True))
    return rows + [(who, treatment, at, 400 + ms) for at in times_h for who, ms in pairs]


def qtcf(results):
    return results.by_time.query("endpoint == 'qtcf'")


def interval(results):
    return tuple(qtcf(results).iloc[0][["lower_ms", "upper_ms"]])


def test_a_crossover_has_a_paired_interval():
    results = analyse_trial(table(*arm("Drug", DRUG_MS), *arm("placebo", PLACEBO_MS)), simple())
    assert qtcf(results)["estimate_ms"].item() == pytest.approx(10.5)
    expected = stats.ttest_rel(DRUG_MS, PLACEBO_MS).confidence_interval(0.9)
    assert interval(results) == pytest.approx(expected)
    (finding,) = by_time_findings(results, "qtcf")
    assert finding.tone == findings.CONCERN


@pytest.mark.parametrize(("others", "design"), [("EFGH", "auto"), ("ABCD", "parallel")])
def test_parallel_groups_have_welchs_interval(others, design):
    rows = table(*arm("Drug", DRUG_MS), *arm("Placebo", PLACEBO_MS, others))
    expected = stats.ttest_ind(DRUG_MS, PLACEBO_MS, equal_var=False).confidence_interval(0.9)
    assert interval(analyse_trial(rows, simple(design=design))) == pytest.approx(expected)


def test_each_ecg_is_corrected_and_then_replicates_and_baseline_times_are_averaged():
    rows = [
        ("A", "Drug", at, ms) for at, ms in ((-1, 390), (-1, 394), (0, 400), (1, 360), (1, 420))
    ]
    extra = {"rr_ms": [1000, 1000, 1000, 729, 1000], "jtpeak_ms": 200, "qrs_ms": 90}
    point = analyse_trial(table(*rows, **extra), simple(placebo="")).points.iloc[0]
    assert point["qtcf_baseline"] == pytest.approx((392 + 400) / 2)
    assert point["qtcf"] == pytest.approx((360 / 0.9 + 420) / 2)
    assert point["qtcb"] == pytest.approx((360 / 0.729**0.5 + 420) / 2)
    assert point["hr"] == pytest.approx((60 / 0.729 + 60) / 2)
    assert point["jtpeakc"] == pytest.approx((200 / 0.729**0.58 + 200) / 2)
    assert point["tpeak_tend"] == pytest.approx(100)


def test_qtci_can_be_the_primary_endpoint_where_it_was_fitted():
    rows = table(*arm("Drug", DRUG_MS), *arm("Placebo", PLACEBO_MS))
    with pytest.raises(SettingsError, match="QTcI"):
        analyse_trial(rows, simple(endpoint="qtci"))
    results = analyse_trial(rows.assign(qtci_ms=rows["qt_ms"] / 2), simple(endpoint="qtci"))
    assert "ΔΔQTcI 5.2 ms" in all_findings(results)[0].text


def test_a_baseline_day_is_matched_by_time():
    rows = [("A", "", 1, 400), ("A", "", 2, 410), ("A", "Drug", 1, 405), ("A", "Drug", 2, 412)]
    days = table(*rows, visit=["Day -1", "Day -1", "Day 1", "Day 1"])
    results = analyse_trial(days, simple(placebo="", baseline_day="day −1"))
    assert list(results.points["qtcf_change"]) == [5, 2]


def test_two_days_are_never_taken_for_replicates():
    rows = [("A", "Drug", 0, 400), ("A", "Drug", 1, 405), ("A", "Drug", 1, 430)]
    days = table(*rows, visit=["Day 1", "Day 1", "Day 7"])
    assert list(analyse_trial(days, simple(placebo="")).points["qtcf_change"]) == [5, 30]
    results = analyse_trial(days, simple(placebo="", analysis_day="Day 7", predose_day="Day 1"))
    assert list(results.points["qtcf_change"]) == [30]


def test_a_time_without_an_interval_withholds_the_verdict():
    rows = [*arm("Drug", DRUG_MS / 9), *arm("Placebo", PLACEBO_MS)]
    (clear,) = by_time_findings(analyse_trial(table(*rows), simple()), "qtcf")
    rows += [("A", "Drug", 2, 400), ("A", "Placebo", 2, 400)]
    (doubt,) = by_time_findings(analyse_trial(table(*rows), simple()), "qtcf")
    assert (clear.tone, doubt.tone) == (findings.CLEAR, findings.DOUBT)
    assert [findings.bound_text(each) for each in (9.96, 10.0, 9.94)] == ["9.96", "10.0", "9.9"]


@pytest.mark.parametrize(("times_h", "passes"), [((1,), True), ((1, 2, 3), False)])
def test_the_positive_control_pays_for_each_time_named(times_h, passes):
    control_ms = DRUG_MS - 3
    rows = arm("Moxi", control_ms, times_h=(1, 2)) + arm("Placebo", PLACEBO_MS, times_h=(1, 2))
    times_s = tuple(3600.0 * each for each in times_h)
    settings = simple(positive_control="moxi", positive_control_times_s=times_s)
    results = analyse_trial(table(*rows), settings)
    test = stats.ttest_rel(control_ms, PLACEBO_MS, alternative="greater")
    expected = test.confidence_interval(1 - 0.05 / len(times_h)).low
    assert results.sensitivity["lower_ms"][0] == pytest.approx(expected)
    (finding,) = control_findings(results, "qtcf")
    assert (finding.tone == findings.CLEAR) == passes


def test_outliers_are_counted_by_subjects_and_by_ecgs():
    values = {
        "A": (400, 450, 450),
        "B": (400, 440, 462),
        "C": (455, 505, np.nan),
        "D": (400, 410, 452),
    }
    rows = [
        (who, "Drug", at, ms)
        for who, own in values.items()
        for at, ms in zip((0, 1, 1), own, strict=True)
    ]
    flags = [""] * 12
    flags[0], flags[1], flags[4] = "Flat T", "Flat T", "Flat T; Notched T"
    found = analyse_trial(table(*rows, flags=flags), simple(placebo="")).outliers
    counts = found.table.query("endpoint in ('qtcf', 'morphology')").set_index("category")
    shown = ["subjects", "subjects_new", "ecgs", "of_ecgs", "subjects_by_ecg"]
    assert counts[shown].T.to_dict("list") == {
        "> 450 ms": [2, 1, 3, 7, 3],
        "> 480 ms": [1, 1, 1, 7, 1],
        "> 500 ms": [1, 1, 1, 7, 1],
        "change > 30 ms": [4, 4, 6, 7, 4],
        "change > 60 ms": [0, 0, 1, 7, 1],
        "any new flag": [1, 1, 1, 8, 1],
        "new: Flat T": [1, 1, 1, 8, 1],
        "new: Notched T": [1, 1, 1, 8, 1],
    }
    assert found.ecgs[0] == ["4", "5", "7", "11"]


def test_missing_and_impossible_values_are_listed_and_cost_only_themselves():
    rows = table(*arm("Drug", DRUG_MS), *arm("Placebo", PLACEBO_MS), pr_ms=160.0).astype(object)
    rows.loc[4, "qt_ms"], rows.loc[5, "pr_ms"], rows.loc[6, "pr_ms"] = None, -4e9, "16O"
    results = analyse_trial(rows, simple())
    assert set(results.omissions[["ecg", "column", "problem"]].itertuples(index=False)) == {
        ("4", "qt_ms", "missing"),
        ("5", "pr_ms", "impossible"),
        ("6", "pr_ms", "not a number"),
    }
    counts = results.by_time.set_index("endpoint")["n"]
    assert counts.to_dict() == {"qtcf": 3, "qtcb": 3, "hr": 4, "pr": 2}


def doubts(results):
    said = by_time_findings(results, "qtcf")
    return [each.text for each in said if each.tone == findings.DOUBT]


def test_rows_of_two_analytes_are_not_passed_off_as_replicates():
    rows = table(*arm("Drug", DRUG_MS), *arm("Placebo", PLACEBO_MS))
    assert not table_doubts(analyse_trial(rows.assign(concentration=1), simple()))
    both = pd.concat([rows.assign(concentration=level) for level in (1, 2)], ignore_index=True)
    assert "concentration 1 and concentration 2" in doubts(analyse_trial(both, simple()))[0]


def test_arms_that_each_number_their_subjects_are_not_quietly_paired():
    rows = table(*arm("Drug", DRUG_MS), *arm("Placebo", PLACEBO_MS), period=1)
    assert "two treatments in period 1" in doubts(analyse_trial(rows, simple()))[0]
    assert not doubts(analyse_trial(rows, simple(design="parallel")))


def test_times_and_names_in_words_give_the_same_result():
    rows = table(*arm("Drug", DRUG_MS), *arm("Placebo", PLACEBO_MS))
    typed = rows.assign(time_h=rows["time_h"].map({0: "30 MIN PRE-DOSE", 1: "1:00"}))
    typed.loc[4, "time_h"], typed.loc[15, "treatment"] = "1 h post-dose", "Placebo."
    assert interval(analyse_trial(typed, simple())) == pytest.approx(
        interval(analyse_trial(rows, simple()))
    )


def test_a_time_that_only_placebo_has_keeps_the_verdict_from_being_clear():
    rows = table(*arm("Drug", PLACEBO_MS + 1), *arm("Placebo", PLACEBO_MS, times_h=(1, 2)))
    assert "no ECGs at 2 h" in doubts(analyse_trial(rows, simple()))[0]


def test_baselines_named_as_such_are_used_and_a_dropouts_is_listed():
    rows = table(*arm("Drug", DRUG_MS), *arm("Placebo", PLACEBO_MS), ("E", "Drug", 0, 400))
    rows["period"] = (rows["treatment"] == "Drug") + 1
    rows.loc[:15, "treatment"] = rows["treatment"].where(rows["time_h"] > 0, "Baseline")
    results = analyse_trial(rows, simple())
    assert qtcf(results)["estimate_ms"].item() == pytest.approx(10.5)
    assert results.omissions[["subject", "effect"]].to_numpy().tolist() == [
        ["E", "baseline not used"]
    ]
