"""Fixed-time against optimised strips: the paper's table 1, baseline SDs and regressions."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

FIXED, OPTIMISED = METHODS = ("fixed", "optimised")
MEASURES = {
    "noise_uv": "Global noise (µV)",
    "hf_noise_uv": "HF noise (µV)",
    "lf_noise_uv": "LF noise (µV)",
    "hr_bpm": "HR (bpm)",
    "qt_ms": "QT (ms)",
    "qtcb_ms": "QTcB (ms)",
    "qtcf_ms": "QTcF (ms)",
}
REPOLARISATION = ("qt_ms", "qtcb_ms", "qtcf_ms")
SPREADS = {"qtcb_ms": "Baseline SD of QTcB (ms)", "qtcf_ms": "Baseline SD of QTcF (ms)"}
POINT = ["recording_id", "time_point_s"]


@dataclass(frozen=True)
class Line:
    """Global noise against heart rate, by least squares."""

    slope_uv_per_bpm: float
    intercept_uv: float


def _side_by_side(strips: pd.DataFrame, name: str, by: list[str]) -> pd.DataFrame:
    """The mean of each group by each method, where both methods have one."""
    means = strips.groupby([*by, "method"])[name].mean().unstack("method")
    return means.reindex(columns=list(METHODS)).dropna()


def _row(title: str, pairs: pd.DataFrame) -> dict[str, str | float]:
    fixed, optimised = pairs[FIXED], pairs[OPTIMISED]
    difference = fixed - optimised
    testable = len(pairs) > 1 and difference.std() > 0
    return {
        "measure": title,
        "n": len(pairs),
        "fixed_mean": fixed.mean(),
        "fixed_sd": fixed.std(),
        "optimised_mean": optimised.mean(),
        "optimised_sd": optimised.std(),
        "difference_mean": difference.mean(),
        "difference_sd": difference.std(),
        "ratio": optimised.mean() / fixed.mean() if fixed.mean() > 0 else np.nan,
        "p": scipy.stats.ttest_rel(fixed, optimised).pvalue if testable else np.nan,
    }


def summary(strips: pd.DataFrame) -> pd.DataFrame:
    """Fixed against optimised strips: a row for each of MEASURES and SPREADS, in its unit.

    `strips` has a row a strip, with `method`, `subject`, `baseline`, its place and MEASURES.

    A pair is a time point, its replicates averaged, since they are not independent. For the
    baseline SDs a pair is a subject, and the SD is between time points, as in the paper. An SD
    between replicates would favour fixed strips, which lie side by side.
    """
    rows = [_row(title, _side_by_side(strips, name, POINT)) for name, title in MEASURES.items()]
    for name, title in SPREADS.items():
        pairs = _side_by_side(strips[strips["baseline"]], name, ["subject", *POINT])
        rows.append(_row(title, pairs.groupby("subject").std().dropna()))
    return pd.DataFrame(rows)


def paired(strips: pd.DataFrame) -> pd.DataFrame:
    """The strips with a noise score, at the time points where both methods have one."""
    scored = strips.dropna(subset="noise_uv")
    return scored[scored.groupby(POINT)["method"].transform("nunique") == len(METHODS)]


def noise_line(strips: pd.DataFrame) -> Line | None:
    """The strips' `noise_uv` against `hr_bpm`; None without two heart rates."""
    known = strips.dropna(subset=["hr_bpm", "noise_uv"])
    if known["hr_bpm"].nunique() < 2:
        return None
    fit = scipy.stats.linregress(known["hr_bpm"], known["noise_uv"])
    return Line(float(fit.slope), float(fit.intercept))


def replicate_sd(strips: pd.DataFrame, name: str) -> float:
    """The pooled SD of column `name` between replicates, in its unit; NaN without replicates."""
    groups = strips.groupby(POINT)[name]
    freedom = (groups.count() - 1).clip(lower=0)
    total = freedom.sum()
    return float(np.sqrt((groups.var() * freedom).sum() / total)) if total else np.nan
