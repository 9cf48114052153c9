"""The results in sentences, the same for the command, the window and the report."""

import math
from itertools import islice
from typing import Any, NamedTuple

from overread.ecg.words import counted
from overread.trial import checks
from overread.trial.analysis import TrialResults
from overread.trial.baseline import TIME_POINT
from overread.trial.columns import COLUMNS
from overread.trial.concentration import SINGULAR, Model
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS, SENSITIVITY_MS
from overread.trial.outliers import ANY_FLAG
from overread.trial.values import NEAR_MISS, NOT_REPLICATES, TWO_TREATMENTS

CLEAR, CONCERN, DOUBT, PLAIN = "clear", "concern", "doubt", "plain"
DF_METHOD = (
    "Linear mixed model by REML: change on concentration, treatment, nominal time and centred "
    "baseline, with a correlated random intercept and slope for each subject. Degrees of freedom "
    "are Satterthwaite's. In a singular fit, the random effects' variances lie on a boundary."
)

LEFT_OUT, NOTHING_LEFT_OUT = "Left out, replaced or in doubt:", "Nothing was left out."
_MOST_MISSES_NAMED = 5


class Finding(NamedTuple):
    tone: str
    text: str


def bound_text(value: float) -> str:
    """To 0.1, but never so rounded that a value seems to lie on a limit that it does not."""
    if not math.isfinite(value):
        return "–"
    on_limit = round(value, 1) in (CONCERN_MS, SENSITIVITY_MS) and value != round(value, 1)
    decimals = next((n for n in (2, 3) if round(value, n) != round(value, 1)), 1) if on_limit else 1
    return f"{value:z.{decimals}f}".replace("-", "−")


def digits_text(value: float) -> str:
    """Three significant digits, for slopes and concentrations."""
    if not math.isfinite(value):
        return "–"
    return (f"{value:.0f}" if abs(value) >= 100 else f"{value:z#.3g}").replace("-", "−").rstrip(".")


def hours_text(time_h: float) -> str:
    """Such as `−0.5 h`, to two decimals at most."""
    return f"{round(time_h, 2):g} h".replace("-", "−")


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _estimate_text(value: float, low: float, high: float, unit: str) -> str:
    interval = f" (90 % CI {bound_text(low)} to {bound_text(high)})" if math.isfinite(low) else ""
    return f"{value:z.1f} {unit}{interval}".replace("-", "−")


def _peak_text(row: Any) -> str:
    estimate = _estimate_text(row.estimate_ms, row.lower_ms, row.upper_ms, row.unit)
    return f"{estimate} at {hours_text(row.time_h)}"


def table_doubts(results: TrialResults) -> list[Finding]:
    """What puts every result in question."""
    table, texts = results.omissions, []
    misses = table[table["problem"] == NEAR_MISS].groupby(["column", "value", "effect"], sort=False)
    for (column, rare, effect), rows in islice(misses, _MOST_MISSES_NAMED):
        texts.append(
            f"The {column} '{rare}', of {counted(len(rows), 'ECG')}, is {effect}. "
            "If that is a slip, correct it."
        )
    if len(mixed := table[table["problem"] == NOT_REPLICATES]):
        first = mixed.iloc[0]
        alike = mixed[(mixed[TIME_POINT] == first[TIME_POINT]).all(axis=1)]
        texts.append(
            f"{counted(len(set(mixed['ecg'])), 'ECG')} were averaged with others that may not be "
            f"their replicates: subject {first['subject']} at {hours_text(first['time_h'])} has "
            f"{' and '.join(alike['value'].unique()[:2])}. Tell them apart by subject, period, "
            "visit or treatment, and keep one analyte."
        )
    if len(twice := table[table["problem"] == TWO_TREATMENTS]):
        first = twice.iloc[0]
        texts.append(
            f"Subject {first['subject']} has two treatments in period {first['period']}. Check "
            "them; if each arm numbers its own subjects, set the design to parallel."
        )
    return [Finding(DOUBT, text) for text in texts]


def by_time_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Each drug's placebo-corrected effect on the endpoint, after any doubts about the table."""
    doubts = table_doubts(results)
    if not results.settings.placebo:
        uncorrected = "No placebo is named: changes from baseline are not corrected."
        return [*doubts, Finding(DOUBT, uncorrected)]
    found = [_by_time(results, treatment, endpoint) for treatment in results.drugs]
    return doubts + (found or [Finding(DOUBT, "There is no treatment besides placebo.")])


