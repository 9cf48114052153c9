"""The Study tab."""

from overread.study.recordings import manifest_table, recording_table
from overread.study.study import Study
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import column, row
from overread_app.widgets.importer import import_paths
from overread_app.widgets.table import FrameTable
from overread_app.widgets.workspace import NothingToShow, Workspace


class StudyWorkspace(Workspace):
    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self._import = Command("Import files…", "Add recordings or a manifest.", self._ask_files)
        self.table = FrameTable("Double-click a recording to open it.")
        self.table.opened.connect(session.show_recording)
        tools = row(tool_button(self._import.action(self.body)), None)
        self.body.setLayout(column(tools, self.table))

    def _ask_files(self) -> None:
        if paths := dialogs.files_to_open(self, "Import"):
            import_paths(self, self.session, paths)

    def refresh(self) -> None:
        recordings = recording_table(self.study)
        if recordings.empty:
            raise NothingToShow("No recordings yet", "Drop files or folders here.", self._import)
        table = manifest_table(self.study).assign(file=recordings["file"])
        self.table.show_frame(table, {name: name for name in table})
