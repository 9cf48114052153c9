"""Exports from the window: ask where, then write in a job."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from overread.ecg.progress import Progress
from overread.study.apc_reads import write_apc_table
from overread.study.export_aecg import write_aecg_folder
from overread.study.export_audit import write_audit
from overread.study.export_sdtm import write_sdtm
from overread.study.export_table import write_ecg_table
from overread.study.result_tables import write_results
from overread.study.results import readiness, results_warning, trial_results
from overread.study.study import Study
from overread_app.reports.atrial import write_atrial_report
from overread_app.reports.ecg_sheet import write_ecg_pdf, write_ecg_pdfs
from overread_app.reports.pictures import ENDINGS, write_picture
from overread_app.reports.plot_choice import choose_plot, plots_in, widget_picture
from overread_app.reports.study_report import write_plots, write_report
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.saving import TABLES, save_to

Writer = Callable[[Study, Path, Progress], str | None]
"""May give a warning."""
_PDF = "PDF (*.pdf)"


def _export(
    writer: Writer, title: str, name: str, kinds: str, parent: QWidget, session: Session
) -> None:
    """Without `kinds`, into a folder."""
    ask = partial(dialogs.file_to_save, name=name, kinds=kinds) if kinds else dialogs.folder
    if path := ask(parent, f"Export {title}"):
        _write(writer, path, parent, session)


def _write(writer: Writer, path: Path, parent: QWidget, session: Session) -> None:
    if (study := session.study) is None:
        return
    window = parent.window()

    def write(path: Path, progress: Progress) -> tuple[str | None, str]:
        return writer(study, path, progress), readiness(study).warning

    def remark(warnings: tuple[str | None, str]) -> str:
        if warnings[0]:
            dialogs.tell(window, warnings[0])
        return warnings[1]

    save_to(session, path, write, remark)


def _write_statistics(study: Study, folder: Path, progress: Progress) -> None:
    results, warning = trial_results(study), results_warning(study)
    write_results(results, folder, warning, progress)


export_ecg_table = partial(_export, write_ecg_table, "the ECG table", "ecgs.csv", TABLES)
export_aecg = partial(_export, write_aecg_folder, "aECG files to a folder", "", "")
export_sdtm = partial(_export, write_sdtm, "the SDTM EG table", "eg.csv", TABLES)
export_audit = partial(_export, write_audit, "the audit trail", "audit.csv", TABLES)
export_apcs = partial(_export, write_apc_table, "the APC table", "apcs.csv", TABLES)
export_report = partial(_export, write_report, "the study report", "report.pdf", _PDF)
export_plots = partial(_export, write_plots, "the results' plots to a folder", "", "")
export_ecgs = partial(_export, write_ecg_pdfs, "a PDF of each ECG to a folder", "", "")
export_statistics = partial(_export, _write_statistics, "result tables to a folder", "", "")


def export_ecg(parent: QWidget, session: Session) -> None:
    if ecg_id := session.selection.ecg_id:
        writer = partial(write_ecg_pdf, ecg_id=ecg_id)
        _export(writer, f"ECG {ecg_id}", f"{ecg_id}.pdf", _PDF, parent, session)
    else:
        dialogs.inform(parent, "No ECG is open. Open one in Review first.")


def export_atrial_report(parent: QWidget, session: Session, recording_id: str) -> None:
    writer = partial(write_atrial_report, recording_id=recording_id)
    _export(writer, "the atrial report", "atrial.pdf", _PDF, parent, session)


def export_plot(parent: QWidget, session: Session) -> None:
    """Any plot that is on show, as it is shown."""
    if not (plots := plots_in(parent)):
        dialogs.inform(parent, "No plot is on show. Go to the plot that you want first.")
    elif (plot := choose_plot(parent, plots)) and (
        path := dialogs.file_to_save(parent, "Export", "plot.png", "PNG (*.png);;SVG (*.svg)")
    ):
        if path.suffix.lower() not in ENDINGS:
            dialogs.tell(parent, f"{path.name} is no name for a picture. End it in .png or .svg.")
            return
        content = widget_picture(plot, path)
        _write(lambda *_: write_picture(path, content), path, parent, session)
