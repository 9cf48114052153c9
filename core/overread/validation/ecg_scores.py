"""Figures from a table of resting ECGs and their references, as `resting.compared` gives it."""

import numpy as np
import pandas as pd
from scipy import stats

from overread.findings.catalogue import FINDINGS
from overread.quality.rules import GOOD, LOW
from overread.validation.resting import FAILED
from overread.validation.waves import INTERVALS

PERCENTS_REVIEWED = (0, 5, 10, 20, 30, 50)
SHUFFLES = 2000
FAR_OFF_MS = 30
SCORED_FINDINGS = {
    "af_or_flutter": {"af", "flutter"},
    **{code: {code} for code in ("af", "flutter", "svt", "rbbb", "lbbb", "av_block_1")},
    **{code: {code} for code in ("pvc", "pac", "st_t")},
}


def _pct(cases: pd.Series) -> float:
    return 100 * float(cases.mean())


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """A row an interval, with no outlier dropped. A slope under 1 reads long intervals short."""
    rows = {}
    for name in INTERVALS:
        error_ms, reference_ms = table[f"error_{name}"].dropna(), table[f"reference_{name}"]
        if not reference_ms.count():
            continue
        paired_ms = reference_ms[error_ms.index]
        has_slope = paired_ms.nunique() > 2
        rows[name] = {
            "ecgs": reference_ms.count(),
            "yield_pct": 100 * len(error_ms) / reference_ms.count(),
            "bias_ms": error_ms.mean(),
            "sd_ms": error_ms.std(),
            "rms_ms": np.sqrt((error_ms**2).mean()),
            "worst_ms": error_ms.abs().max(),
            "slope": 1 + stats.theilslopes(error_ms, paired_ms).slope if has_slope else np.nan,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def is_atrial(table: pd.DataFrame) -> pd.Series:
    """Which ECGs the physicians called AF, flutter or SVT."""
    return table["labels"].fillna("").astype(str).str.contains(r"\b(?:af|flutter|svt)\b")


def reader_load(table: pd.DataFrame) -> dict[str, float]:
    """The shares of ECGs that the buckets send to a reader, and that they wrongly do not."""
    good, failed = table["bucket"] == GOOD, table["bucket"] == FAILED
    return {
        "outside_good_pct": _pct(~good),
        "low_pct": _pct(table["bucket"] == LOW),
        "plain_outside_good_pct": _pct(~good[table["labels"] == "sinus"]),
        "arrhythmia_in_good_pct": _pct((good | failed)[is_atrial(table)]),
    }


def left_unread(table: pd.DataFrame) -> dict[str, float]:
    """The errors of QT in the good bucket. One that is far off is so from the median error."""
    error_ms = table["error_qt_ms"].dropna()
    good_ms = error_ms[table["bucket"] == GOOD]
    usual_ms = error_ms.median() if len(error_ms) else np.nan
    return {
        "qt_sd_in_good_ms": good_ms.std(),
        "good_far_off_pct": _pct((good_ms - usual_ms).abs() > FAR_OFF_MS),
    }


def error_left(table: pd.DataFrame) -> pd.DataFrame:
    """The SD of QT error among the ECGs not reviewed; a column for each percentage reviewed."""
    table = table.dropna(subset="error_qt_ms")
    error_ms, rng = table["error_qt_ms"].to_numpy(), np.random.default_rng(0)
    orders = {
        "risk": np.argsort(-table["risk"].to_numpy())[None],
        "HF noise": np.argsort(-table["hf_noise_uv"].to_numpy())[None],
        "chance": np.array([rng.permutation(len(table)) for _ in range(SHUFFLES)]),
    }
    left_ms: dict[int, dict[str, float]] = {percent: {} for percent in PERCENTS_REVIEWED}
    for percent in PERCENTS_REVIEWED:
        reviewed = len(table) * percent // 100
        for name, order in orders.items():
            unreviewed_ms = error_ms[order[:, reviewed:]]
            left_ms[percent][name] = unreviewed_ms.std(axis=1, ddof=1).mean()
    return pd.DataFrame(left_ms)


def findings_agreement(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each finding that the labels have. A record that failed is wrong either way."""
    table, rows = table.dropna(subset="labels"), {}
    analysed = table["bucket"] != FAILED
    for name, codes in SCORED_FINDINGS.items():
        has, said = (
            pd.Series([not codes.isdisjoint(cell.split()) for cell in table[column]], table.index)
            for column in ("labels", FINDINGS)
        )
        if has.any():
            rows[name] = (has.sum(), _pct(said[has]), _pct((~said & analysed)[~has]))
    columns = ["ecgs", "sensitivity_pct", "specificity_pct"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns)


def quality_agreement(table: pd.DataFrame) -> dict[str, float]:
    """The buckets against graders' verdicts. A record that failed is wrong either way."""
    unacceptable = table["bucket"][table["quality"] == "unacceptable"]
    acceptable = table["bucket"][table["quality"] == "acceptable"]
    return {
        "unacceptable": len(unacceptable),
        "unacceptable_in_low_pct": _pct(unacceptable == LOW),
        "unacceptable_in_good_pct": _pct(unacceptable.isin([GOOD, FAILED])),
        "acceptable": len(acceptable),
        "acceptable_outside_low_pct": _pct(~acceptable.isin([LOW, FAILED])),
    }
