"""Each Holter's time points, with their values and standard errors."""

import pandas as pd

from overread.extract.point_values import VALUE_COLUMNS, point_values
from overread.study.pipeline import stale_recordings
from overread.study.reading import ecg_table
from overread.study.recordings import recording_table
from overread.study.study import Study

_NAMED = ("subject", "period", "treatment", "visit", "time_point", "time_h")
POINT_COLUMNS = (*_NAMED, *VALUE_COLUMNS, "file", "stale")


def point_strips(study: Study) -> pd.DataFrame:
    """The rows of `ecg_table` that are strips of a Holter, found or not."""
    ecgs = ecg_table(study)
    return ecgs[ecgs["time_point_s"].notna()]


def point_table(study: Study) -> pd.DataFrame:
    """A row for each Holter and time point, with reads applied: POINT_COLUMNS and its recording."""
    table = point_values(point_strips(study), ("recording_id", *_NAMED))
    return table.assign(
        file=table["recording_id"].map(recording_table(study)["file"]),
        stale=table["recording_id"].isin(stale_recordings(study)),
    )
