"""Public resting ECGs, measured as the `measure` command does."""

import pandas as pd

import overread
from overread.measure.settings import MeasurementSettings
from overread.quality.settings import QualitySettings
from overread.study.ecg_table import with_results
from overread.study.steps import resting_ecg
from support.data import shared


def assessed(folder: str) -> pd.DataFrame:
    """By record, with the default buckets."""
    files = sorted(shared(folder).glob("*.hea"))
    rows = [resting_ecg(overread.read(file), MeasurementSettings()).row for file in files]
    return with_results(pd.DataFrame(rows, [file.stem for file in files]), QualitySettings())


def challenge() -> pd.DataFrame:
    """Challenge 2011, with its graders' verdict in `unacceptable`."""
    grades = pd.read_csv(shared("challenge2011/reference.csv"), dtype=str, index_col="record")
    unacceptable = (grades["quality"] == "unacceptable").rename(index=str)
    return assessed("challenge2011").assign(unacceptable=unacceptable)


def scores(unacceptable, low, good) -> dict[str, float]:
    return {
        "unacceptable in low": 100 * low[unacceptable].mean(),
        "unacceptable in good": 100 * good[unacceptable].mean(),
        "acceptable outside low": 100 * (~low[~unacceptable]).mean(),
    }
