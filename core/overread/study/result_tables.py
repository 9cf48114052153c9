"""A trial's results as files."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from overread.ecg.progress import Progress, no_progress
from overread.formats.output import replacing
from overread.formats.table_writer import write_table
from overread.trial.analysis import TrialResults
from overread.trial.concentration import concentration_table
from overread.trial.findings import all_findings, omissions_text

TABLES = ("by_time", "change", "positive_control", "concentration", "outliers", "left_out")
SUMMARY = "summary.txt"


def summary(results: TrialResults, warning: str = "") -> list[str]:
    lines = [warning, *(each.text for each in all_findings(results)), omissions_text(results)]
    return [line for line in lines if line]


def write_results(
    results: TrialResults,
    folder: Path,
    warning: str,
    guard: Callable[[Path], object],
    progress: Progress = no_progress,
) -> None:
    """Every file is written each time, so that none is left over from other data.

    `guard` raises for a file that must not be replaced, before anything is written.
    """
    paths = [folder / f"{name}.csv" for name in TABLES]
    for path in (*paths, folder / SUMMARY):
        guard(path)
    models = results.all_models(progress)
    tables: tuple[pd.DataFrame, ...] = (
        *(results.by_time, results.changes, results.sensitivity),
        *(concentration_table(models), results.outliers.table, results.omissions),
    )
    for path, table in zip(paths, tables, strict=True):
        write_table(path, table)
    with replacing(folder / SUMMARY) as draft:
        draft.write_text("\n".join(summary(results, warning)) + "\n", "utf-8")