def _by_time(results: TrialResults, treatment: str, endpoint: str) -> Finding:
    rows, about = checks.effects(results, treatment, endpoint), ENDPOINTS[endpoint]
    estimates, upper = rows["estimate_ms"].dropna(), rows["upper_ms"]
    if estimates.empty:
        return Finding(DOUBT, f"{treatment}: no {about.title} change can be set against placebo.")
    peak = rows.loc[(estimates if about.is_qtc else estimates.abs()).idxmax()]
    text = f"{treatment}: largest ΔΔ{about.title} {_peak_text(peak)}, n = {peak.n}, {peak.design}."
    if not about.is_qtc or treatment == results.settings.positive_control:
        return Finding(PLAIN, text)
    if over := int((upper >= CONCERN_MS).sum()):
        where = f"at {over} of {counted(len(rows), 'time point')}"
        return Finding(CONCERN, f"{text} The upper bound reaches 10 ms {where}.")
    if lacking := int(upper.isna().sum()):
        where = f"at {lacking} of {counted(len(rows), 'time point')}"
        return Finding(DOUBT, f"{text} No verdict: too few subjects for an interval {where}.")
    text += f" Every upper bound is under 10 ms (highest {bound_text(upper.max())})."
    on_placebo = results.points[results.points["treatment"] == results.settings.placebo]
    if unseen := sorted(set(on_placebo["time_h"]) - set(rows["time_h"])):
        times = ", ".join(map(hours_text, unseen))
        return Finding(DOUBT, f"{text} Unlike placebo, it has no ECGs at {times}.")
    return Finding(CLEAR, text)


