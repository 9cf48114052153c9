"""Outliers of HR, PR and QRS, in tables that can be counted by hand."""

import pandas as pd
import pytest

from overread.trial.analysis import analyse_trial
from overread.trial.outliers.findings import interval_outlier_findings
from overread.trial.settings import TrialSettings


def results_of(column, pairs):
    """A subject for each baseline and value after the dose."""
    rows = [
        (f"S{number}", "Drug", time_h, value)
        for number, pair in enumerate(pairs)
        for time_h, value in enumerate(pair)
    ]
    table = pd.DataFrame(rows, columns=["subject", "treatment", "time_h", "value"])
    table = table.assign(rr_ms=1000.0, qt_ms=380.0)
    table[column] = 60_000 / table["value"] if column == "rr_ms" else table["value"]
    return analyse_trial(table.drop(columns="value"), TrialSettings(placebo="", model="simple"))


@pytest.mark.parametrize(
    ("column", "endpoint", "pairs", "expected"),
    [
        (
            *("rr_ms", "hr"),
            [(70, 49), (60, 45), (48, 47), (80, 50), (70, 101), (90, 110), (60, 100)],
            {
                "< 50 bpm": [3, 7, 2],
                "< 50 bpm and down > 25 %": [1, 7, 1],
                "> 100 bpm": [2, 7, 2],
                "> 100 bpm and up > 25 %": [1, 7, 1],
            },
        ),
        (
            *("pr_ms", "pr"),
            [(160, 201), (150, 200), (168, 210), (205, 260), (None, 230)],
            {"> 200 ms": [4, 5, 3], "> 220 ms": [2, 5, 2], "> 200 ms and up > 25 %": [2, 4, 1]},
        ),
        (
            *("qrs_ms", "qrs"),
            [(90, 121), (100, 125), (80, 115)],
            {"> 110 ms": [3, 3, 3], "> 120 ms": [2, 3, 2], "> 120 ms and up > 25 %": [1, 3, 1]},
        ),
    ],
)
def test_a_limit_and_a_quarter_must_both_be_passed(column, endpoint, pairs, expected):
    table = results_of(column, pairs).outliers.table
    own = table[table["endpoint"] == endpoint].set_index("category")
    assert own[["subjects", "of_subjects", "subjects_new"]].T.to_dict("list") == expected


def test_the_summary_speaks_only_of_what_was_measured():
    found = interval_outlier_findings(results_of("pr_ms", [(160, 201), (150, 160)]))
    assert [each.text for each in found] == [
        "No subject's mean HR is < 50 bpm and down > 25 %, or > 100 bpm and up > 25 %.",
        "PR > 200 ms and up > 25 %: Drug in 1 of 2 subjects.",
    ]
