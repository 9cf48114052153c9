"""Pick leads, or any of a setting's choices."""

import re
from collections.abc import Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QWidget

from overread.ecg.leads import standard_name
from overread_app.widgets import dialogs
from overread_app.widgets.controls import ComboBox, Part, button, label, row, tipped
from overread_app.widgets.picker import ListDialog

NOT_RECORDED = "not recorded"
_OTHER = "Another lead…"
_NAME = Qt.ItemDataRole.UserRole
_MOST_ROWS = 14


def lead_key(lead: str) -> str:
    return standard_name(lead).casefold()


def lacking(named: Sequence[str], recorded: Sequence[str]) -> list[str]:
    """Those of `named` that no recording has. With no recordings, nothing is known to lack."""
    have = set(map(lead_key, recorded))
    return [lead for lead in named if have and lead and lead_key(lead) not in have]


class TickList(ListDialog):
    def __init__(
        self,
        parent: QWidget,
        title: str,
        help: str,
        ticked: Sequence[str],
        offered: Sequence[str],
        *,
        absent: Sequence[str] = (),
        of_leads: bool = False,
        ordered: bool = False,
    ) -> None:
        """What is ticked is always listed, even where it is `absent` from the recordings."""
        super().__init__(parent, title, ticked, "The name of a lead that is not listed.")
        self._ordered = ordered
        self.list = tipped(QListWidget(), "Tick with a click, or with Space.")
        # Their spelling is the protocol's, so that an untouched list amends nothing.
        spelled = {lead_key(name): name for name in ticked}
        names = [*ticked, *offered] if ordered else [*offered, *ticked]
        for name in dict.fromkeys(spelled.get(lead_key(each), each) for each in names):
            self._append(name, name in ticked, f" ({NOT_RECORDED})" if name in absent else "")
        rows = min(self.list.count(), _MOST_ROWS)
        self.list.setMinimumSize(300, rows * self.list.sizeHintForRow(0) + 6)
        self.list.setCurrentRow(0)
        self.list.itemChanged.connect(self._show_order)
        self.order = label(wrap=True)
        self.up = button("Move up", "Try this one earlier.", lambda: self._move(-1))
        self.down = button("Move down", "Try this one later.", lambda: self._move(1))
        self.entry.setPlaceholderText("Another lead, such as CM5")
        parts: list[Part] = [label(help, "faint", wrap=True), (self.list, 1)]
        parts += [row(self.up, self.down, None), self.order] if ordered else []
        parts += [row((self.entry, 1), self.add)] if of_leads else []
        self.lay_out(*parts)
        self._show_order()

    def _append(self, name: str, ticked: bool, remark: str = "") -> None:
        item = QListWidgetItem(name + remark)
        item.setData(_NAME, name)
        item.setCheckState(Qt.CheckState.Checked if ticked else Qt.CheckState.Unchecked)
        self.list.addItem(item)

    def _rows(self) -> list[QListWidgetItem]:
        return [self.list.item(number) for number in range(self.list.count())]

    def items(self) -> tuple[str, ...]:
        rows = (each for each in self._rows() if each.checkState() == Qt.CheckState.Checked)
        ticked = tuple(each.data(_NAME) for each in rows)
        unchanged = not self._ordered and set(ticked) == set(self._before)
        return self._before if unchanged else ticked

    def add_entry(self) -> None:
        for name in filter(None, map(standard_name, re.split("[,;]", self.entry.text()))):
            same = [each for each in self._rows() if lead_key(each.data(_NAME)) == lead_key(name)]
            if same:
                same[0].setCheckState(Qt.CheckState.Checked)
            else:
                self._append(name, ticked=True)
                self.list.scrollToBottom()
        self.entry.clear()
        self._show_order()

    def _move(self, step: int) -> None:
        number = self.list.currentRow()
        if number >= 0 and 0 <= number + step < self.list.count():
            self.list.insertItem(number + step, self.list.takeItem(number))
            self.list.setCurrentRow(number + step)
            self._show_order()

    def _show_order(self) -> None:
        self.order.setText(f"In this order: {', then '.join(self.items()) or 'none'}.")


class LeadChoice(ComboBox):
    """One lead. That of the protocol stays in the list, whatever the study has."""

    picked = Signal(str)

    def __init__(self, empty: str) -> None:
        """`empty` says what no lead means, where that may be chosen."""
        super().__init__()
        self._empty, self._shown = empty, 0
        self.setSizeAdjustPolicy(ComboBox.SizeAdjustPolicy.AdjustToContents)
        self.setMaxVisibleItems(_MOST_ROWS + 2)
        self.activated.connect(self._choose)

    def show_lead(self, lead: str, offered: Sequence[str], *, absent: bool) -> None:
        texts = {"": self._empty} if self._empty else {}
        texts |= {name: name for name in offered}
        texts.setdefault(lead, f"{lead} ({NOT_RECORDED})" if absent else lead or "none")
        if [*texts.values(), _OTHER] != [self.itemText(each) for each in range(self.count())]:
            self.clear()
            for name, text in texts.items():
                self.addItem(text, name)
            self.addItem(_OTHER)
        self._shown = list(texts).index(lead)
        self.setCurrentIndex(self._shown)

    def _choose(self, number: int) -> None:
        if number < self.count() - 1:
            self.picked.emit(self.itemData(number))
            return
        self.setCurrentIndex(self._shown)
        if typed := dialogs.ask_text(self, "Another lead", "Its name, as the files give it:"):
            self.picked.emit(typed)
