"""The columns of each ECG's final findings: its reader's list, or else the machine's."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from overread.findings.catalogue import FINDINGS
from overread.study.ecgs import NEW_FINDINGS, NO_FILE, baseline_findings, new_findings
from overread.study.reading.interpretation import (
    CONFIRMED,
    NOT_LOOKED_FOR,
    UNCONFIRMED,
    Interpretation,
)
from overread.trial.settings import TrialSettings

FINDINGS_STATUS, MACHINE_FINDINGS = "findings_status", "machine_findings"
FINDINGS_READER, GRADE, COMPARISON = "findings_reader", "findings_grade", "findings_comparison"
INTERPRETATION_TEXTS = (FINDINGS, GRADE, COMPARISON, FINDINGS_READER)
"""The columns that `interpretation_cells` fills."""
EMPTY_LIST = " "
"""For `baseline_findings`, to which an empty cell is no statement at all."""


def interpretation_cells(confirmed: Interpretation | None) -> tuple[str, ...]:
    own = confirmed or Interpretation()
    return " ".join(own.codes), own.grade, own.comparison, own.reader


def _stated(table: pd.DataFrame) -> pd.DataFrame:
    is_empty = (table[FINDINGS_STATUS] == CONFIRMED) & (table[FINDINGS] == "")
    return table.assign(**{FINDINGS: table[FINDINGS].mask(is_empty, EMPTY_LIST)})


def final_baselines(table: pd.DataFrame, trial: TrialSettings) -> pd.Series:
    """`baseline_findings` of `ecg_table`, in which a confirmed empty list is a statement."""
    return baseline_findings(_stated(table), trial)


def with_final_findings(
    table: pd.DataFrame,
    is_confirmed: NDArray[np.bool_],
    confirmed: Mapping[str, NDArray[np.object_]],
    trial: TrialSettings,
) -> pd.DataFrame:
    """`table` has the final `status`, and the machine's findings.

    `confirmed` has the `INTERPRETATION_TEXTS`. A missing or excluded ECG has no final list.
    """
    machine = table[FINDINGS].fillna("")
    cells, is_out = machine.to_numpy(object), table["status"].isin(NO_FILE).to_numpy()
    statuses = np.array([NOT_LOOKED_FOR, UNCONFIRMED, CONFIRMED], object)
    texts = {
        **confirmed,
        FINDINGS: np.where(is_confirmed, confirmed[FINDINGS], cells),
        FINDINGS_STATUS: statuses[np.where(is_confirmed, 2, cells != "")],
    }
    columns = {
        name: pd.Series(np.where(is_out, "", each), table.index, dtype=str)
        for name, each in texts.items()
    }
    table = table.assign(**columns, **{MACHINE_FINDINGS: machine})
    if is_confirmed.any() or (is_out & (cells != "")).any():
        table[NEW_FINDINGS] = new_findings(_stated(table), trial)
    return table
