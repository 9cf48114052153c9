"""Whole studies, by the path of their project file."""

import logging
from os import PathLike
from pathlib import Path

import pandas as pd

from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.parallel import one_blas_thread
from overread.ecg.progress import Progress, no_progress, part
from overread.formats.csv_options import CsvOptions
from overread.study import Study
from overread.study.amendments import amend, foresee, has_results
from overread.study.exports import EXPORTS, check_exports, export_table, write_export
from overread.study.intake import import_rows, rows_from, with_options, with_zips_unpacked
from overread.study.pipeline import analyse, reads_at_risk, replacing_warning, workers_ready
from overread.study.protocol import Protocol, defaults_of, read_protocol
from overread.study.results import readiness
from overread.study.upkeep import problems

PathText = str | PathLike[str]


@one_blas_thread()
def run_study(
    manifest: PathText,
    project: PathText,
    *,
    protocol: PathText | None = None,
    reason: str = "",
    unit: str | None = None,
    rate: float | None = None,
    progress: Progress = no_progress,
) -> list[OverreadError]:
    """Create or update a project from a manifest, folder or ZIP. Gives errors of files left out.

    Where `protocol` amends that of a study with results, `reason` goes in the audit trail.
    `unit` and `rate` are as for `read`, and serve the CSV files for which the manifest has none.
    """
    rows = with_options(rows_from([Path(manifest)]), CsvOptions.checked(unit, rate))
    warn = logging.getLogger("overread").warning
    is_new = not Path(project).exists()
    # A slip in the protocol is told before a project is made for it.
    settings = read_protocol(Path(protocol)) if protocol and is_new else None
    with workers_ready(len(rows) * is_new), Study(Path(project), create=is_new) as study:
        if protocol and not is_new:
            settings = read_protocol(Path(protocol), defaults_of(study.project))
        source = f"Protocol file {Path(protocol).name}" if protocol else ""
        told = amend_aloud(study, settings or study.protocol, reason.strip() or source)
        rows = with_zips_unpacked(study, rows, part(progress, 0, 0.02))
        summary = import_rows(study, rows, part(progress, 0.02, 0.05))
        del rows  # A large study needs the memory.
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


def export_study(
    project: PathText, *, progress: Progress = no_progress, **paths: PathText
) -> list[str]:
    """Write exports, each named as its flag of `overread export`: `csv="ecgs.csv"`.

    Gives the warnings. The PDFs and plots need Qt, so only the command and the window write them.
    """
    known = {export.name: export for export in EXPORTS}
    if not paths or paths.keys() - known.keys():
        cause = (
            f"'{min(paths.keys() - known.keys())}' is no export" if paths else "nothing to export"
        )
        raise SettingsError(cause, remedy=f"Give any of {', '.join(known)}.")
    asked = {known[name]: Path(path) for name, path in paths.items()}
    with Study(Path(project), write=False) as study:
        check_exports(study, asked)
        warnings = [readiness(study).warning]
        for number, (export, path) in enumerate(asked.items()):
            own = part(progress, number / len(asked), (number + 1) / len(asked))
            warnings += write_export(study, export, path, own).splitlines()
    return [warning for warning in warnings if warning]


def verify_project(project: PathText, *, progress: Progress = no_progress) -> list[str]:
    """What is wrong with a project: nothing, when it is whole."""
    try:
        with Study(Path(project), write=False) as study:
            return problems(study, progress)
    except OverreadError as error:
        return [str(error)]
