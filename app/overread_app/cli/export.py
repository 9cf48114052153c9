from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.progress import Progress
from overread.formats.output import Kind, guard
from overread_app.cli.console import fail_on, for_each, say
from overread_app.cli.display import require_qt

if TYPE_CHECKING:
    from overread.study.study import Study

_Out = Path | None
_DRAWN = ("--pdf", "--plots", "--ecg-pdf")


class _Export(NamedTuple):
    write: Callable[["Study", Path, Progress], str | None]
    """May give a warning."""
    kind: Kind | None = None
    """Of its file. The writer of a folder guards the files that it names."""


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
    exports = _table_exports(ecg or [])
    exports |= _drawn_exports(ecg or []) if set(asked) & set(_DRAWN) else {}
    files = [(path, kind) for flag, path in asked.items() if (kind := exports[flag].kind)]
    places = [path.resolve() for path, _ in files]
    if twice := [path for path in places if places.count(path) > 1]:
        raise SettingsError("is named for two exports", twice[0], "Give each its own file.")
    with Study(project, write=False) as study:
        for path, kind in files:
            guard(path, kind)
        if warning := readiness(study).warning:
            say(f"{project}: warning: {warning}")
        errors = list[OverreadError]()
        for flag, path in asked.items():
            errors += for_each([path], partial(_write, exports[flag], study))
    fail_on(errors)


def _write(export: _Export, study: "Study", path: Path, progress: Progress) -> None:
    if warning := export.write(study, path, progress):
        say(f"warning: {warning}")


def _table_exports(ecg_ids: list[str]) -> dict[str, _Export]:
    from overread.study.apc_reads import APC_TABLE, write_apc_table
    from overread.study.export_aecg import write_aecg_folder
    from overread.study.export_audit import AUDIT_TABLE, write_audit
    from overread.study.export_sdtm import SDTM_TABLE, write_sdtm
    from overread.study.export_table import ECG_TABLE, write_ecg_table

    return {
        "--csv": _Export(write_ecg_table, ECG_TABLE),
        "--xlsx": _Export(write_ecg_table, ECG_TABLE),
        "--aecg": _Export(partial(write_aecg_folder, only=ecg_ids)),
        "--sdtm": _Export(write_sdtm, SDTM_TABLE),
        "--audit": _Export(write_audit, AUDIT_TABLE),
        "--apcs": _Export(write_apc_table, APC_TABLE),
    }


def _drawn_exports(ecg_ids: list[str]) -> dict[str, _Export]:
    require_qt()
    from overread_app.reports.document import ensure_qt
    from overread_app.reports.ecg_sheet import write_ecg_pdfs
    from overread_app.reports.study_report import REPORT, write_plots, write_report

    ensure_qt()
    return {
        "--pdf": _Export(write_report, REPORT),
        "--plots": _Export(write_plots),
        "--ecg-pdf": _Export(partial(write_ecg_pdfs, only=ecg_ids)),
    }
