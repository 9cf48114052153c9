"""The controls of the full disclosure: where it is, and at what scale."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QLineEdit, QMenu

from overread.ecg.errors import SettingsError
from overread.ecg.times import seconds_into
from overread.holter.trends import Landmarks
from overread_app.plots.rhythm_marks import rhythm_leads
from overread_app.plots.sheet import GAINS_MM_MV
from overread_app.reports.holter_words import when
from overread_app.widgets.commands import MENU_GROUP, tool_button
from overread_app.widgets.controls import choice, empty, menu_button, tipped
from overread_app.widgets.workspace import Workspace
from overread_app.workspaces.holter.disclosure import Disclosure
from overread_app.workspaces.holter.pages import SPEEDS_MM_S

_SCREENS_A_TURN = 0.9


class ViewBar:
    def __init__(self, workspace: Workspace, paper: Disclosure) -> None:
        self._session, self._paper = workspace.session, paper
        self.marks = Landmarks(None, 0)
        self.go_to = tipped(
            QLineEdit(placeholderText="Go to time"),
            "12:43, 2025-03-10 12:43, or 1.5h from the dose or else the start. Then Enter. (G)",
        )
        self.go_to.setFixedWidth(92)
        self.go_to.returnPressed.connect(self._go)
        self.speed = choice(
            (f"{each:g} mm/s" for each in SPEEDS_MM_S),
            "Paper speed. (+ and −, or Ctrl and the wheel)",
            lambda text: paper.rescale(mm_per_s=float(text.split()[0])),
        )
        self.gain = choice(
            (f"{each:g} mm/mV" for each in GAINS_MM_MV),
            "Gain. (Ctrl+Up and Ctrl+Down)",
            lambda text: paper.rescale(mm_per_mv=float(text.split()[0])),
        )
        self.lead_menu = QMenu(workspace)
        self.lead_menu.aboutToShow.connect(self._list_leads)
        self.leads = menu_button("Leads", "The leads shown. (L: all, or three)", self.lead_menu)
        for each in (self.speed, self.gain, self.leads):
            each.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        command = workspace.command
        page = command("Page", "Minutes at a glance, in the first lead shown.", self._page, "P")
        page.setCheckable(True)
        self.page = tool_button(page)
        self._all = command("All leads, or three", "Switch between them.", self._switch_leads, "L")
        for title, help, run, keys in (
            ("Go to time", "Type a clock time or an offset.", self._ask, "G | Ctrl+G"),
            ("Next beat", "Select it.", partial(paper.step_beat, 1), "Right"),
            ("Previous beat", "Select it.", partial(paper.step_beat, -1), "Left"),
            ("Next screen", "Or drag the paper.", partial(paper.turn, _SCREENS_A_TURN), "PgDown"),
            ("Previous screen", "Or the wheel.", partial(paper.turn, -_SCREENS_A_TURN), "PgUp"),
            ("Start", "Of the recording.", partial(paper.pan_to, 0), "Home"),
            ("End", "Of the recording.", partial(paper.pan_to, float("inf")), "End"),
            ("Zoom in", "Double the paper speed.", partial(paper.zoom, 1), "+ | ="),
            ("Zoom out", "Halve the paper speed.", partial(paper.zoom, -1), "-"),
            ("More gain", "Double it.", partial(self._amplify, 2), "Ctrl+Up"),
            ("Less gain", "Halve it.", partial(self._amplify, 0.5), "Ctrl+Down"),
            ("Deselect", "Drop the cursor and the span.", paper.deselect, "Esc"),
        ):
            command(title, help, run, keys).setProperty(MENU_GROUP, "Paper")
        paper.changed.connect(self._show_scale)

    def _show_scale(self) -> None:
        scale = self._paper.scale
        self.speed.setCurrentIndex(SPEEDS_MM_S.index(scale.mm_per_s))
        self.gain.setCurrentIndex(GAINS_MM_MV.index(scale.mm_per_mv))
        self.page.defaultAction().setChecked(scale.page)

    def _ask(self) -> None:
        self.go_to.setFocus()
        self.go_to.selectAll()

    def _go(self) -> None:
        marks, typed = self.marks, self.go_to.text().strip()
        try:
            time_s = seconds_into(typed, marks.start, marks.duration_s, marks.dose_s)
        except SettingsError as error:
            # Without a start, the paper shows the time elapsed, and that is what people type.
            parts = typed.split(":")
            if marks.start or len(parts) not in (2, 3) or not all(map(str.isdecimal, parts)):
                self._session.noticed.emit(str(error))
                return
            time_s = sum(int(part) * unit for part, unit in zip(parts, (3600, 60, 1), strict=False))
        if 0 <= time_s <= marks.duration_s:
            self._paper.put_cursor(time_s)
            self._paper.setFocus()
        else:
            ends = f"{when(marks, 0)} to {when(marks, marks.duration_s)}"
            self._session.noticed.emit(f"{typed} is outside the recording, which runs from {ends}")

    def _amplify(self, factor: float) -> None:
        if (gain := self._paper.scale.mm_per_mv * factor) in GAINS_MM_MV:
            self._paper.rescale(mm_per_mv=gain)

    def _page(self) -> None:
        page, place_s = not self._paper.scale.page, self._paper.place_s
        self._paper.rescale(
            page=page, mm_per_s=6.25 if page else 25.0, mm_per_mv=5.0 if page else 10.0
        )
        self._paper.centre_on(place_s)

    def _switch_leads(self) -> None:
        if recording := self._paper.recording:
            every, few = tuple(range(len(recording.leads))), tuple(rhythm_leads(recording.leads))
            self._paper.rescale(rows=few if len(self._paper.scale.rows) == len(every) else every)

    def _list_leads(self) -> None:
        empty(self.lead_menu)
        self.lead_menu.addAction(self._all)
        self.lead_menu.addSeparator()
        recording = self._paper.recording
        for row, lead in enumerate(recording.leads if recording else ()):
            action = self.lead_menu.addAction(lead.replace("&", "&&"), partial(self._toggle, row))
            action.setCheckable(True)
            action.setChecked(row in self._paper.scale.rows)

    def _toggle(self, row: int) -> None:
        if rows := {*self._paper.scale.rows} ^ {row}:
            self._paper.rescale(rows=tuple(sorted(rows)))
