from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.progress import Progress
from overread_app.cli.console import fail_on, for_each, say
from overread_app.cli.display import require_qt

if TYPE_CHECKING:
    from overread.study.study import Study

_Out = Path | None
_Writer = Callable[["Study", Path, Progress], str | None]
"""May give a warning."""
_FOLDERS, _DRAWN = ("--aecg", "--plots", "--ecg-pdf"), ("--pdf", "--plots", "--ecg-pdf")


def export(
    project: Annotated[Path, typer.Argument(help="A project file.")],
    csv: Annotated[_Out, typer.Option(help="The table to write: a row an ECG.")] = None,
    xlsx: Annotated[_Out, typer.Option(help="The same table, as a workbook.")] = None,
    aecg: Annotated[_Out, typer.Option(help="A folder for an aECG file of each ECG.")] = None,
    sdtm: Annotated[_Out, typer.Option(help="An SDTM-style EG table, CSV or XLSX.")] = None,
    audit: Annotated[_Out, typer.Option(help="The audit trail, CSV or XLSX.")] = None,
    apcs: Annotated[_Out, typer.Option(help="The atrial premature beats, CSV or XLSX.")] = None,
    pdf: Annotated[_Out, typer.Option(help="The study report.")] = None,
    plots: Annotated[
        _Out, typer.Option(help="A folder for the results' plots, PNG and SVG.")
    ] = None,
    ecg_pdf: Annotated[
        _Out, typer.Option(help="A folder for a true-scale PDF of each ECG.")
    ] = None,
    ecg: Annotated[
        list[str] | None,
        typer.Option(help="Limit --aecg and --ecg-pdf to this ecg_id; may be repeated."),
    ] = None,
) -> None:
    """Export results, with readers' corrections applied."""
    from overread.study.export_guard import ExportGuard
    from overread.study.results import readiness
    from overread.study.study import Study

    options = {"--csv": csv, "--xlsx": xlsx, "--aecg": aecg, "--sdtm": sdtm, "--audit": audit}
    options |= {"--apcs": apcs, "--pdf": pdf, "--plots": plots, "--ecg-pdf": ecg_pdf}
    asked = {flag: path for flag, path in options.items() if path is not None}
    if not asked:
        raise SettingsError("nothing to export", remedy=f"Give any of {', '.join(options)}.")
    if ecg and not (ecg_pdf or aecg):
        raise SettingsError("--ecg only limits --aecg and --ecg-pdf", remedy="Add one of them.")
    if xlsx and xlsx.suffix.lower() != ".xlsx":
        raise SettingsError("is no name for a workbook", xlsx, "End it in .xlsx.")
    files = [path.resolve() for flag, path in asked.items() if flag not in _FOLDERS]
    if twice := [path for path in files if files.count(path) > 1]:
        raise SettingsError("is named for two exports", twice[0], "Give each its own file.")
    writers = _table_writers(ecg or [])
    writers |= _drawn_writers(ecg or []) if set(asked) & set(_DRAWN) else {}
    with Study(project, write=False) as study:
        guard, errors = ExportGuard(study), list[OverreadError]()
        for path in files:
            guard(path)
        if warning := readiness(study).warning:
            say(f"{project}: warning: {warning}")
        for flag, path in asked.items():
            errors += for_each([path], partial(_write, writers[flag], study))
    fail_on(errors)


def _write(writer: _Writer, study: "Study", path: Path, progress: Progress) -> None:
    if warning := writer(study, path, progress):
        say(f"warning: {warning}")


def _table_writers(ecg_ids: list[str]) -> dict[str, _Writer]:
    from overread.study.apc_reads import write_apc_table
    from overread.study.export_aecg import write_aecg_folder
    from overread.study.export_audit import write_audit
    from overread.study.export_sdtm import write_sdtm
    from overread.study.export_table import write_ecg_table

    return {
        "--csv": write_ecg_table,
        "--xlsx": write_ecg_table,
        "--aecg": partial(write_aecg_folder, only=ecg_ids),
        "--sdtm": write_sdtm,
        "--audit": write_audit,
        "--apcs": write_apc_table,
    }


def _drawn_writers(ecg_ids: list[str]) -> dict[str, _Writer]:
    require_qt()
    from overread_app.reports.document import ensure_qt
    from overread_app.reports.ecg_sheet import write_ecg_pdfs
    from overread_app.reports.study_report import write_plots, write_report

    ensure_qt()
    sheets = partial(write_ecg_pdfs, only=ecg_ids)
    return {"--pdf": write_report, "--plots": write_plots, "--ecg-pdf": sheets}
