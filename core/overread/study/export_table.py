"""The ECG table as it is exported."""

import pandas as pd

from overread.study.analysis import stale_recordings
from overread.study.ecg_table import MEASUREMENT_COLUMNS, ecg_table
from overread.study.individual_qtc import with_qtci
from overread.study.recordings import manifest_table, recording_table
from overread.study.study import Study

_LEADING = ("ecg_id", "subject", "period", "treatment", "site", "time_h", "replicate", "status")


def export_table(study: Study) -> pd.DataFrame:
    table = with_qtci(study, ecg_table(study))
    own = [
        f"manifest_{name}" if f"manifest_{name}" in table else name
        for name in manifest_table(study)
    ]
    individual = ["qtci_ms"] if "qtci_ms" in table else []
    columns = dict.fromkeys([*_LEADING, *MEASUREMENT_COLUMNS, *individual, "start_s", *own])
    return table[list(columns)].assign(
        file=table["recording_id"].map(recording_table(study)["file"]),
        stale=table["recording_id"].isin(stale_recordings(study)),
    )
