"""A trial's results as files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress, no_progress, part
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

EMERGENT, SUMMARY = "emergent_findings.csv", "summary.txt"
_FIRST_ADDED = dict.fromkeys(("by_time", "change", "positive_control", "left_out"), "day") | {
    "concentration": "analyte"
}
"""Release 1.0.0's tables end before these columns."""


def _is_summary(path: Path) -> bool:
    last_line = path.read_bytes().rstrip().rpartition(b"\n")[2]
    return last_line.decode("utf-8", "replace").startswith((NOTHING_LEFT_OUT, LEFT_OUT))


_SUMMARY_KIND = Kind("summary of results", (".txt",), _is_summary)


def summary(results: TrialResults, warning: str, emergent: EmergentFindings | None) -> list[str]:
    """The lines of summary.txt."""
    findings = [each.text for each in (emergent.summary if emergent else ())]
    lines = [warning, *summary_lines(results), *findings, omissions_text(results)]
    return [line for line in lines if line]


def result_tables(
    results: TrialResults, emergent: EmergentFindings | None, progress: Progress = no_progress
) -> dict[str, pd.DataFrame]:
    """By their files' stems. A table of intervals has no `emergent` findings, and so no rows."""
    models = results.all_models(progress)
    return {
        "design": design_table(results),
        "by_time": results.by_time,
        "change": results.changes,
        "positive_control": results.sensitivity,
        "concentration": concentration_table(models, results.settings),
        "predictions": prediction_table(models, results.settings),
        "outliers": results.outliers.table,
        "power": power_table(results),
        "left_out": results.omissions,
        Path(EMERGENT).stem: (emergent or emergent_findings([])).table,
    }


def write_results(
    results: TrialResults,
    folder: Path,
    warning: str,
    emergent: EmergentFindings | None,
    progress: Progress = no_progress,
) -> None:
    """Every file is written each time, so that none is left over from other data."""
    guard(folder / SUMMARY, _SUMMARY_KIND)
    tables = result_tables(results, emergent, progress)
    write_tables({folder / f"{name}.csv": table for name, table in tables.items()}, _FIRST_ADDED)
    with replacing(folder / SUMMARY, _SUMMARY_KIND) as draft:
        draft.write_text("\n".join(summary(results, warning, emergent)) + "\n", "utf-8")


@contextmanager
def or_findings_alone(emergent: EmergentFindings | None, folder: Path | None) -> Iterator[None]:
    """Where the intervals give no results, the findings are still written, and the error says so.

    They are not put beside earlier results, which may be of other data.
    """
    try:
        yield
    except SettingsError as error:
        if not folder or not emergent or emergent.table.empty or (folder / SUMMARY).exists():
            raise
        write_tables({folder / EMERGENT: emergent.table})
        remedy = f"{error.remedy} Only {folder / EMERGENT} was written.".strip()
        raise SettingsError(error.cause, error.path, remedy) from None


def write_statistics(study: Study, folder: Path, progress: Progress = no_progress) -> None:
    emergent = study_emergent_findings(study)
    with or_findings_alone(emergent, folder):
        results = trial_results(study, part(progress, 0, 0.5))
    write_results(results, folder, results_warning(study), emergent, part(progress, 0.5, 1))
