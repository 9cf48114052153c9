"""Who is reading, and whether blinded."""

from PySide6.QtWidgets import QWidget

from overread.study.reading import ONE_SUBJECT, Source, set_reader, unblind
from overread_app.state.preferences import remember
from overread_app.widgets import dialogs
from overread_app.widgets.commands import tool_button
from overread_app.widgets.unsaved import may_drop, unsaved_in_tabs
from overread_app.workspaces.review.desk import Desk
from overread_app.workspaces.review.parts import Declare
from overread_app.workspaces.review.rereads import RereadsDialog

_BLINDING = (
    "Subjects, treatments and time points will be hidden, the other tabs and exports locked, and "
    "each subject's ECGs shuffled. Leaving needs a reason, which goes in the audit trail."
)
_NAME_LETTERS = 16


class ReaderControls:
    def __init__(self, parent: QWidget, desk: Desk, declare: Declare) -> None:
        self._parent, self._desk = parent, desk
        rereads = declare(
            "Re-reads…",
            "Draw a sample for a second blind read, and see how readers agree.",
            lambda: RereadsDialog(parent, desk, self.open_queue),
            "Ctrl+R",
        )
        name = declare(
            "Reader…", "Set the name that reads are saved under.", self._rename, "Ctrl+U"
        )
        self._blinding = declare(
            "Blinded mode",
            "Hide subject, treatment and time point everywhere. Leaving is audited.",
            self.toggle_blinding,
            "Ctrl+B",
        )
        self._blinding.setCheckable(True)
        self.buttons = [tool_button(action) for action in (rereads, name, self._blinding)]

    def refresh(self) -> None:
        study = self._desk.study
        self.buttons[1].setText(f"Reader: {study.user[:_NAME_LETTERS]}".replace("&", "&&"))
        self._blinding.setChecked(study.blinded)
        self._blinding.setIconText("Leave blinded mode…" if study.blinded else "Read blinded…")

    def open_queue(self, source: Source) -> None:
        if source.sample and not self._desk.study.blinded:
            self._blind(f"A re-read is blind. {_BLINDING}", source)
        else:
            self._desk.open_queue(source)

    def _blind(self, question: str, source: Source) -> None:
        window = self._parent.window()
        if dialogs.confirm(window, question, "Read blinded") and may_drop(
            window, unsaved_in_tabs(window), "Drop them and go on"
        ):
            self._desk.open_blinded(source)

    def toggle_blinding(self) -> None:
        desk, source = self._desk, self._desk.queue.source
        self.refresh()
        if not desk.study.blinded:
            # The reader knows whose a subject's queue is.
            self._blind(_BLINDING, Source() if source.kind == ONE_SUBJECT else source)
            return
        question = "Why? Your name, the time and this reason go in the audit trail."
        if reason := dialogs.ask_text(self._parent, "Leave blinded mode", question):
            desk.session.edit(lambda study: unblind(study, reason))

    def _rename(self) -> None:
        desk, question = self._desk, "The name to save reads under, on this computer:"
        name = dialogs.ask_text(self._parent, "Reader", question, desk.study.user)
        if name and desk.session.edit(lambda study: set_reader(study, name)):
            remember("reader", name)
            desk.session.changed.emit()
            desk.open_queue(desk.queue.source)
