"""Where the study stands, and the button that does the next thing."""

from collections.abc import Callable

from PySide6.QtWidgets import QSizePolicy, QWidget

from overread.study.standing import Milestone, Standing, ToDo
from overread.trial.findings import CLEAR, CONCERN, DOUBT
from overread_app.plots.colours import colours
from overread_app.reports.sections import MARKS
from overread_app.widgets.controls import LaidOutButton, button, column, label, row, tipped

_ACTIONS = {
    ToDo.IMPORT: ("Import files…", "Add ECG files or a manifest."),
    ToDo.FIND_FILES: ("Find moved files…", "Search a folder for the lost files."),
    ToDo.ANALYSE: ("Analyse", "Bring the results up to date. (F5)"),
    ToDo.SEE_ALERTS: ("See the alerts", "See what needs a doctor today. (F8)"),
    ToDo.SEE_GAPS: ("See what is missing", "Go to the list under the recordings."),
    ToDo.READ: ("Read them", "Open the ECGs that need a reader in Review."),
    ToDo.AMEND: ("Amend…", "Apply the changes to the protocol. (Ctrl+M)"),
    ToDo.REPORT: ("Write the report…", "The study report, as a PDF."),
}
_MILESTONES = 5
_CHECKING = "Checking where the study stands…"


class Tile(LaidOutButton):
    def __init__(self, go: Callable[[ToDo], object]) -> None:
        super().__init__()
        self.milestone: Milestone | None = None
        self.title, self.figure = label(" ", "faint"), label(" ", "heading")
        self.detail = label(" ", "faint", wrap=True)
        for each in (self.title, self.figure, self.detail):
            each.setMinimumWidth(1)
        self.setLayout(layout := column(self.title, self.figure, (self.detail, 1)))
        layout.setContentsMargins(10, 4, 6, 4)
        layout.setSpacing(0)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.clicked.connect(lambda: self.milestone and go(self.milestone.to_do))
        self._paint_edge(colours().border)
        tipped(self, _CHECKING)

    def _paint_edge(self, colour: str) -> None:
        ink = colours()
        self.setStyleSheet(
            f"QPushButton {{ background: {ink.surface}; border: 1px solid {ink.border}; "
            f"border-left: 4px solid {colour}; }}"
            f"QPushButton:hover, QPushButton:focus {{ border-color: {ink.accent}; "
            f"border-left-color: {colour}; }}"
        )

    def show_milestone(self, milestone: Milestone) -> None:
        if milestone == self.milestone:
            return
        self.milestone, ink = milestone, colours()
        self.title.setText(milestone.title)
        self.figure.setText(f"{MARKS.get(milestone.tone, '')} {milestone.figure}".strip())
        self.detail.setText(milestone.detail or " ")
        self.setAccessibleName(f"{milestone.title}: {milestone.figure}")
        tipped(self, _ACTIONS[milestone.to_do][1])
        edges = {CLEAR: ink.good, CONCERN: ink.bad, DOUBT: ink.warning}
        self._paint_edge(edges.get(milestone.tone, ink.border))


class StandingBar(QWidget):
    def __init__(self, go: Callable[[ToDo], object]) -> None:
        super().__init__()
        self.tiles = [Tile(go) for _ in range(_MILESTONES)]
        self.words = label(_CHECKING, wrap=True)
        self._to_do = ToDo.REPORT
        self.next = button("Checking…", _CHECKING, lambda: go(self._to_do), primary=True)
        self.next.setEnabled(False)
        tiles = row(*((each, 1) for each in self.tiles))
        self.setLayout(column(tiles, row((self.words, 1), self.next)))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)

    def show_standing(self, standing: Standing, *, analysing: bool, read_only: bool) -> None:
        for tile, milestone in zip(self.tiles, standing.milestones, strict=True):
            tile.show_milestone(milestone)
        self.words.setText(standing.in_words)
        # While the analysis runs, what it has finished can be read.
        waiting = [each.to_do for each in standing.tasks if each.to_do != ToDo.ANALYSE]
        self._to_do = waiting[0] if analysing and waiting else standing.next_to_do
        title, tip = _ACTIONS[self._to_do]
        is_under_way = analysing and self._to_do == ToDo.ANALYSE
        writes = self._to_do in (ToDo.IMPORT, ToDo.FIND_FILES, ToDo.ANALYSE, ToDo.AMEND)
        tipped(self.next, tip).setText("Analysing…" if is_under_way else title)
        self.next.setEnabled(not is_under_way and not (writes and read_only))
