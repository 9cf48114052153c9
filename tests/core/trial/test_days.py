"""However a table writes its days and times, it gives the same result."""

import pandas as pd
import pytest

from overread.ecg.errors import SettingsError
from overread.ecg.times import parse_nominal_hours
from overread.trial.analysis import analyse_trial
from overread.trial.design.roles import is_after_dose, is_baseline
from overread.trial.design.statement import design_findings, design_table
from overread.trial.settings import TrialSettings
from overread.trial.table.days import day_of, day_ranks
from support.designs import TWO_WAY, crossed, simulated_design, trial

DOSES, _ = simulated_design("multiple doses", 0)
NUMBER = DOSES["visit"].str.removeprefix("Day ")
DATES = (
    "2025-" + DOSES["subject"].str[1:].map(lambda n: f"{int(n) % 9 + 1:02}-") + NUMBER.str.zfill(2)
)
BARE = DOSES.drop(columns=["visit", "period"])


def analysed(table, **settings):
    return analyse_trial(table, TrialSettings(**{"model": "simple"} | settings))


def effects(results, treatment="Drug"):
    rows = results.by_time.query("endpoint == 'qtcf' and treatment == @treatment")
    return rows.set_index(["day", "time_h"])["estimate_ms"]


def by_hand(table, baseline):
    before = table[baseline].groupby(["subject", "period"])["qt_ms"].mean().rename("before")
    after = table[~baseline].join(before, on=["subject", "period"])
    means = after.assign(change=after["qt_ms"] - after["before"]).pivot_table(
        "change", ["visit", "time_h"], "treatment"
    )
    return list(means["Drug"] - means["Placebo"])


DOSES_MS = by_hand(DOSES, (DOSES["visit"] == "Day 1") & (DOSES["time_h"] <= 0))


@pytest.mark.parametrize(
    ("columns", "days"),
    [
        ({"visit": DOSES["visit"]}, ["1", "10"]),
        ({"visit": "D" + NUMBER + " (steady)", "period": 1}, ["1", "10"]),
        ({"day": NUMBER.astype(float), "visit": "Visit 1"}, ["1", "10"]),
        ({"period": DOSES["visit"]}, ["1", "10"]),
        ({"period": NUMBER}, ["1", "10"]),
        ({"period": NUMBER.replace("10", "2")}, ["Period 1", "Period 2"]),
        ({"time_h": DOSES["visit"] + ", " + DOSES["time_h"].astype(str) + " h"}, ["1", "10"]),
        ({"time_h": DOSES["time_h"].astype(str) + "h (" + DOSES["visit"] + ")"}, ["1", "10"]),
        ({"visit": DATES}, ["1", "10"]),
        ({"visit": "Cycle " + NUMBER + " Day 1"}, ["Cycle 1 Day 1", "Cycle 10 Day 1"]),
        ({"visit": NUMBER.map({"1": "Single", "10": "Repeated"})}, ["Single", "Repeated"]),
    ],
)
def test_the_baseline_is_before_the_first_dose_wherever_the_day_stands(columns, days):
    results = analysed(BARE.assign(**columns))
    assert results.days == days
    assert list(effects(results)) == pytest.approx(DOSES_MS)


def test_the_order_of_the_rows_does_not_put_the_days_in_order():
    assert list(effects(analysed(DOSES.iloc[::-1]))) == pytest.approx(DOSES_MS)


@pytest.mark.parametrize("name", ["Day 10", "day10", "10"])
def test_one_day_keeps_the_first_days_baseline(name):
    assert list(effects(analysed(DOSES, analysis_day=name))) == pytest.approx(DOSES_MS[4:])


@pytest.mark.parametrize("eve", ["Baseline", "Day -1", "Day 0"])
def test_a_trough_is_not_averaged_into_the_baseline_of_an_earlier_visit(eve):
    table = DOSES[(DOSES["visit"] == "Day 10") | (DOSES["time_h"] <= 0)]
    table = table.assign(visit=table["visit"].replace("Day 1", eve))
    assert list(effects(analysed(table))) == pytest.approx(DOSES_MS[4:])


