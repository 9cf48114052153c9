"""A trial's results as files."""

from pathlib import Path

import pandas as pd

from overread.ecg.progress import Progress, no_progress
from overread.formats.output import Kind, guard, replacing
from overread.formats.table_writer import write_tables
from overread.study.results import results_warning, trial_results
from overread.study.study import Study
from overread.trial.analysis import TrialResults
from overread.trial.concentration import concentration_table
from overread.trial.findings import LEFT_OUT, NOTHING_LEFT_OUT, all_findings, omissions_text

TABLES = ("by_time", "change", "positive_control", "concentration", "outliers", "left_out")
SUMMARY = "summary.txt"


def _is_summary(path: Path) -> bool:
    last_line = path.read_bytes().rstrip().rpartition(b"\n")[2]
    return last_line.decode("utf-8", "replace").startswith((NOTHING_LEFT_OUT, LEFT_OUT))


_SUMMARY_KIND = Kind("summary of results", (".txt",), _is_summary)


def summary(results: TrialResults, warning: str = "") -> list[str]:
    lines = [warning, *(each.text for each in all_findings(results)), omissions_text(results)]
    return [line for line in lines if line]


def write_results(
    results: TrialResults,
    folder: Path,
    warning: str,
    progress: Progress = no_progress,
) -> None:
    """Every file is written each time, so that none is left over from other data."""
    guard(folder / SUMMARY, _SUMMARY_KIND)
    models = results.all_models(progress)
    tables: tuple[pd.DataFrame, ...] = (
        *(results.by_time, results.changes, results.sensitivity),
        *(concentration_table(models), results.outliers.table, results.omissions),
    )
    paths = [folder / f"{name}.csv" for name in TABLES]
    write_tables(dict(zip(paths, tables, strict=True)))
    with replacing(folder / SUMMARY, _SUMMARY_KIND) as draft:
        draft.write_text("\n".join(summary(results, warning)) + "\n", "utf-8")


def write_statistics(study: Study, folder: Path, progress: Progress = no_progress) -> None:
    write_results(trial_results(study), folder, results_warning(study), progress)
