"""Sort ECGs by how much of a reader they need."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from overread.ecg.settings import setting


@dataclass(frozen=True)
class QualitySettings:
    low_risk: float = setting(0.35, "Low above", "Risk above which an ECG is read by hand.")
    average_risk: float = setting(0.2, "Average above", "Risk above which it is over-read.")


def with_buckets(table: pd.DataFrame, settings: QualitySettings) -> pd.DataFrame:
    """A table of measured ECGs, with a `bucket` column."""
    low = table["qt_ms"].isna() | (table["risk"] > settings.low_risk)
    average = table["risk"] > settings.average_risk
    return table.assign(bucket=np.select([low, average], ["low", "average"], "good"))
