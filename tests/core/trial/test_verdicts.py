"""A negative verdict must be earned. Each fault is made in a trial that has earned one."""

import numpy as np
import pandas as pd
import pytest

import overread
from overread.trial.analysis import analyse_trial
from overread.trial.by_time.verdicts import by_time_verdict
from overread.trial.findings import CLEAR, CONCERN, DOUBT
from overread.trial.settings import TrialSettings
from overread.trial.summary import summary_lines
from support.designs import TWO_WAY, crossed, on_days, simulated_design, trial

SOUND = trial(0, on_days(16, ("1", "10")))
IS_DRUG, IS_LATE = SOUND["treatment"] == "Drug", SOUND["visit"] == "Day 10"
SOUND["qt_ms"] -= IS_DRUG * (10 * IS_LATE + 15 * (SOUND["time_h"] > 0))
IS_PEAK = IS_LATE & (SOUND["time_h"] == 2)
IS_FIRST = ~IS_LATE & (SOUND["time_h"] <= 0)
RELEASED_WIDTHS = {
    "by_time": 12,
    "change": 10,
    "positive_control": 8,
    "left_out": 10,
    "concentration": 27,
    "outliers": 11,
}
HALF = SOUND["subject"] < "S16"


def verdict(table, outstanding="", **settings):
    results = analyse_trial(
        table, TrialSettings(**{"model": "simple"} | settings), outstanding=outstanding
    )
    return by_time_verdict(results, "Drug", "qtcf")


def typed(column, rows, cell):
    return SOUND.assign(**{column: SOUND[column].astype(object).mask(rows, cell)})


FAULTS = {
    "the time 'Tmax', of 32 ECGs, cannot be read": typed("time_h", IS_PEAK, "Tmax"),
    "the time '24 h pre-dose'": typed("time_h", SOUND["time_h"] == 8, "24 h pre-dose"),
    "16 ECGs without a time": typed("time_h", IS_PEAK & IS_DRUG, ""),
    "16 ECGs without a treatment": typed("treatment", IS_PEAK & IS_DRUG, ""),
    "the QT '512*', of 1 ECG, cannot be read": typed("qt_ms", SOUND.index == 7, "512*"),
    "on Drug have no change from baseline at Day 10 2 h": typed("qt_ms", IS_PEAK & HALF, np.nan),
    "on Placebo have no change": typed("qt_ms", IS_PEAK & ~IS_DRUG & HALF, 0.41),
    "over a quarter of the subjects on Drug": SOUND[~(IS_LATE & IS_DRUG & HALF)],
    "every ECG at Day 10 2 h is excluded": SOUND.assign(why_excluded=np.where(IS_PEAK, "x", "")),
    "no placebo to compare with on Day 10": SOUND[IS_DRUG | ~IS_LATE],
    "no placebo to compare with at Day 10 2 h": SOUND[IS_DRUG | ~IS_PEAK],
    "unlike placebo, it has no ECGs on Day 10": SOUND[~IS_DRUG | ~IS_LATE],
    "unlike placebo, it has no ECGs at Day 10 2 h": SOUND[~IS_DRUG | ~IS_PEAK],
    "the baseline is from Day 10": SOUND[IS_LATE],
    "at a mean concentration of 40": SOUND.assign(concentration=IS_DRUG * (100 - 60 * IS_FIRST)),
    "every ECG has the same QT": SOUND.assign(qt_ms=400.0),
    "may not be replicates": pd.concat(
        [SOUND.assign(circumstances=each) for each in ("part A", "part B")], ignore_index=True
    ),
}


@pytest.mark.parametrize("model", ["simple", "mixed"])
def test_the_sound_trial_is_negative_and_says_that_sensitivity_was_not_shown(model):
    text = "\n".join(summary_lines(analyse_trial(SOUND, TrialSettings(model=model))))
    order = ["Design: parallel", "Baseline:", "Every upper bound is under 10 ms", "was not shown"]
    assert sorted(order, key=text.index) == order


@pytest.mark.parametrize("reason", FAULTS)
def test_a_fault_withholds_the_verdict_and_is_named(reason):
    tone, text = verdict(FAULTS[reason])
    assert tone == DOUBT
    assert reason in text.partition("No verdict: ")[2]
    assert "under 10 ms" not in text


