"""Whole studies, by the path of their project file."""

import logging
from os import PathLike
from pathlib import Path

import pandas as pd

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.study.analysis import analyse
from overread.study.export_table import export_table
from overread.study.importing import import_rows
from overread.study.manifest import rows_from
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
    progress: Progress = no_progress,
) -> list[OverreadError]:
    """Create or update a project from a manifest or folder. Gives the errors of files left out."""
    rows = rows_from([Path(manifest)])
    settings = None if protocol is None else read_protocol(Path(protocol))
    with Study(Path(project), create=not Path(project).exists()) as study:
        study.set_protocol(settings or study.protocol)
        summary = import_rows(study, rows, part(progress, 0, 0.05))
        for note in summary.notes():
            logging.getLogger("overread").warning("%s", note)
        if at_risk := reads_at_risk(study):
            logging.getLogger("overread").warning(replacing_warning(len(at_risk)))
        return summary.refused + analyse(study, part(progress, 0.05, 1))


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
