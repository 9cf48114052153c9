"""The change from baseline, and its difference from placebo, at each time point."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from overread.trial.baseline import endpoints_in
from overread.trial.endpoints import CONFIDENCE, ENDPOINTS, SENSITIVITY_MS
from overread.trial.settings import AUTO, CROSSOVER, PARALLEL, TrialSettings
from overread.trial.values import SAME_TIME_H, Omissions

ESTIMATE = ["treatment", "time_h", "endpoint", "n", "estimate_ms", "lower_ms", "upper_ms"]
CHANGE_COLUMNS = [*ESTIMATE, "unit", "se_ms", "df", "day"]
BY_TIME_COLUMNS = [*CHANGE_COLUMNS, "n_placebo", "design"]
CONTROL_COLUMNS = ["treatment", "time_h", "endpoint", "n", "estimate_ms", "lower_ms", "confidence"]
ONE_SIDED_ALPHA = (1 - CONFIDENCE) / 2


def designs(points: pd.DataFrame, settings: TrialSettings) -> dict[str, str]:
    """How each treatment is compared with placebo."""
    subjects = {name: set(each) for name, each in points.groupby("treatment")["subject"]}
    on_placebo = subjects.pop(settings.placebo, None)
    if on_placebo is None:
        return {}
    if settings.design != AUTO:
        return dict.fromkeys(subjects, settings.design)
    return {
        name: CROSSOVER if 2 * len(own & on_placebo) >= len(own) else PARALLEL
        for name, own in subjects.items()
    }


def _by_subject(points: pd.DataFrame, endpoint: str) -> dict[str, pd.DataFrame]:
    """Subjects by times, for each treatment. One who had it twice counts once, with their mean."""
    means = points.groupby(["treatment", "subject", "time_h"])[f"{endpoint}_change"].mean()
    return {name: means[name].unstack("time_h") for name in points["treatment"].unique()}


def _mean(changes: pd.DataFrame) -> pd.DataFrame:
    n = changes.count()
    return pd.DataFrame(
        {"n": n, "estimate_ms": changes.mean(), "se_ms": changes.sem(), "df": (n - 1).where(n > 1)}
    )


def _welch(drug: pd.DataFrame, placebo: pd.DataFrame) -> pd.DataFrame:
    one, other = _mean(drug), _mean(placebo)
    variance = one["se_ms"] ** 2 + other["se_ms"] ** 2
    spread = one["se_ms"] ** 4 / one["df"] + other["se_ms"] ** 4 / other["df"]
    return one.assign(
        estimate_ms=one["estimate_ms"] - other["estimate_ms"],
        se_ms=np.sqrt(variance),
        df=(variance**2 / spread).fillna(one["df"] + other["df"]),
        n_placebo=other["n"],
    )


def _table(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    if not parts:
        return pd.DataFrame(columns=columns)
    table = pd.concat(parts).rename_axis("time_h").reset_index()
    units = table["endpoint"].map(lambda name: ENDPOINTS[name].unit)
    return _with_bounds(table).assign(unit=units, day="")[columns]


def _with_bounds(table: pd.DataFrame) -> pd.DataFrame:
    half = stdtrit(table["df"].to_numpy(float), 1 - ONE_SIDED_ALPHA) * table["se_ms"]
    return table.assign(lower_ms=table["estimate_ms"] - half, upper_ms=table["estimate_ms"] + half)


def mean_intervals(columns: pd.DataFrame) -> pd.DataFrame:
    """A row for each column: its mean, with a t interval."""
    return _with_bounds(_mean(columns))


def changes(points: pd.DataFrame) -> pd.DataFrame:
    """The mean change from baseline of every treatment, placebo included."""
    parts = [
        _mean(table).assign(treatment=treatment, endpoint=endpoint)
        for endpoint in endpoints_in(points)
        for treatment, table in sorted(_by_subject(points, endpoint).items())
    ]
    return _table(parts, CHANGE_COLUMNS)


def placebo_corrected(
    points: pd.DataFrame, settings: TrialSettings, omissions: Omissions
) -> pd.DataFrame:
    """The placebo-corrected change from baseline: a row a treatment, time and endpoint.

    It has BY_TIME_COLUMNS, in each row's `unit`. The intervals are paired t in a crossover, and
    Welch's between parallel groups. Subjects without a pair are added to `omissions`.
    """
    parts, compared = [], designs(points, settings)
    for endpoint in endpoints_in(points):
        tables = _by_subject(points, endpoint)
        for treatment, design in compared.items():
            drug = tables[treatment]
            placebo = tables[settings.placebo].reindex(columns=drug.columns)
            if design == PARALLEL:
                part = _welch(drug, placebo)
            else:
                placebo = placebo.reindex(drug.index)
                part = _mean(drug - placebo)
                part["n_placebo"] = part["n"]
                alone = (drug.notna() & placebo.isna()).stack()
                unpaired = alone.index[alone].to_frame(index=False).assign(treatment=treatment)
                omissions.add(
                    unpaired, endpoint, "without a placebo pair", "not in the paired mean"
                )
            parts.append(part.assign(treatment=treatment, endpoint=endpoint, design=design))
    return _table(parts, BY_TIME_COLUMNS)


def assay_sensitivity(by_time: pd.DataFrame, settings: TrialSettings) -> pd.DataFrame:
    """The positive control's one-sided lower bounds at the protocol's times, after Bonferroni.

    A named time without data keeps its row, and its share of the error rate.
    """
    times_h = sorted({time_s / 3600 for time_s in settings.positive_control_times_s})
    own = by_time[by_time["treatment"] == settings.positive_control]
    parts = []
    for endpoint, rows in own.groupby("endpoint", sort=False):
        if ENDPOINTS[endpoint].is_qtc and times_h:
            found = rows.set_index("time_h")[["n", "estimate_ms", "se_ms", "df"]]
            part = found.reindex(times_h, method="nearest", tolerance=SAME_TIME_H).reset_index()
            confidence = 1 - ONE_SIDED_ALPHA / len(times_h)
            margin = stdtrit(part["df"].to_numpy(float), confidence) * part["se_ms"]
            part["lower_ms"], part["n"] = part["estimate_ms"] - margin, part["n"].fillna(0)
            parts.append(part.assign(endpoint=endpoint, confidence=confidence))
    table = pd.concat(parts or [pd.DataFrame()], ignore_index=True).reindex(columns=CONTROL_COLUMNS)
    return table.assign(
        treatment=settings.positive_control, passes=table["lower_ms"] > SENSITIVITY_MS
    )
