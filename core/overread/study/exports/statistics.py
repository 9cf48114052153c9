"""A trial's results as files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress, no_progress
from overread.findings.emergent import emergent_findings
from overread.formats.output import Kind, guard, replacing
from overread.formats.table_writer import write_tables
from overread.study.results import (
    EmergentFindings,
    results_warning,
    study_emergent_findings,
    trial_results,
)
from overread.study.study import Study
from overread.trial.analysis import TrialResults
from overread.trial.concentration.tables import concentration_table, prediction_table
from overread.trial.design import design_table
from overread.trial.power import power_table
from overread.trial.summary import LEFT_OUT, NOTHING_LEFT_OUT, omissions_text, summary_lines

TABLES = (
    *("by_time", "change", "positive_control", "concentration", "outliers", "left_out"),
    "power",
    "design",
    "predictions",
)
EMERGENT, SUMMARY = "emergent_findings.csv", "summary.txt"


def _is_summary(path: Path) -> bool:
    last_line = path.read_bytes().rstrip().rpartition(b"\n")[2]
    return last_line.decode("utf-8", "replace").startswith((NOTHING_LEFT_OUT, LEFT_OUT))


_SUMMARY_KIND = Kind("summary of results", (".txt",), _is_summary)


def summary(results: TrialResults, warning: str, emergent: EmergentFindings | None) -> list[str]:
    findings = [each.text for each in (emergent.summary if emergent else ())]
    lines = [warning, *summary_lines(results), *findings, omissions_text(results)]
    return [line for line in lines if line]


def write_results(
    results: TrialResults,
    folder: Path,
    warning: str,
    emergent: EmergentFindings | None,
    progress: Progress = no_progress,
) -> None:
    """Every file is written each time, so that none is left over from other data.

    A table of intervals has no `emergent` findings, so their file then has no rows.
    """
    guard(folder / SUMMARY, _SUMMARY_KIND)
    models = results.all_models(progress)
    tables: tuple[pd.DataFrame, ...] = (
        *(results.by_time, results.changes, results.sensitivity),
        *(concentration_table(models, results.settings), results.outliers.table, results.omissions),
        power_table(results),
        design_table(results),
        prediction_table(models, results.settings),
    )
    paths = [folder / f"{name}.csv" for name in TABLES]
    findings = (emergent or emergent_findings([])).table
    write_tables({**dict(zip(paths, tables, strict=True)), folder / EMERGENT: findings})
    with replacing(folder / SUMMARY, _SUMMARY_KIND) as draft:
        draft.write_text("\n".join(summary(results, warning, emergent)) + "\n", "utf-8")


@contextmanager
def or_findings_alone(emergent: EmergentFindings | None, folder: Path) -> Iterator[None]:
    """Where the intervals give no results, the findings are still written, and the error says so.

    They are not put beside earlier results, which may be of other data.
    """
    try:
        yield
    except SettingsError as error:
        if emergent is None or emergent.table.empty or (folder / SUMMARY).exists():
            raise
        write_tables({folder / EMERGENT: emergent.table})
        remedy = f"{error.remedy} Only {folder / EMERGENT} was written.".strip()
        raise SettingsError(error.cause, error.path, remedy) from None


def write_statistics(study: Study, folder: Path, progress: Progress = no_progress) -> None:
    emergent = study_emergent_findings(study)
    with or_findings_alone(emergent, folder):
        results = trial_results(study)
    write_results(results, folder, results_warning(study), emergent, progress)