@pytest.mark.parametrize("period", ["", NUMBER.replace("10", "2")], ids=["days", "periods"])
def test_a_dose_that_is_raised_without_a_washout_keeps_the_first_baseline(period):
    is_raised = (DOSES["treatment"] == "Drug") & (NUMBER == "10")
    table = DOSES.assign(treatment=DOSES["treatment"].mask(is_raised, "High"), period=period)
    assert list(effects(analysed(table), "High")) == pytest.approx(DOSES_MS[4:])


def test_a_day_that_is_not_there_is_refused_with_those_that_are():
    with pytest.raises(SettingsError, match=r"'Day 7' is not in the data.*Day 1, Day 10"):
        analysed(BARE.assign(day=NUMBER), analysis_day="Day 7")


def test_a_studys_later_trough_is_no_baseline_for_findings_or_alerts():
    predose, first = DOSES["time_h"] <= 0, DOSES["visit"] == "Day 1"
    assert is_baseline(DOSES, TrialSettings()).equals(predose & first)
    assert is_after_dose(DOSES).equals(~(predose & first))


@pytest.mark.parametrize("model", ["simple", "mixed"])
def test_a_crossovers_days_may_count_on_and_its_periods_be_implied(model):
    table = trial(0, crossed(TWO_WAY * 5, ("1", "10")), period_ms=5)
    expected = effects(analysed(table, model=model))
    later = {"Day 1": "Day 22", "Day 10": "Day 31"}
    on = table.assign(visit=table["visit"].mask(table["period"] == "2", table["visit"].map(later)))
    worded = table.assign(visit="Period " + table["period"] + " " + table["visit"], period="")
    for other in (on, on.drop(columns="period"), on.assign(period=on["visit"]), worded):
        pd.testing.assert_series_equal(effects(analysed(other, model=model)), expected)
    if model == "simple":
        first = (table["visit"] == "Day 1") & (table["time_h"] <= 0)
        assert list(expected) == pytest.approx(by_hand(table, first))


def test_a_visit_for_each_period_is_no_day():
    table, _ = simulated_design("crossover, uneven sequences", 0)
    visits = table.assign(visit="PERIOD-" + table["period"] + "-DOSING").drop(columns="period")
    results = analysed(visits, model="mixed")
    assert results.days == [""]
    pd.testing.assert_series_equal(effects(results), effects(analysed(table, model="mixed")))


def test_a_time_matched_baseline_is_named_flagged_or_the_only_one():
    table, _ = simulated_design("time-matched", 0)
    before = table["visit"] == "Day -1"
    named = effects(analysed(table, baseline_day="D-1"))
    means = table.pivot_table("qt_ms", "time_h", ["treatment", "visit"])
    gap = means["Drug"] - means["Placebo"]
    assert list(named["10"]) == pytest.approx(list(gap["Day 10"] - gap["Day -1"]))
    flagged = table.assign(visit=table["visit"].mask(before, "V0"), baseline_flag=before)
    hours_on = table["time_h"] + table["visit"].map({"Day -1": -24, "Day 1": 0, "Day 10": 216})
    for other in (table, flagged):
        assert list(effects(analysed(other))) == pytest.approx(list(named))
    counted_on = analysed(table.assign(time_h=hours_on), baseline_day="Day -1")
    assert list(effects(counted_on)) == pytest.approx(list(named))


