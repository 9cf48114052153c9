"""The design as it was understood, to be read before any number."""

from collections import Counter

import pandas as pd

from overread.ecg.words import counted, listed
from overread.trial.analysis import TrialResults
from overread.trial.by_time.effects import NESTED, designs, nested_days
from overread.trial.design.baseline import PERIOD, TIME_POINT
from overread.trial.design.placebos import placebo_variants
from overread.trial.findings import DOUBT, PLAIN, Finding, hours_text
from overread.trial.settings import PARALLEL
from overread.trial.table.days import day_ranks, day_text, days_in, days_text
from overread.trial.table.values import NOT_ANALYSED

DESIGN_COLUMNS = ["treatment", "period", "day", "subjects", "time_points", "ecgs"]
_MOST_SEQUENCES, _MOST_TIMES = 6, 8


def design_table(results: TrialResults) -> pd.DataFrame:
    """A row for each treatment, period and day, with what it has after the dose."""
    dosed = results.ecgs[~results.ecgs["is_baseline"]]
    table = dosed.groupby(["treatment", "period", "day_rank", "day"]).agg(
        subjects=("subject", "nunique"), time_points=("time_h", "nunique"), ecgs=("ecg", "size")
    )
    return table.loc[results.treatments].reset_index()[DESIGN_COLUMNS]


def design_findings(results: TrialResults) -> list[Finding]:
    """Arms, periods, days, baseline and counts, and then what the table has that is not used."""
    parts = (_arms, _periods, _days, _baseline, _counts)
    stated = [Finding(PLAIN, text) for part in parts if (text := part(results))]
    return stated + [Finding(DOUBT, text) for text in (_unpooled(results),) if text]


def design_kind(compared: dict[str, str]) -> str:
    """Such as `crossover and parallel`, from each treatment's design."""
    return listed(sorted(set(compared.values()))) or "no comparison with placebo"


def _arms(results: TrialResults) -> str:
    points, settings = results.points, results.settings
    sizes, compared = points.groupby("treatment")["subject"].nunique(), designs(points, settings)

    def arm(name: str) -> str:
        about = [counted(sizes[name], "subject")]
        if name == settings.positive_control:
            about.append("positive control")
        if compared.get(name) == NESTED:
            about.append(f"{NESTED} on {days_text(nested_days(points, name, settings.placebo))}")
        elif len(set(compared.values())) > 1 and name in compared:
            about.append(compared[name])
        if name == settings.placebo and settings.pooled_placebos:
            about.append(f"with {listed(settings.pooled_placebos)} pooled")
        return f"{name} ({', '.join(about)})"

    arms = listed(map(arm, results.treatments), len(sizes))
    return f"Design: {design_kind(compared)}. Arms: {arms}."


def _periods(results: TrialResults) -> str:
    given = results.points[results.points["course"] != ""].drop_duplicates(PERIOD)
    is_crossed = given["subject"].duplicated().any() and results.settings.design != PARALLEL
    if not is_crossed:
        return ""
    if (given["period"] == "").any():
        return "Periods: the table does not give them, so their effect cannot be allowed for."
    given = given.iloc[day_ranks(given["period"]).argsort(kind="stable")]
    sequences = Counter(given.groupby("subject")["treatment"].agg(" → ".join)).most_common()
    told = f"{len(sequences)}"
    if len(sequences) <= _MOST_SEQUENCES:
        told = "; ".join(f"{order} ({count})" for order, count in sequences)
    return f"Periods: {listed(given['period'].unique())}. Sequences: {told}."


def _times_text(times_h: pd.Series) -> str:
    times = [hours_text(each) for each in sorted(times_h.unique())]
    if len(times) > _MOST_TIMES:
        return f"{len(times)} times from {times[0]} to {times[-1]}"
    return listed(times).replace(" h,", ",").replace(" h and", " and")


def _days(results: TrialResults) -> str:
    by_day = results.points.groupby("day")["time_h"]
    if results.days == [""]:
        return f"Times: {_times_text(results.points['time_h'])}."
    told = (
        f"{day_text(day) or 'no day'} ({_times_text(by_day.get_group(day))})"
        for day in results.days
    )
    return f"Days: {'; '.join(told)}."


def _baseline(results: TrialResults) -> str:
    if day := results.settings.baseline_day:
        return f"Baseline: time-matched, from {day}."
    before = results.ecgs[results.ecgs["is_baseline"]]
    days = days_text(days_in(before))
    text = f"Baseline: the mean at {_times_text(before['time_h'])}{days and f' on {days}'}"
    return f"{text} of each period." if _periods(results) else f"{text}."


def _counts(results: TrialResults) -> str:
    ecgs, table = results.ecgs, results.omissions
    replicates = ecgs.groupby([*TIME_POINT, "is_baseline"]).size().mode().iloc[0]
    text = (
        f"ECGs: {len(ecgs):,} of {results.given:,} take part, {ecgs['is_baseline'].sum():,} of "
        f"them as baseline; a time point usually has {replicates}."
    )
    unused = table.loc[table["problem"] == NOT_ANALYSED, "day"]
    days = days_text(day for day in unused.unique() if day not in set(ecgs["day"]))
    return f"{text} Not analysed: {days}." if days else text


def _unpooled(results: TrialResults) -> str:
    if variants := placebo_variants(pd.Series(results.drugs, dtype=str), results.settings.placebo):
        return f"Analysed as a drug: {listed(variants)}. A placebo can be named as a pooled one."
    return ""
