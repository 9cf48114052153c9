"""Which trends are on show, and which one is enlarged. Both are remembered between runs."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QBoxLayout

from overread.study.holter import STRIP_S
from overread_app.plots.colours import colours
from overread_app.state.preferences import recall, remember
from overread_app.widgets.commands import MENU_GROUP, tool_button
from overread_app.widgets.controls import row
from overread_app.widgets.workspace import Workspace


@dataclass(frozen=True)
class Lane:
    name: str
    unit: str
    about: str


HR = Lane("HR", "bpm", "Heart rate: the mean, between the lowest and highest over 8 beats.")
QTCF = Lane("QTcF", "ms", f"QTcF of {STRIP_S:g} s strips at even steps, and of extracted strips.")
QT = Lane("QT", "ms", "QT of the same strips, not corrected for the rate.")
ECTOPY = Lane("Ectopy", "V ▲ S ▼", "Ventricular beats upward; supraventricular downward.")
RR = Lane("RR", "ms", "RR interval: the mean, between the shortest and the longest.")
NOISE = Lane("Noise", "µV", f"Noise in {STRIP_S:g} s strips at even steps: root mean square.")
LANES = (HR, QTCF, QT, ECTOPY, RR, NOISE)
_AT_FIRST = (HR, QTCF)
_DOWN = (
    "QToolButton:checked {{ background: {ink.accent}; color: {ink.surface};"
    " border: 0; border-radius: 3px; }}"
)
_CHOSEN, _ENLARGED = "holter/lanes", "holter/enlarged"


def _recalled(key: str) -> list[Lane]:
    names = str(recall(key, "")).split()
    return [lane for lane in LANES if lane.name in names]


class LaneChoice(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.chosen = _recalled(_CHOSEN) or list(_AT_FIRST)
        self.enlarged = next((lane for lane in _recalled(_ENLARGED) if lane in self.chosen), None)
        self.hidden = False
        self.switches: dict[Lane, QAction] = {}
        for number, lane in enumerate(LANES, 1):
            toggle = partial(self._toggle, lane)
            switch = workspace.command(f"{lane.name} trend", lane.about, toggle, str(number))
            switch.setIconText(lane.name)
            switch.setCheckable(True)
            self.switches[lane] = switch
        others = [
            workspace.command("Enlarge a trend", "Each in turn, then all.", self._next, "E"),
            workspace.command("Hide or show", "All the trends.", self._hide, "T"),
        ]
        for action in (*self.switches.values(), *others):
            action.setProperty(MENU_GROUP, "Trends")
        self._tick()

    @property
    def shown(self) -> list[Lane]:
        if self.hidden:
            return []
        return [self.enlarged] if self.enlarged else self.chosen

    def buttons(self) -> QBoxLayout:
        made = [tool_button(switch) for switch in self.switches.values()]
        ink = colours()
        for each in made:
            # In the dark theme a button that is down looks like one that is up.
            each.setStyleSheet(_DOWN.format(ink=ink))
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        bar = row(*made)
        bar.setSpacing(1)
        return bar

    def _toggle(self, lane: Lane) -> None:
        """A button does what its state shows: one that is up brings its lane into view."""
        if lane not in self.shown:
            self.chosen = [each for each in LANES if each is lane or each in self.chosen]
            self.enlarged, self.hidden = None, False
        elif len(self.chosen) > 1:
            self.chosen = [each for each in self.chosen if each is not lane]
            self.enlarged = None
        else:
            self.hidden = True
        self._announce()

    def enlarge(self, lane: Lane) -> None:
        """Or, if it is so already, go back to all that are chosen."""
        self.enlarged = None if self.enlarged is lane else lane
        self._announce()

    def _next(self) -> None:
        turns = [None, *self.chosen, None]
        self.enlarged, self.hidden = turns[turns.index(self.enlarged) + 1], False
        self._announce()

    def _hide(self) -> None:
        self.hidden = not self.hidden
        self._announce()

    def _tick(self) -> None:
        for lane, switch in self.switches.items():
            switch.setChecked(lane in self.shown)

    def _announce(self) -> None:
        remember(_CHOSEN, " ".join(lane.name for lane in self.chosen))
        remember(_ENLARGED, self.enlarged.name if self.enlarged else "")
        self._tick()
        self.changed.emit()
