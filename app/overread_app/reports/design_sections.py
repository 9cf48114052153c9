"""The design as it was understood."""

from collections.abc import Sequence

from overread.ecg.words import counted
from overread.trial.analysis import TrialResults
from overread.trial.by_time.effects import designs
from overread.trial.by_time.verdicts import table_doubts
from overread.trial.design.statement import design_findings, design_kind, design_table
from overread.trial.findings import PLAIN, Finding
from overread.trial.settings import MIXED
from overread.trial.table.days import day_text, days_in, days_text
from overread_app.plots.chart import Behind
from overread_app.reports.sections import Listing, Section

_MOST_DAYS_NAMED = 3


def _days(days: list[str]) -> str:
    return days_text(days) if len(days) <= _MOST_DAYS_NAMED else counted(len(days), "day")


def _model(results: TrialResults, endpoint: str) -> str:
    if results.settings.model != MIXED:
        return "simple model"
    is_fitted = not isinstance(results.fits.get(endpoint), str)
    return "mixed model" if is_fitted else "simple model, since the mixed one cannot be fitted"


def design_line(results: TrialResults, endpoint: str) -> str:
    """The design and the model in force, at a glance."""
    points, settings = results.points, results.settings
    kind = design_kind(designs(points, settings))
    periods = points["period"].nunique()
    before = _days(days_in(results.ecgs[results.ecgs["is_baseline"]]))
    baseline = f"pre-dose baseline{before and f' on {before}'}"
    parts = [
        kind.capitalize(),
        counted(points["subject"].nunique(), "subject"),
        counted(len(results.treatments), "treatment"),
        counted(periods, "period") if periods > 1 else "",
        _days(results.days),
        counted(len(points.drop_duplicates(["day", "time_h"])), "time point"),
        f"baseline time-matched to {settings.baseline_day}" if settings.baseline_day else baseline,
        _model(results, endpoint),
    ]
    return " · ".join(filter(None, parts))


def _listing(results: TrialResults) -> Listing:
    table = design_table(results)
    frame = table.assign(day=table["day"].map(day_text))

    def behind(key: int) -> Behind:
        place = ["treatment", "period", "day"]
        treatment, period, day = frame.loc[key, place]
        title = ", ".join(filter(None, (treatment, period and f"period {period}", day)))
        return Behind(title, results.ecgs_at(table.loc[[key], place]))

    titles = {"treatment": "Treatment"}
    titles |= {name: name.capitalize() for name in ("period", "day") if frame[name].any()}
    titles |= {"subjects": "Subjects", "time_points": "Time points", "ecgs": "ECGs after the dose"}
    return Listing("What each treatment has", frame, titles, behind=behind)


def design(results: TrialResults, endpoint: str, notes: Sequence[str] = ()) -> Section:
    """`notes` say how the study's tables were read."""
    read = [Finding(PLAIN, text) for text in notes]
    offer = " The analysis settings offer a mixed model." * (results.settings.model != MIXED)
    model = Finding(PLAIN, f"By time. {results.method(endpoint)}{offer}")
    return Section(
        [*design_findings(results), model, *table_doubts(results), *read],
        listings=[_listing(results)],
        method="If this is not the trial as it was run, every number is in doubt: correct the "
        "analysis settings, or the table.",
    )
