"""Write the stored strips as ECG files."""

from functools import partial
from pathlib import Path

from PySide6.QtGui import QActionGroup
from PySide6.QtWidgets import QMenu, QToolButton

from overread.ecg.progress import Progress
from overread.formats.strip_files import AECG, ISHNE, WFDB
from overread.study import exports
from overread.study.strips import AS_IT_STANDS
from overread_app.widgets import dialogs
from overread_app.widgets.controls import menu_button
from overread_app.widgets.saving import save_to
from overread_app.widgets.workspace import Workspace
from overread_app.workspaces.extraction.scope import Scope

_FORMATS = {
    AECG: "As aECG, with median beat and calipers",
    WFDB: "As WFDB",
    ISHNE: "As ISHNE",
}
_HELP = "To a folder, as an ECG file each, in place of their earlier ones there."


def writing_button(workspace: Workspace, tried: Scope) -> QToolButton:
    """Its commands are the workspace's own."""
    session, study, menu = workspace.session, workspace.study, QMenu(workspace)
    formats = QActionGroup(menu)

    def write(*, only_this: bool) -> None:
        if tried.proposal is not AS_IT_STANDS:
            session.noticed.emit("Apply or revert the settings before writing the strips.")
            return
        keys, file_format = [tried.recording_id] * only_this, formats.checkedAction().data()

        def work(folder: Path, progress: Progress) -> str:
            return exports.write_strip_folder(study, folder, progress, keys, file_format)

        folder = dialogs.folder(workspace, "A folder for the strips")
        if folder and not session.blinded:
            save_to(session, folder, work, str)

    for whose, only_this in (("this recording's", True), ("all recordings'", False)):
        run = partial(write, only_this=only_this)
        menu.addAction(workspace.command(f"Write {whose} strips…", _HELP, run))
    menu.addSeparator()
    for name, title in _FORMATS.items():
        action = formats.addAction(menu.addAction(title))
        action.setData(name)
        action.setCheckable(True)
        action.setChecked(name == AECG)
    return menu_button("Write strips", _HELP, menu)
