"""The study report's first page and contents."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from overread.study.alerts import study_alerts
from overread.study.standing import standing
from overread.trial.analysis import analyse_trial
from overread.trial.settings import TrialSettings
from overread_app.reports import first_page as page
from overread_app.reports.document import Entry
from overread_app.reports.effect_sections import by_time, by_time_listing
from overread_app.reports.sections import MARKS
from overread_app.reports.study_report import REPORT, write_report
from support.intervals import simulated_table
from support.pdf import pdf_pages
from support.settings import change

HEADINGS = (
    page.ALERTS,
    page.EMERGENT,
    page.OUTLYING_SUBJECTS,
    page.COMPLETENESS,
    page.LEFT_OUT,
    page.DESIGN,
    page.OTHER_OUTLIERS,
)
ENTRIES = [Entry(0, "Effect", 3), *(Entry(1, each, 11 + n) for n, each in enumerate(HEADINGS))]


def results_of(effects_ms, subjects=3, outstanding="", **settings):
    """A crossover at an RR of 1 s. At 2 h, each drug's effect has an SD of 1 ms in three."""
    rows = [
        (f"S{subject}", name, time_h, 1000, 400 + (effect_ms + subject % 3 - 1) * time_h / 2)
        if name != "Placebo"
        else (f"S{subject}", name, time_h, 1000, 400)
        for name, effect_ms in {**effects_ms, "Placebo": 0}.items()
        for subject in range(subjects)
        for time_h in (0, 1, 2)
    ]
    table = pd.DataFrame(rows, columns=["subject", "treatment", "time_h", "rr_ms", "qt_ms"])
    return analyse_trial(
        table.rename(index=str), TrialSettings(model="simple", **settings), outstanding=outstanding
    )


@pytest.fixture
def first_page(qapp, tmp_path):
    def text(results, stands=None, name="Trial"):
        summary = page.Summary(name, results, "", stands, "", [])
        page.first_page(summary, ENTRIES).save(tmp_path / "first.pdf", REPORT)
        (only,) = pdf_pages(tmp_path / "first.pdf")
        return only

    return text


CONTROL = {"positive_control": "Moxi", "positive_control_times_s": (7200.0,)}


@pytest.mark.parametrize(
    ("effects_ms", "settings", "said"),
    [
        # The bound is 2.92 / √3 = 1.69 ms above the mean.
        ({"A": 8}, {}, "is excluded for A: the upper bound is 9.7 ms at 2 h."),
        ({"A": 9}, {}, "is not excluded for A: the upper bound is 10.7 ms at 2 h."),
        ({"A": 2, "B": 12}, {}, "is not excluded for B:"),
        ({"A": 9, "B": 12}, {}, "for B and A: the highest upper bound, of B, is 13.7 ms at 2 h."),
        ({"A": 2, "Moxi": 12}, CONTROL, "✓ A QTcF effect of 10 ms is excluded for A:"),
        ({"A": 2, "Moxi": 4}, CONTROL, "Inconclusive, since assay sensitivity is not shown."),
        ({"Moxi": 12}, CONTROL, "No verdict: only the positive control"),
        ({"A": 2}, {"subjects": 1}, "too few subjects for an interval"),
        ({"A": 2}, {"placebo": ""}, "No verdict. No placebo is named"),
        ({"A": 2}, {}, "is 3.7 ms at 2 h. Assay sensitivity was not tested."),
        ({"A": 2, "B": 3}, {"outstanding": "reads wait"}, "! No verdict for B and A: reads wait."),
        ({"A": 12}, {"outstanding": "reads wait"}, "▲ A QTcF effect of 10 ms is not excluded"),
    ],
)
def test_the_verdict_or_why_there_is_none(effects_ms, settings, said):
    tone, text = page.Summary("", results_of(effects_ms, **settings), "", None, "", []).headline
    assert said in f"{MARKS[tone]} {text}"