@pytest.mark.parametrize(("as_periods", "design"), [(False, "parallel"), (True, "auto")])
def test_a_nested_control_pools_its_days_and_the_days_effect_cancels(as_periods, design):
    table, settings = simulated_design(
        "nested crossover", 0, model="simple", analysis_day="Day 14", design=design
    )
    table = table.drop(table.index[table["subject"].isin(["S02", "S06", "S10"])])
    if as_periods:
        table["period"] = table["visit"].map({"Day -1": "", "Day 1": 1, "Day 14": 2, "Day 15": 3})
    plain = analyse_trial(table, settings)
    table["qt_ms"] += 20 * (table["visit"] == "Day 15")
    results = analyse_trial(table, settings)
    assert list(effects(results).index.unique("day")) == ["14"]
    control = effects(results, "Moxifloxacin")
    pd.testing.assert_series_equal(control, effects(plain, "Moxifloxacin"))
    at_2_h = table.query("time_h == 2").pivot_table("qt_ms", "subject", "visit")
    gaps = at_2_h["Day 1"] - at_2_h["Day 15"]
    moxi = table.query("treatment == 'Moxifloxacin'").groupby("subject")["visit"].first()
    early, late = gaps.groupby(moxi).mean()
    assert control["", 2.0] == pytest.approx((early - late) / 2)
    assert results.sensitivity["n"].tolist() == [13, 13]


def test_cohorts_placebos_are_pooled():
    table, _ = simulated_design("pooled placebo", 0)
    expected = effects(analysed(table))
    cohort = table["subject"].map(lambda name: f" (cohort {int(name[1:]) % 2 + 1})")
    table["treatment"] += cohort.where(table["treatment"] == "Placebo", "")
    results = analysed(table)
    pd.testing.assert_series_equal(effects(results), expected)
    assert "Placebo (cohort 1) and Placebo (cohort 2) pooled" in design_findings(results)[0].text
    table["treatment"] = table["treatment"].replace("Placebo (cohort 1)", "Placebo")
    assert "as a drug: Placebo (cohort 2)" in design_findings(analysed(table))[-1].text
    named = analysed(table, pooled_placebos=("placebo (cohort 2)",))
    pd.testing.assert_series_equal(effects(named), expected)


def test_the_design_is_stated():
    results = analysed(trial(0, crossed([*TWO_WAY, TWO_WAY[0]], ("1", "10"))))
    assert [each.text for each in design_findings(results)] == [
        "Design: crossover. Arms: Drug (3 subjects) and Placebo (3 subjects).",
        "Periods: 1 and 2. Sequences: Drug → Placebo (2); Placebo → Drug (1).",
        "Days: Day 1 (1, 2, 4 and 8 h); Day 10 (−0.5, 1, 2, 4 and 8 h).",
        "Baseline: the mean at −0.5 h on Day 1 of each period.",
        "ECGs: 60 of 60 take part, 6 of them as baseline; a time point usually has 1.",
    ]
    assert design_table(results).iloc[1].tolist() == ["Drug", "1", "10", 2, 5, 10]


def test_days_are_read_and_put_in_order():
    names = [
        "Screening",
        "DAY-2",
        "Day −1",
        "Baseline",
        "PERIOD-2-DAY-1",
        "d 05",
        "Week 2",
        "Day 15",
    ]
    days = pd.Series([*map(day_of, names), "Visit 3", "Visit 12", "Follow-up"])
    assert list(days[1:6]) == ["-2", "-1", "Baseline", "1", "5"]
    assert day_ranks(days).is_monotonic_increasing


@pytest.mark.parametrize(
    ("text", "time_h"),
    {
        **dict.fromkeys(
            ["2 h post", "2 hrs. after dosing", "Hour 2", "T+2h", "2-HOUR POSTDOSE"], 2
        ),
        **dict.fromkeys(["30 min pre", "Pre-dose (-0.5 h)", "0.5 h (pre-dose)"], -0.5),
        **dict.fromkeys(["24 h (pre-dose)", "24h, predose", "Pre-dose (24 h)"], 24),
        **{"Pre": 0, "24 h post-dose (pre-dose)": 24, "12 h before the dose": -12},
    }.items(),
)
def test_times_in_words(text, time_h):
    assert parse_nominal_hours(text) == time_h


@pytest.mark.parametrize("text", ["Post-dose", "Pre-dose 2", "2 h post meal", "Tmax", "2-4 h"])
def test_words_that_give_no_time(text):
    with pytest.raises(SettingsError):
        parse_nominal_hours(text)
