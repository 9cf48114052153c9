"""Exports from the window: ask where, then write in a job."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from overread.ecg.progress import Progress
from overread.study import Study
from overread.study.exports import write_export
from overread.study.results import readiness
from overread_app.reports.atrial import write_atrial_report
from overread_app.reports.ecg_sheet import write_ecg_pdf
from overread_app.reports.pictures import ENDINGS, write_picture
from overread_app.reports.plot_choice import choose_plot, plots_in, widget_picture
from overread_app.state.exports import ALL_EXPORTS
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.saving import TABLES, save_to

Writer = Callable[[Study, Path, Progress], str | None]
"""May give a warning."""
_LONGEST_MESSAGE = 800
"""In characters. A message box does not scroll, but its details do."""
_PDF = "PDF (*.pdf)"
_KINDS = defaultdict(lambda: "All files (*)", {"": "", ".csv": TABLES, ".pdf": _PDF})


def _export(
    writer: Writer, title: str, name: str, kinds: str, parent: QWidget, session: Session
) -> None:
    """Without `kinds`, into a folder."""
    ask = partial(dialogs.file_to_save, name=name, kinds=kinds) if kinds else dialogs.folder
    if path := ask(parent, f"Export: {title}"):
        _write(writer, path, parent, session)


def _write(writer: Writer, path: Path, parent: QWidget, session: Session) -> None:
    if (study := session.study) is None:
        return
    window = parent.window()

    def write(path: Path, progress: Progress) -> tuple[str | None, str]:
        return writer(study, path, progress), readiness(study).warning

    def remark(warnings: tuple[str | None, str]) -> str:
        if text := warnings[0]:
            shown = text[:_LONGEST_MESSAGE].rpartition("\n")[0] or text[:_LONGEST_MESSAGE]
            is_long = len(text) > _LONGEST_MESSAGE
            message = f"{shown}\nThe details have every warning." if is_long else text
            dialogs.tell(window, message.replace("\n", "\n\n"), text * is_long)
        return warnings[1]

    save_to(session, path, write, remark)


def export_named(name: str, parent: QWidget, session: Session) -> None:
    """One of `ALL_EXPORTS`."""
    export = ALL_EXPORTS[name]

    def writer(study: Study, path: Path, progress: Progress) -> str:
        return write_export(study, export, path, progress)

    kinds = _KINDS[Path(export.file_name).suffix]
    kinds += ";;SAS transport (*.xpt)" * export.has_transport
    _export(writer, export.title, export.file_name, kinds, parent, session)


def export_ecg(parent: QWidget, session: Session) -> None:
    if ecg_id := session.selection.ecg_id:
        writer = partial(write_ecg_pdf, ecg_id=ecg_id)
        _export(writer, f"ECG {ecg_id}", f"{ecg_id}.pdf", _PDF, parent, session)
    else:
        dialogs.inform(parent, "No ECG is open. Open one in Review first.")


def export_atrial_report(parent: QWidget, session: Session, recording_id: str) -> None:
    writer = partial(write_atrial_report, recording_id=recording_id)
    _export(writer, "Atrial report", "atrial.pdf", _PDF, parent, session)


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
