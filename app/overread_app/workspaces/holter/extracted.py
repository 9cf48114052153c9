"""The strips that were extracted from a Holter for the trial, as its trends show them."""

import math

import pandas as pd

from overread.holter.qt_line import MOST_RISK
from overread.study import Study
from overread.study.reading import AUTOMATIC, ecg_table
from overread_app.widgets.controls import number_text

_COLUMNS = {
    **dict.fromkeys(("middle_s", "replicate", "qt_ms", "qtcf_ms"), float),
    **{"time_point": str, "status": str, "sure": bool},
}


def no_extracted() -> pd.DataFrame:
    return pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)


def extracted_strips(study: Study, recording_id: str) -> pd.DataFrame:
    """In time order, with reads applied. One is `sure` if a person read it, or its risk is low."""
    table = ecg_table(study)
    own = table[(table["recording_id"] == recording_id) & table["start_s"].notna()]
    if own.empty:
        return no_extracted()
    own = own.assign(
        middle_s=own["start_s"] + own["duration_s"] / 2,
        sure=(own["status"] != AUTOMATIC) | (own["risk"] <= MOST_RISK),
    )
    return own[list(_COLUMNS)].astype(_COLUMNS).sort_values("middle_s")


def strip_name(strip: pd.Series) -> str:
    return f"{strip['time_point']}, replicate {strip['replicate']:.0f}"


def strip_words(strip: pd.Series) -> str:
    qt, qtcf = number_text(strip["qt_ms"]), number_text(strip["qtcf_ms"])
    values = "no QT" if math.isnan(strip["qt_ms"]) else f"QT {qt}, QTcF {qtcf} ms"
    status = strip["status"] if strip["sure"] else f"{strip['status']}, doubtful"
    return f"Extracted strip {strip_name(strip)}: {values} ({status})"
