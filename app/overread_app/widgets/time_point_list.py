"""The editor of a protocol's time points."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, QTime, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QListWidget,
    QSpinBox,
    QTabWidget,
    QTimeEdit,
    QWidget,
)

from overread.ecg.errors import SettingsError
from overread.ecg.settings import Setting, checked
from overread.ecg.times import format_duration
from overread.ecg.words import counted
from overread.extract.time_points import HOUR_S, TimePoint
from overread_app.widgets.controls import button, choice, label, panel, row, tipped
from overread_app.widgets.picker import ListDialog, listed
from overread_app.widgets.time_point_text import (
    first_offset_s,
    is_endless,
    members,
    pasted_time_points,
)

_UNITS_S = {"hours": HOUR_S, "minutes": 60.0, "seconds": 1.0}
_BEFORE, _AFTER = "before the dose", "after the dose"
_TYPING = "Or type or paste: -30m, 1h, 12:43, day 2 08:00, 1h to 8h every 30m"
_TYPING_OFFSETS = "Or type or paste: 2h, 3h, 4h"
_OFFSET_PAGE, _CLOCK_PAGE = 0, 1
_MOST_MEMBERS = 30


def _number(value: float, low: float, unit: str, tip: str) -> QDoubleSpinBox:
    box = tipped(QDoubleSpinBox(decimals=2, minimum=low, maximum=9999, suffix=unit), tip)
    box.setValue(value)
    return box


def _key(name: str) -> str:
    return TimePoint(name, 0.0).key


def _meaning(text: str) -> str:
    names = members(text)
    if is_endless(text):
        return f"{', '.join(names)} and so on, until the recording ends"
    if names != [text]:
        return f"{counted(len(names), 'time point')}: {listed(names, _MOST_MEMBERS)}"
    if (offset_s := first_offset_s(text)) is None:
        return "by the clock"
    return "at the dose" if offset_s == 0 else _BEFORE if offset_s < 0 else _AFTER


class Composer(QTabWidget):
    """Makes a time point, or a series, from numbers."""

    composed = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.amount = _number(1, 0, "", "How far from the dose.")
        self.unit = choice(_UNITS_S, "The unit of that number.", lambda _: self._announce())
        self.side = choice((_AFTER, _BEFORE), "Which side of it.", lambda _: self._announce())
        self.clock = tipped(QTimeEdit(QTime(8, 0)), "As the site's clock shows it.")
        self.clock.setDisplayFormat("HH:mm")
        self.day = tipped(QSpinBox(maximum=999, prefix="on day "), "Day 1 is that of the dose.")
        self.day.setSpecialValueText("when it first comes")
        self.first = _number(1, -9999, " h", "The first, from the dose.")
        self.last = _number(8, -9999, " h", "The last, from the dose.")
        self.step = _number(60, 0.25, " min", "The time between two.")
        series = (label("From"), self.first, label("to"), self.last, label("every"), self.step)
        for title, parts in (
            ("From the dose", (self.amount, self.unit, self.side)),
            ("Clock time", (self.clock, self.day)),
            ("Series", series),
        ):
            self.addTab(panel(row(*parts, None), 6), title)
        for box in (self.amount, self.day, self.first, self.last, self.step):
            box.valueChanged.connect(self._announce)
        self.clock.timeChanged.connect(self._announce)

    def text(self) -> str:
        if self.currentIndex() == _OFFSET_PAGE:
            sign = -1 if self.side.currentText() == _BEFORE else 1
            offset_s = sign * self.amount.value() * _UNITS_S[self.unit.currentText()]
            return format_duration(round(offset_s, 3) + 0.0)
        if self.currentIndex() == _CLOCK_PAGE:
            day = f"day {self.day.value()} " if self.day.value() else ""
            return day + self.clock.time().toString("HH:mm")
        first, last = (format_duration(round(b.value() * HOUR_S)) for b in (self.first, self.last))
        return f"{first} to {last} every {format_duration(round(self.step.value() * 60))}"

    def _announce(self) -> None:
        self.composed.emit(self.text())


class TimePointList(ListDialog):
    def __init__(self, parent: QWidget, setting: Setting, points: Sequence[str]) -> None:
        """A setting of durations takes offsets alone, so a series is written out for it."""
        typing = _TYPING_OFFSETS if setting.is_duration else _TYPING
        super().__init__(parent, setting.about.title, points, typing)
        self._setting, self._points, self._composed = setting, list(points), ""
        self.list = tipped(QListWidget(), "Each time point, and what a series stands for.")
        self.list.setWordWrap(True)
        self.list.setAlternatingRowColors(True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setSelectionMode(QListWidget.SelectionMode.ExtendedSelection)
        self.total, self.preview = label(wrap=True), label("", "faint", wrap=True)
        self.remove = button("Remove", "Take the selected ones out. (Del)", self._remove)
        self.clear = button("Remove all", "Begin again with an empty list.", self._clear)
        delete = QShortcut(QKeySequence("Del"), self.list, self._remove)
        delete.setContext(Qt.ShortcutContext.WidgetShortcut)
        self.composer = Composer()
        self.composer.setTabVisible(_CLOCK_PAGE, not setting.is_duration)
        self.composer.composed.connect(self._propose)
        self.entry.setPlaceholderText(typing)
        self.entry.textChanged.connect(self._show_preview)
        self.list.itemSelectionChanged.connect(self._offer_removal)
        self.lay_out(
            (self.list, 1),
            row((self.total, 1), self.remove, self.clear),
            self.composer,
            row((self.entry, 1), self.add),
            self.preview,
        )
        self.resize(600, 540)
        self.entry.setFocus()
        self._show_points()

    def items(self) -> tuple[str, ...]:
        return tuple(self._points)

    def _propose(self, text: str) -> None:
        """It takes the place of the last proposal, and never of what was typed."""
        typed = self.entry.text().removesuffix(self._composed).rstrip("; ")
        self._composed = text
        self.entry.setText(f"{typed}; {text}" if typed else text)

    def _show_preview(self) -> None:
        self.problem.clear()
        try:
            points = pasted_time_points(self.entry.text())
        except SettingsError:
            points = []  # Half typed. Add says what is wrong.
        shown = f"{points[0]}  –  {_meaning(points[0])}" if len(points) == 1 else listed(points)
        self.preview.setText(f"To add: {shown}" if points else "")

    def add_entry(self) -> None:
        try:
            points = pasted_time_points(self.entry.text().strip() or self.composer.text())
            if self._setting.is_duration:
                points = [name for text in points for name in _written_out(text)]
            checked(self._setting, points, self._setting.about.title)
        except SettingsError as error:
            self.problem.setText(str(error))
            return
        keys, repeated = self._keys(), []
        place = -1
        for text in points:
            own = set(map(_key, members(text)))
            if text in self._points or (own <= keys and not is_endless(text)):
                repeated.append(text)
                continue
            keys |= own
            # A pasted list keeps its order, so that it equals the protocol that it came from.
            place = len(self._points) if len(points) > 1 else _place_in_time(text, self._points)
            self._points.insert(place, text)
        self._composed = ""
        self.entry.clear()
        self.preview.setText(f"Already in the list: {listed(repeated)}" if repeated else "")
        self._show_points()
        self.list.setCurrentRow(place)

    def _keys(self) -> set[str]:
        return {_key(name) for text in self._points for name in members(text)}

    def _remove(self) -> None:
        gone = {index.row() for index in self.list.selectedIndexes()}
        self._points = [text for number, text in enumerate(self._points) if number not in gone]
        self._show_points()

    def _clear(self) -> None:
        self._points = []
        self._show_points()

    def _offer_removal(self) -> None:
        self.remove.setEnabled(bool(self.list.selectedIndexes()))
        self.clear.setEnabled(bool(self._points))

    def _show_points(self) -> None:
        self.list.clear()
        self.list.addItems([f"{text}  –  {_meaning(text)}" for text in self._points])
        if self._setting.is_duration:
            self.total.setText(counted(len(self._points), "time point"))
        elif not self._points:
            self.total.setText("With none, a time point is taken every hour.")
        elif any(map(is_endless, self._points)):
            self.total.setText("Their number follows each recording's length.")
        else:
            self.total.setText(f"{counted(len(self._keys()), 'time point')} in each Holter.")
        self._offer_removal()


def _written_out(text: str) -> list[str]:
    return [text] if is_endless(text) else members(text)


def _place_in_time(text: str, others: list[str]) -> int:
    """Before the first offset that is later. A clock time goes to the end."""
    offset_s = first_offset_s(text)
    later = (
        number
        for number, other_s in enumerate(map(first_offset_s, others))
        if offset_s is not None and other_s is not None and other_s > offset_s
    )
    return next(later, len(others))
