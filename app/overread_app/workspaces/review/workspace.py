"""The Review tab."""

from collections.abc import Callable

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence, QShowEvent
from PySide6.QtWidgets import QAbstractButton, QApplication, QComboBox, QLineEdit

from overread.study import Study
from overread.study.ecgs import readable
from overread.study.reading import UNMEASURABLE
from overread_app.state.session import Session
from overread_app.widgets.caliper_editor import CaliperEditor
from overread_app.widgets.commands import Command
from overread_app.widgets.controls import column, row
from overread_app.widgets.exposure import Exposure
from overread_app.widgets.workspace import NothingToShow, Workspace
from overread_app.workspaces.review.about import About
from overread_app.workspaces.review.comparisons import Comparisons
from overread_app.workspaces.review.desk import Desk
from overread_app.workspaces.review.parts import Line, keep_keys_away
from overread_app.workspaces.review.queue_bar import QueueBar
from overread_app.workspaces.review.strip import Strip
from overread_app.workspaces.review.verdicts import Verdicts

_HINTS = ("← → move 1 ms", "↑ ↓ pick a caliper", "L lead", "Enter accepts", "F1 lists every key")
_LIST_KEYS = (QKeySequence("Up"), QKeySequence("Down"))
"""The navigator needs these while it has the focus."""


class ReviewWorkspace(Workspace):
    blind_safe = True

    def __init__(self, session: Session, study: Study) -> None:
        super().__init__(session, study)
        self.desk = desk = Desk(session, study)
        self._refreshing = False
        self.verdicts = Verdicts(desk, self._declare)
        self.queue_bar, self.about = QueueBar(desk, self._declare), About()
        self.comparisons = Comparisons(desk, self._declare, self.invalidate)
        self.paper = Strip(desk, self._declare)
        self._declare("Wide strip", "Give the strip most of the width, or half.", self._widen, "W")
        tools = row(self.comparisons.overlay, *self.paper.controls)
        hint = Line("faint")
        hint.say(*_HINTS)
        notes = column(hint, self.verdicts.reasons)
        self.editor = CaliperEditor(beside=self.paper, tools=tools, notes=notes)
        self.editor.butterfly.empty_text = "No median beat. Press U to mark this ECG unmeasurable."
        desk.exposure = Exposure(session, self.editor.butterfly, "ECG")
        self._connect_editor()
        # The plots must not jump when the buttons beside it come and go.
        self.about.setMinimumHeight(self.comparisons.file_buttons[0].sizeHint().height())
        about = row((self.about, 1), *self.comparisons.file_buttons)
        self.body.setLayout(column(self.queue_bar, about, (self.editor, 1), self.verdicts))
        keep_keys_away(self.body, QAbstractButton, QComboBox)
        session.selected.connect(self._follow_at_once)

    def _connect_editor(self) -> None:
        editor, paper = self.editor, self.paper
        editor.corrected.connect(self.verdicts.correct)
        editor.shown.connect(paper.project)
        editor.ruling.toggled.connect(paper.set_ruling)
        editor.fitting.triggered.connect(paper.fit)
        paper.beats_shown.connect(editor.show_single_beats)
        paper.clicked.connect(lambda: editor.setFocus())
        self.body.addActions(editor.actions())
        for action in editor.actions():
            if action.shortcut() not in _LIST_KEYS:
                action.setShortcutContext(Qt.ShortcutContext.WindowShortcut)

    def _declare(self, title: str, help: str, run: Callable[[], object], keys: str) -> QAction:
        def with_the_editor_at_rest() -> None:
            # Enter in the navigator's search field is not a verdict.
            typing = isinstance(QApplication.focusWidget(), QLineEdit) and "Enter" in keys
            self.editor.finish()
            self.editor.setFocus()
            self.catch_up()
            if not typing:
                run()

        return self.command(title, help, with_the_editor_at_rest, keys)

    def showEvent(self, event: QShowEvent) -> None:
        super().showEvent(event)
        self.editor.setFocus()

    def _widen(self) -> None:
        left, right = self.editor.panes.sizes()
        self.editor.panes.setSizes([5000, 5000] if right > 2 * left else [1, 10000])

    def _follow_at_once(self) -> None:
        """Or a key that was typed ahead would move a caliper of the ECG just left."""
        if self.isVisible() and not self._refreshing:
            self.catch_up()

    def refresh(self) -> None:
        self._refreshing = True
        try:
            self._show_desk()
        finally:
            self._refreshing = False

    def _show_desk(self) -> None:
        desk, editor = self.desk, self.editor
        if desk.reading and desk.reading.ecg_id != self.session.selection.ecg_id:
            editor.finish()
        desk.catch_up()
        if (reading := desk.reading) is None:
            raise self._nothing()
        ecg, withdrawn = reading.ecg, reading.read.verdict == UNMEASURABLE
        editor.settings = self.study.protocol.measurement
        editor.show_beat(
            ecg.median, ecg.automatic, reading.calipers, ecg.rr_ms, withdrawn=withdrawn
        )
        editor.show_layers(self.comparisons.layers(reading))
        self.paper.refresh(ecg, reading.read.left_out)
        self.about.refresh(reading, desk.row)
        self.verdicts.refresh(reading)
        self.queue_bar.refresh()

    def _nothing(self) -> NothingToShow:
        if not readable(self.study).empty:
            return NothingToShow(
                "This recording has no ECGs",
                "Analyse it (F5), or give it time points in Extraction.",
                Command("Back to the queue", "Where you stopped.", lambda: self.desk.step(0)),
            )
        advice = "Import resting ECGs in Study, or give Holters time points in Extraction."
        leave = self.queue_bar.reader.toggle_blinding
        way_out = Command("Leave blinded mode…", "Leaving is audited.", leave)
        return NothingToShow("No ECGs to read yet", advice, way_out if self.study.blinded else None)
