"""Sort ECGs by how much of a reader they need."""

import numpy as np
import pandas as pd

from overread.quality.settings import QualitySettings


def with_buckets(table: pd.DataFrame, settings: QualitySettings) -> pd.DataFrame:
    """A table of measured ECGs, with a `bucket` column."""
    low = table["qt_ms"].isna() | (table["risk"] > settings.low_risk)
    average = table["risk"] > settings.average_risk
    return table.assign(bucket=np.select([low, average], ["low", "average"], "good"))
