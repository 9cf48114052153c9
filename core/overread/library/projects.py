"""Whole studies, by the path of their project file."""

import logging
from os import PathLike
from pathlib import Path

import pandas as pd

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.study.amendments import amend, foresee, has_results
from overread.study.analysis import analyse
from overread.study.export_table import export_table
from overread.study.importing import import_rows
from overread.study.manifest import rows_from
from overread.study.protocol import Protocol
from overread.study.protocol_file import read_protocol
from overread.study.strip_edits import reads_at_risk, replacing_warning
from overread.study.study import Study
from overread.study.verify import problems

PathText = str | PathLike[str]


def run_study(
    manifest: PathText,
    project: PathText,
    *,
    protocol: PathText | None = None,
    reason: str = "",
    progress: Progress = no_progress,
) -> list[OverreadError]:
    """Create or update a project from a manifest or folder. Gives the errors of files left out.

    Where `protocol` amends that of a study with results, `reason` goes in the audit trail.
    """
    rows, warn = rows_from([Path(manifest)]), logging.getLogger("overread").warning
    settings = None if protocol is None else read_protocol(Path(protocol))
    with Study(Path(project), create=not Path(project).exists()) as study:
        source = f"Protocol file {Path(protocol).name}" if protocol else ""
        told = amend_aloud(study, settings or study.protocol, reason.strip() or source)
        summary = import_rows(study, rows, part(progress, 0, 0.05))
        for note in summary.notes():
            warn("%s", note)
        if (at_risk := len(reads_at_risk(study))) > told:
            warn(replacing_warning(at_risk))
        return summary.refused + analyse(study, part(progress, 0.05, 1))


def amend_aloud(study: Study, protocol: Protocol, reason: str) -> int:
    """Log what an amendment changes and makes stale, then make it. Gives the reads at risk."""
    study.project.require_writable()
    at_risk = 0
    if protocol != study.protocol and has_results(study):
        amendment = foresee(study, protocol)
        at_risk, changes = amendment.reads_at_risk, "; ".join(amendment.changes)
        told = f"The protocol is amended. {changes}. {' '.join(amendment.effects)}"
        logging.getLogger("overread").warning("%s: warning: %s", study.project.path.name, told)
    amend(study, protocol, reason)
    return at_risk


def read_results(project: PathText) -> pd.DataFrame:
    """A row an ECG, with readers' corrections applied: the table of `overread export --csv`."""
    with Study(Path(project), write=False) as study:
        return export_table(study).reset_index(drop=True)


def verify_project(project: PathText, *, progress: Progress = no_progress) -> list[str]:
    """What is wrong with a project: nothing, when it is whole."""
    try:
        with Study(Path(project), write=False) as study:
            return problems(study, progress)
    except OverreadError as error:
        return [str(error)]