def test_nothing_excludes_ten_ms_while_something_stands_in_the_way(first_page):
    table = simulated_table(0, 8).astype({"time_h": object})
    table["qt_ms"] -= 0.1 * table["concentration"]
    earned = analyse_trial(table, TrialSettings())
    assert set(by_time_listing(earned, "qtcf").frame["verdict"]) == {"yes"}
    text = first_page(earned)
    assert text.index("8 subjects") < text.index("mixed model") < text.index("is excluded")
    assert "Without assay sensitivity, rely on a negative result only if" in text

    table.loc[table["time_h"] == 2, "time_h"] = "tmax"
    barred = analyse_trial(table, TrialSettings())
    assert set(by_time_listing(barred, "qtcf").frame["verdict"]) == {"! no verdict"}
    text = first_page(barred)
    assert "No verdict for Drug: the time 'tmax', of 48 ECGs, cannot be read" in text
    assert "Draw no conclusion" in text
    assert "mend the data or the settings" in text
    assert not re.search(r"is excluded|under 10|\byes\b", text)


def test_a_nested_control_has_a_panel_and_the_ecgs_of_both_its_days():
    rng = np.random.default_rng(0)
    arms = (["Moxi", "Placebo"], ["Placebo", "Moxi"], ["Drug", "Drug"])
    rows = [
        (f"S{subject}", name, f"Day {day}", time_h, 400 + 12 * (name == "Moxi") + rng.normal())
        for subject in range(12)
        for day, name in zip((-1, 1, 15), ["", *arms[subject % 3]], strict=True)
        for time_h in (1, 2)
    ]
    table = pd.DataFrame(rows, columns=["subject", "treatment", "visit", "time_h", "qt_ms"])
    results = analyse_trial(table.assign(rr_ms=1000), TrialSettings(**CONTROL))
    section = by_time(results, "qtcf")
    assert [each.title for each in section.charts[0].panels] == ["Day 1", "Day 15", "Days 1 + 15"]
    (listing,) = section.listings
    last = listing.frame.iloc[-1]
    assert last["change"] - last["placebo"] == pytest.approx(last["estimate_ms"])
    assert (last["verdict"], len(listing.behind(last.name).ecgs)) == ("control", 8)


def test_outliers_are_named_and_a_limit_must_be_passed(first_page):
    text = first_page(results_of({"A": 60, "B": 29}))
    assert "3 subjects with a mean QTcF over 450 ms, or up by over 30 ms" in text
    assert "S2 A 461.0 at 2 h, over 450 +61.0 at 2 h, over 60 S1 A 460.0 at 2 h, over 450" in text
    assert "+60.0 at 2 h, over 30" in text
    assert "S2 B" not in text
    assert "Check the 1 subject over 500 ms, or up by over 60 ms" in text


def test_it_stays_one_page_and_says_where_the_rest_is(first_page, study):
    change(study, alerts=replace(study.protocol.alerts, slow_bpm=60))
    alerts, stands, long = study_alerts(study), standing(study), "Examplimod besylate " * 20
    many = [replace(alerts.open[0], subject=f"{n} {long}", words=long) for n in range(300)]
    stands = replace(stands, alerts=replace(alerts, open=many), lost=2, mixing=long, drafts=("E",))
    results = results_of({f"{n} mg {long}": 10 * n for n in range(12)}, subjects=9)
    text = first_page(results, stands, long)
    assert "is not excluded for 11 treatments: the highest upper bound, of 11 mg" in text
    assert "Time from dose" in text
    assert re.search(r"Of 12 treatments, this page lists the gravest \d+ .* from page 3", text)
    assert re.search(r"300 open alerts in 300 subjects .* 29\d more subjects .* on page 11", text)
    assert re.search(r"\d+ more rows: see page 13", text)


def test_the_contents_give_true_pages(qapp, study, tmp_path):
    write_report(study, tmp_path / "report.pdf")
    first, contents, *_ = pages = pdf_pages(tmp_path / "report.pdf", lines=True)
    assert standing(study).in_words in " ".join(first.split())
    listed = dict(
        re.findall(r"^ *(\S.*?) {5,}(\d+)$", contents.partition("About")[0], re.MULTILINE)
    )
    for title, number in listed.items():
        assert title in map(str.strip, pages[int(number) - 1].splitlines())
    appendix = int(listed["Appendix A. Secondary endpoints"])
    assert int(listed["QTcF by time"]) < int(listed["Alerts"]) < appendix <= int(listed["QTcB"])
    assert not [each for each in pages[2 : appendix - 1] if "ΔΔQTcB" in each]
