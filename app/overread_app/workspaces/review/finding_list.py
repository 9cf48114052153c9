"""Every coded finding, to be ticked from the keyboard or with the mouse."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QLineEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from overread.findings.catalogue import STATEMENTS, title_of
from overread.study.reading import Reading
from overread_app.widgets.controls import button, column, label, row, tipped
from overread_app.workspaces.review.desk import Desk
from overread_app.workspaces.review.parts import open_dialog
from overread_app.workspaces.review.statement import baseline_for

_CODE, _FINDING, _BASELINE, _MACHINE = range(4)
_MOVES = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)
_ENTERS = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
_WIDTH_PX = 580
"""About that of the median beat's pane, so that the strip stays in sight."""
_HINT = "Enter ticks the marked finding, or else closes."


def closeness(code: str, typed: str) -> int | None:
    """The lower the better; None where what was typed does not name this finding."""
    words, title = typed.casefold().split(), title_of(code).casefold()
    joined, own = " ".join(words), [*title.replace("-", " ").split(), *code.split("_"), code]
    is_near = all(any(each.startswith(word) for each in own) for word in words)
    tests = (joined in (code, title), code.startswith(joined), title.startswith(joined), is_near)
    return tests.index(True) if any(tests) else None


class FindingList(QDialog):
    """Each tick is saved at once, in the draft."""

    def __init__(
        self,
        parent: QWidget,
        desk: Desk,
        toggle: Callable[[str], str],
        confirm: Callable[[], object],
    ) -> None:
        """`toggle` gives words for what else it changed."""
        super().__init__(parent)
        self._desk, self._reading = desk, desk.reading
        self._toggle, self._confirm = toggle, confirm
        self.search = QLineEdit(placeholderText="Type a code or a word: af, rbbb, first")
        self.search.installEventFilter(self)
        self.search.textChanged.connect(self._narrow)
        self.tree = tipped(QTreeWidget(), "Click a finding to tick it.")
        self.tree.setRootIsDecorated(False)
        self.tree.setHeaderLabels(["Code", "Finding", "Baseline", "Machine"])
        self.tree.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.tree.itemClicked.connect(self._click)
        self.note = label(_HINT, "faint", wrap=True)
        self.items: dict[str, QTreeWidgetItem] = {}
        if self._reading:
            self._fill(self._reading)
        help = "Make this list your own (Shift+Enter)."
        buttons = (
            button("Confirm", help, self._confirm_and_close, primary=True),
            button("Close", "Your changes stay, as a draft (Esc).", self.reject),
        )
        for each in buttons:
            each.setAutoDefault(False)
        layout = column(self.search, (self.tree, 1), row((self.note, 1), *buttons))
        window = parent.window()
        open_dialog(self, "Findings", layout, _WIDTH_PX, int(0.7 * window.height()))
        self.move(window.mapToGlobal(QPoint(window.width() - _WIDTH_PX - 12, window.height() // 8)))
        self.search.setFocus()

    def _fill(self, reading: Reading) -> None:
        """Those that this ECG or its baseline has come first."""
        baseline, machine = baseline_for(reading), reading.machine
        before = (baseline.codes if baseline else None) or ()
        for code in dict.fromkeys(
            [*reading.interpretation.codes, *machine.codes, *before, *STATEMENTS]
        ):
            texts = [
                code,
                title_of(code),
                "Yes" * (code in before),
                "Yes" * (code in machine.codes),
            ]
            item = self.items[code] = QTreeWidgetItem(self.tree, texts)
            item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsUserCheckable)
        self._show_ticks(reading)
        self.tree.setColumnHidden(_BASELINE, not before)
        self.tree.header().setStretchLastSection(False)
        for place in (_CODE, _FINDING, _BASELINE, _MACHINE):
            self.tree.resizeColumnToContents(place)

    def _show_ticks(self, reading: Reading) -> None:
        listed, states = reading.interpretation.codes, Qt.CheckState
        for code, item in self.items.items():
            item.setCheckState(_CODE, states.Checked if code in listed else states.Unchecked)

    def _narrow(self, typed: str) -> None:
        ranks = {code: closeness(code, typed) for code in self.items}
        for code, item in self.items.items():
            item.setHidden(ranks[code] is None)
        found = {code: rank for code, rank in ranks.items() if rank is not None}
        self.tree.selectionModel().clear()
        if typed.strip() and found:
            self.tree.setCurrentItem(self.items[min(found, key=found.__getitem__)])

    def _tick(self, item: QTreeWidgetItem) -> None:
        if self._reading is None or self._desk.reading is not self._reading:
            self.reject()  # An analysis has taken its ECG away.
            return
        self.note.setText(self._toggle(item.text(_CODE)) or _HINT)
        self._show_ticks(self._reading)
        self.search.clear()

    def _click(self, item: QTreeWidgetItem) -> None:
        self._tick(item)
        self.tree.clearSelection()  # Or an Enter that was meant to close would untick it.

    def _confirm_and_close(self) -> None:
        self.accept()
        if self._desk.reading is self._reading:
            self._confirm()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if not isinstance(event, QKeyEvent) or event.type() != QEvent.Type.KeyPress:
            return False
        if event.key() in _MOVES:
            QApplication.sendEvent(self.tree, event)
        elif event.key() in _ENTERS and not event.isAutoRepeat():
            self._enter(event)
        return event.key() in (*_MOVES, *_ENTERS)

    def _enter(self, event: QKeyEvent) -> None:
        marked, typed = self.tree.selectedItems(), self.search.text().strip()
        if typed and not marked:
            self.note.setText(f"No finding is called “{typed}”. A comment (C) takes free text.")
            return
        is_confirming = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        if marked and (typed or not is_confirming):
            self._tick(marked[0])
        if is_confirming:
            self._confirm_and_close()
        elif not marked:
            self.accept()