def test_a_named_baseline_that_follows_a_dose_withholds_it_too():
    assert "baseline is from Day 10" in verdict(SOUND, predose_day="Day 10").text
    assert verdict(SOUND[IS_LATE], predose_day="Day 10").text.count("No verdict") == 0


def test_small_losses_and_unscheduled_ecgs_do_not():
    extra = SOUND.iloc[:2].assign(time_h=["Unscheduled", ""], visit=["Day 1", "Follow-up"])
    table = typed("qt_ms", IS_PEAK & (SOUND["subject"] < "S06"), "NE")
    assert verdict(pd.concat([table, extra], ignore_index=True)).tone == CLEAR


def test_outstanding_reads_withhold_a_negative_verdict_but_never_a_warning():
    assert verdict(SOUND, "3 ECGs wait").text.endswith("No verdict: 3 ECGs wait.")
    tone, text = verdict(
        SOUND.assign(qt_ms=SOUND["qt_ms"] + 30 * (IS_DRUG & IS_PEAK)), "3 ECGs wait"
    )
    assert (tone, text.endswith("Caution: 3 ECGs wait.")) == (CONCERN, True)


def test_a_period_effect_hides_no_drug_from_either_model():
    table = trial(1, crossed(TWO_WAY * 4 + TWO_WAY[:1] * 16), period_ms=12)
    assert verdict(table, model="mixed").tone == CONCERN
    tone, text = verdict(table)
    assert (tone, "the sequences are uneven" in text) == (DOUBT, True)


def test_subjects_that_differ_in_leading_zeros_are_named():
    table, settings = simulated_design("crossover", 0, model="simple")
    table["subject"] = table["subject"].str[1:].str.zfill(3)
    table.loc[(table["subject"] == "007") & (table["period"] == "2"), "subject"] = "7"
    text = "\n".join(summary_lines(analyse_trial(table, settings)))
    assert "The subject '7', of 5 ECGs, is kept apart from '007'" in text


@pytest.mark.parametrize(
    ("table", "said"),
    [
        (simulated_design("parallel, small", 0)[0], "too few subjects for 4 time points"),
        (trial(0, crossed(TWO_WAY[:1] * 12)), "It lacks period, since it cannot be told apart"),
        (trial(0, crossed(TWO_WAY * 6)).drop(columns="period"), "does not give each ECG's period"),
        (SOUND.assign(qt_ms=400.0), "could not be fitted, since the changes have no scatter"),
    ],
)
def test_each_fallback_is_stated(table, said):
    results = analyse_trial(table, TrialSettings())
    assert said in results.method("qtcf")
    assert results.by_time["upper_ms"].notna().all()


def test_the_library_gives_the_commands_tables_and_sentences(tmp_path):
    table, out = tmp_path / "ecgs.csv", tmp_path / "out"
    SOUND.rename(columns={"subject": "who"}).to_csv(table, index=False)
    found = overread.trial_statistics(
        str(table), out=out, columns={"subject": "who"}, model="simple", analysis_day="Day 10"
    )
    assert {path.stem for path in out.iterdir()} == set(found)
    assert list(found["summary"]["text"]) == (out / "summary.txt").read_text("utf-8").splitlines()
    assert found["summary"]["text"].str.contains("Every upper bound on Day 10").any()
    written = pd.read_csv(out / "by_time.csv")
    assert set(written["day"]) == {10}
    assert list(written["upper_ms"]) == pytest.approx(list(found["by_time"]["upper_ms"]), abs=0.01)
    # As release 1.0.0 wrote them, they are still an earlier result, which may be replaced.
    for name, width in RELEASED_WIDTHS.items():
        found[name].iloc[:, :width].to_csv(out / f"{name}.csv", index=False)
    overread.trial_statistics(table, out=out, columns={"subject": "who"}, model="simple")
    assert set(pd.read_csv(out / "by_time.csv")["day"]) == {1, 10}
    with pytest.raises(overread.OverreadError, match=r"'modle'.*model"):
        overread.trial_statistics(table, modle="simple")
