"""What keeps a concentration model from showing that a drug has no effect."""

from collections.abc import Iterator

from overread.ecg.words import counted, listed
from overread.trial.analysis import TrialResults
from overread.trial.concentration import checks
from overread.trial.concentration.joining import SAMPLE_LEFT_OUT
from overread.trial.concentration.levels import analytes_of
from overread.trial.concentration.predictions import Prediction
from overread.trial.endpoints import CONCERN_MS
from overread.trial.findings import digits_text, peak_text, quoted
from overread.trial.obstacles import MOST_LOST, UNSCHEDULED, obstacles, times_text
from overread.trial.table.values import MISSING, NEAR_MISS, UNREADABLE, name_key, name_keys

_MOST_NAMED = 3
_A_LOST_VALUE = r"(?i)\d|>|above|[au]l?lo?q|aql"
"""Of an unreadable cell. `No sample` hides no value; `>ULOQ` hides the highest."""


def model_obstacles(results: TrialResults, treatment: str, found: list[Prediction]) -> list[str]:
    """Clauses that can follow `No verdict:`. `found` are the treatment's predictions that count.

    A lower dose's prediction leans on the highest dose, so it shares that one's obstacles.
    """
    model = found[0].model
    own = [*_of_the_data(results, treatment, model.endpoint), *_of_the_fits(results, found)]
    if (top := model.treatments[-1]) != treatment:
        shared = _of_the_data(results, top, model.endpoint)
        own += [f"on {top}, which shares its model, {each}" for each in shared if each not in own]
    return own


def _of_the_data(results: TrialResults, treatment: str, endpoint: str) -> Iterator[str]:
    if not results.settings.placebo:
        yield "there is no placebo to compare with"
    yield from obstacles(results, treatment, endpoint)
    yield from _unread_samples(results, treatment)
    yield from _unsampled_times(results, treatment)
    if lag := checks.hysteresis(results, treatment, endpoint):
        yield f"{lag}, which suggests hysteresis"


def _unread_samples(results: TrialResults, treatment: str) -> Iterator[str]:
    """A sample that names no treatment is this one's if its subject and period are."""
    rows, points = results.omissions, results.points[results.points["treatment"] == treatment]
    periods = set(zip(points["subject"], name_keys(points["period"]), strict=True))
    periods |= {(subject, "") for subject, _ in periods}
    rows = rows[name_keys(rows["treatment"]).isin(["", name_key(treatment)])]
    places = zip(rows["subject"], name_keys(rows["period"]), strict=True)
    rows = rows.loc[[each in periods or (points["period"] == "").all() for each in places]]
    rows = rows[~(rows["visit"] + rows["value"]).str.contains(UNSCHEDULED)]
    unread, timeless = rows["problem"] == UNREADABLE, rows["effect"] == SAMPLE_LEFT_OUT
    levels = (
        unread & (rows["column"] == "concentration") & rows["value"].str.contains(_A_LOST_VALUE)
    )
    for what, cells in (("concentration", levels), ("sampling time", unread & timeless)):
        if cells.any():
            typed = quoted(rows["value"][cells], _MOST_NAMED)
            yield f"the {what} {typed} cannot be read"
    if count := (timeless & (rows["problem"] == MISSING)).sum():
        yield f"{counted(count, 'concentration')} without a time could not be used"
    twins = rows[(rows["problem"] == NEAR_MISS) & rows["effect"].str.endswith("concentrations")]
    if len(twins):
        subjects = listed(twins["subject"].unique(), _MOST_NAMED)
        yield f"the concentrations give subject {subjects} other leading zeros"


def _unsampled_times(results: TrialResults, treatment: str) -> Iterator[str]:
    levels = results.levels[results.levels["treatment"] == treatment]
    order = {day: place for place, day in enumerate(results.days)}
    for analyte in (analytes := analytes_of(levels)):
        own = levels[levels["analyte"] == analyte]
        lost = own["concentration"].isna().groupby([own["day"], own["time_h"]]).transform("mean")
        if len(thin := own[lost > MOST_LOST]):
            thin = thin.assign(place=thin["day"].map(order)).sort_values(["place", "time_h"])
            of = f" of {analyte}" if len(analytes) > 1 else ""
            yield f"over a quarter of the subjects have no concentration{of} at {times_text(thin)}"


def _of_the_fits(results: TrialResults, found: list[Prediction]) -> Iterator[str]:
    treatment, endpoint = found[0].exposure.treatment, found[0].model.endpoint
    for model in results.models_of(endpoint, treatment):
        if model.line is None and not model.is_joint:
            yield f"{model.analytes[0]} has no model, since {model.status}"
    pooled = set(found[0].model.treatments)
    for model in results.models(endpoint):
        if (
            not model.is_joint
            and treatment not in model.treatments
            and pooled & set(model.treatments)
        ):
            yield f"unlike another dose, it has no concentrations of {model.analytes[0]}"
    if beyond := next((each for each in found if each.extrapolates), None):
        highest = digits_text(beyond.model.highest[beyond.exposure.peak_of or 0])
        yield f"the peak lies beyond the highest concentration that has an ECG ({highest})"
    rows = checks.observed(results, treatment, endpoint)
    is_missed = rows["lower_ms"] > max(each.upper for each in found)
    if len(missed := rows[is_missed & (rows["estimate_ms"] >= CONCERN_MS)]):
        largest = missed.loc[missed["estimate_ms"].idxmax()]
        yield f"the model does not account for the effect of {peak_text(largest)}"
