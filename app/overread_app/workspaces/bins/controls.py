"""The periods and settings of the protocol's RR bins, and every change to them."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QScrollArea, QWidget

from overread.bins.settings import BinSettings, Period
from overread.ecg.errors import SettingsError
from overread.ecg.times import format_duration
from overread.holter.trends import Landmarks
from overread.study import Study
from overread.study.bins import period_span_s, with_period
from overread_app.state.session import Session
from overread_app.widgets.amending import change_section
from overread_app.widgets.controls import button, column, label, row
from overread_app.widgets.settings_form import SettingsForm
from overread_app.workspaces.bins.periods import PeriodTable, PeriodTrend
from overread_app.workspaces.bins.view import View

_NEW_PERIOD_S = 4 * 3600.0
_ROUND_TO_S = (10, 30, 60, 300)


class BinControls(QWidget):
    """The host places `trend`."""

    picked = Signal()

    def __init__(self, session: Session, study: Study) -> None:
        super().__init__()
        self._session, self._study = session, study
        self._view: View | None = None
        self._marks = Landmarks(None, 0.0)
        self._current = 0
        self.table, self.trend = PeriodTable(), PeriodTrend()
        self.table.setMaximumHeight(130)
        self.problem = label("", "error", wrap=True)
        self.problem.hide()
        self.add = button("Add", "Add a period, then type its name and times.", self._add)
        self.remove = button("Remove", "Remove this period and its templates.", self._remove)
        self.form = SettingsForm(session.proposed.bins)
        scroll = QScrollArea(widgetResizable=True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setWidget(self.form)
        self.form.changed.connect(lambda settings: self._change(lambda _: settings))
        self.table.typed.connect(lambda number, name, text: self._edit(number, **{name: text}))
        self.table.currentCellChanged.connect(self.pick)
        self.trend.drawn.connect(self._draw)
        self.trend.moved.connect(self._move)
        self.trend.clicked.connect(self._pick_at)
        heading = row(label("Periods", "heading"), None, self.add, self.remove)
        self.setLayout(column(heading, self.table, self.problem, (scroll, 1)))
        self.setFixedWidth(270)

    @property
    def period(self) -> Period | None:
        periods = self._session.proposed.bins.periods
        return periods[min(self._current, len(periods) - 1)] if periods else None

    def _spans(self) -> dict[int, tuple[str, float, float]]:
        spans = {}
        for number, period in enumerate(self._session.proposed.bins.periods):
            with suppress(SettingsError):
                if self._view:
                    span_s = period_span_s(self._study, self._view.recording_id, period)
                    spans[number] = (period.name, *span_s)
        return spans

    def show_view(self, view: View | None) -> None:
        if view is not None and view is not self._view:
            self.trend.show_beats(view.beats, view.marks)
            self._view, self._marks = view, view.marks
        settings = self._session.proposed.bins
        self._current = max(min(self._current, len(settings.periods) - 1), 0)
        self.table.show_periods(settings.periods, self._current)
        self.trend.show_periods(self._spans(), self._current)
        self.remove.setEnabled(bool(settings.periods))
        self.form.show_settings(settings)

    def pick(self, number: int) -> None:
        if number >= 0 and number != self._current:
            self._current = number
            self.show_view(None)
            self.picked.emit()

    def _pick_at(self, at_s: float) -> None:
        inside = [n for n, (_, start_s, end_s) in self._spans().items() if start_s <= at_s <= end_s]
        self.pick(next((number for number in inside if number != self._current), -1))

    def _change(self, change: Callable[[BinSettings], BinSettings]) -> None:
        try:
            settings = change(self._session.proposed.bins)
        except SettingsError as error:
            self.problem.setText(str(error))
            self.problem.show()
        else:
            self.problem.hide()
            if settings != self._session.proposed.bins:
                change_section(self._session, "bins", settings)
        self.show_view(None)

    def _edit(self, number: int, **texts: str) -> None:
        def change(settings: BinSettings) -> BinSettings:
            old = settings.periods[number]
            unnamed = {"name": ""} if old.name == Period("", old.start, old.end).name else {}
            new = replace(old, **unnamed | texts)
            periods = tuple(new if each is old else each for each in settings.periods)
            baseline = new.name if settings.baseline == old.name else settings.baseline
            return replace(settings, periods=periods, baseline=baseline)

        self._change(change)

    def _offset(self, at_s: float) -> str:
        """From the dose, so that the period means the same in every recording."""
        low_s, high_s = self.trend.viewRange()[0]
        step_s = max(each for each in (1, *_ROUND_TO_S) if each <= max((high_s - low_s) / 100, 1))
        inside_s = min(max(at_s, 0), self._marks.duration_s) - (self._marks.dose_s or 0)
        return format_duration(round(inside_s / step_s) * step_s)

    def _draw(self, start_s: float, end_s: float) -> None:
        def change(settings: BinSettings) -> BinSettings:
            added, period = with_period(settings, Period("", *map(self._offset, (start_s, end_s))))
            self._current = added.periods.index(period)
            return added

        self._change(change)

    def _move(self, number: int, start_s: float, end_s: float) -> None:
        before = dict(zip(("start", "end"), self._spans()[number][1:], strict=True))
        after = {"start": start_s, "end": end_s}
        self._current = number
        self._edit(number, **{k: self._offset(s) for k, s in after.items() if s != before[k]})

    def _add(self) -> None:
        marks, ends_s = self._marks, [end_s for _, _, end_s in self._spans().values()]
        if not ends_s and (marks.dose_s or 0) > 0:
            self._draw(max((marks.dose_s or 0) - _NEW_PERIOD_S, 0), marks.dose_s or 0)
            return
        start_s = max(ends_s, default=0.0)
        if start_s > 0.95 * marks.duration_s:
            start_s = marks.duration_s * len(ends_s) / (len(ends_s) + 1)
        self._draw(start_s, start_s + _NEW_PERIOD_S)

    def _remove(self) -> None:
        def change(settings: BinSettings) -> BinSettings:
            left = tuple(each for each in settings.periods if each != self.period)
            kept = any(each.name == settings.baseline for each in left)
            return replace(settings, periods=left, baseline=settings.baseline if kept else "")

        self._change(change)