def control_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Whether the positive control shows assay sensitivity; empty without one, or for no QTc."""
    control, table = results.settings.positive_control, results.sensitivity
    if not control or not ENDPOINTS[endpoint].is_qtc:
        return []
    rows, start = table[table["endpoint"] == endpoint], f"{control}, the positive control:"
    if rows.empty:
        return [Finding(DOUBT, f"{start} name a placebo and its times to test assay sensitivity.")]
    bounds = ", ".join(
        f"{bound_text(row.lower_ms)} ms at {hours_text(row.time_h)}"
        if math.isfinite(row.lower_ms)
        else f"no interval at {hours_text(row.time_h)}"
        for row in rows.itertuples()
    )
    detail = f"Lower bounds, adjusted for {counted(len(rows), 'time')} (Bonferroni): {bounds}."
    if rows["passes"].any():
        return [Finding(CLEAR, f"{start} a lower bound passes 5 ms, showing sensitivity. {detail}")]
    return [
        Finding(CONCERN, f"{start} no lower bound passes 5 ms: sensitivity not shown. {detail}")
    ]


def model_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """What the concentration models say of each treatment, or why there are none."""
    if results.join_error:
        return [Finding(DOUBT, f"The concentrations were not used: {results.join_error}")]
    models = results.models(endpoint)
    return [_model(results, each, name) for each in models for name in each.treatments]


def _model(results: TrialResults, model: Model, treatment: str) -> Finding:
    about, peak = ENDPOINTS[model.endpoint], model.peaks[treatment]
    if model.fit is None:
        return Finding(DOUBT, f"{treatment}: no concentration model, since {model.status}.")
    slope, effect = model.slope, model.effect_at(peak)
    low, high = map(digits_text, slope.interval)
    text = (
        f"{treatment}: slope {digits_text(slope.value)} {about.unit} per {model.unit or 'unit'} "
        f"({low} to {high})"
    )
    if not math.isfinite(peak):
        return Finding(DOUBT, f"{text}; it has no concentration above 0 to predict at.")
    text += (
        f"; ΔΔ{about.title} {_estimate_text(effect.value, *effect.interval, about.unit)} at the "
        f"geometric mean peak of {digits_text(peak)} {model.unit}"
    )
    text = text.rstrip() + (" (singular fit)." if model.status == SINGULAR else ".")
    if not about.is_qtc or treatment == results.settings.positive_control:
        return Finding(PLAIN, text)
    if effect.interval[1] < CONCERN_MS:
        return Finding(CLEAR, f"{text} The upper bound is under 10 ms.")
    return Finding(CONCERN, f"{text} The upper bound reaches 10 ms.")


def failed_checks(results: TrialResults, endpoint: str, treatment: str) -> list[Finding]:
    found = []
    rates = checks.effects(results, treatment, "hr").dropna(subset="estimate_ms")
    sizes = rates["estimate_ms"].abs()
    if ENDPOINTS[endpoint].is_qtc and (sizes > checks.LARGE_HR_EFFECT_BPM).any():
        peak = _peak_text(rates.loc[sizes.idxmax()])
        found.append(f"{treatment} changes heart rate by {peak}: QTc may be miscorrected.")
    if model := results.model_of(endpoint, treatment):
        if delay_h := checks.delay_h(checks.time_course(results, treatment, endpoint)):
            found.append(
                f"{treatment}: the effect peaks {hours_text(delay_h)} after the concentration, "
                "which suggests hysteresis."
            )
        if model.quadratic_p < checks.CURVED_P:
            found.append(
                f"{treatment}: a quadratic term improves the model "
                f"({p_text(model.quadratic_p)}), so a straight line may not fit."
            )
    return [Finding(DOUBT, text) for text in found]


def check_findings(results: TrialResults, endpoint: str, treatment: str) -> list[Finding]:
    """The checks that fail, or else those that were made."""
    if failed := failed_checks(results, endpoint, treatment):
        return failed
    model, rates = results.model_of(endpoint, treatment), checks.effects(results, treatment, "hr")
    levels = set(checks.time_course(results, treatment, endpoint)["concentration"] if model else ())
    made = {
        "heart rate within 10 bpm": ENDPOINTS[endpoint].is_qtc and rates["n"].any(),
        "no large effect that peaks late": len(levels) >= checks.DELAYED_TIME_POINTS,
        "no significant curvature": model is not None and math.isfinite(model.quadratic_p),
    }
    passed = "; ".join(name for name, was_made in made.items() if was_made)
    return [Finding(PLAIN, f"{treatment}: {passed}.")] if passed else []


def outlier_findings(results: TrialResults, endpoint: str) -> list[Finding]:
    """Each treatment's highest category of each kind, by the means of the replicates."""
    table, title = results.outliers.table.query("subjects > 0"), ENDPOINTS[endpoint].title
    texts = []
    for treatment, own in table[table["endpoint"] == endpoint].groupby("treatment"):
        highest = own.groupby(own["category"].str.startswith("change")).tail(1)
        parts = [f"{title} {row.category} {_in_subjects(row)}" for row in highest.itertuples()]
        texts.append(f"{treatment}: {'; '.join(parts)}.")
    texts = texts or [f"No subject's mean {title} or its change is an outlier."]
    for row in table[table["category"] == ANY_FLAG].itertuples():
        texts.append(f"{row.treatment}: a new morphology flag {_in_subjects(row)}.")
    return [Finding(PLAIN, text) for text in texts]


def _in_subjects(row: Any) -> str:
    return f"in {row.subjects} of {counted(row.of_subjects, 'subject')}"


def all_findings(results: TrialResults) -> list[Finding]:
    """Every finding on the primary endpoint, from the by-time analysis to the outliers."""
    endpoint = results.settings.endpoint
    parts = [part(results, endpoint) for part in (by_time_findings, control_findings)]
    parts += [model_findings(results, endpoint)]
    parts += [failed_checks(results, endpoint, name) for name in results.drugs]
    return [each for part in (*parts, outlier_findings(results, endpoint)) for each in part]


def value_title(name: str) -> str:
    """The title of a column or an endpoint, without its unit."""
    return (COLUMNS.get(name) or ENDPOINTS[name]).title.partition(" (")[0]


def omissions_text(results: TrialResults) -> str:
    """A sentence that counts what the analysis left out, by column and problem."""
    counts = results.omissions.groupby(["column", "problem"], sort=False).size()
    parts = [f"{value_title(name)} {problem} ({n:,})" for (name, problem), n in counts.items()]
    return f"{LEFT_OUT} {', '.join(parts)}." if parts else NOTHING_LEFT_OUT
