"""A section of the results on the screen: findings, charts and a table."""

from collections.abc import Callable, Sequence
from typing import Any

from PySide6.QtCore import QModelIndex, QSignalBlocker, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import (
    QFrame,
    QGridLayout,
    QProgressBar,
    QScrollArea,
    QTabBar,
    QTableView,
    QWidget,
)

from overread.trial.findings import CLEAR, CONCERN, DOUBT, Finding
from overread_app.plots.colours import colours
from overread_app.reports.sections import MARKS, Listing, Section
from overread_app.widgets.chart_view import ChartView
from overread_app.widgets.controls import column, label, panel, row, split
from overread_app.widgets.table import FrameModel, FrameTable, Index

_MOST_CHARTS = 4
_MOST_FINDING_LINES, _MOST_LINES_WITHOUT_CHARTS = 9, 18
_PROGRESS_EVERY_MS, _PROGRESS_PX = 200, 320
_CALCULATING = "Calculating"


class _ListingModel(FrameModel):
    listing: Listing

    def data(self, index: Index, role: int = 0) -> Any:
        if role == Qt.ItemDataRole.DisplayRole:
            return f"  {self.listing.text(self.names[index.column()], self.value(index))}  "
        return self._side(index.column()) if role == Qt.ItemDataRole.TextAlignmentRole else None

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == Qt.ItemDataRole.TextAlignmentRole:
            return self._side(section)
        title = super().headerData(section, orientation, role)
        return f" {title} " if role == Qt.ItemDataRole.DisplayRole and title else title

    def _side(self, number: int) -> Qt.AlignmentFlag:
        right = self.listing.is_right_aligned(self.names[number])
        side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter


class ListingTable(FrameTable):
    followed = Signal(object)
    """What is `Behind` the row that was clicked or entered."""

    def __init__(self) -> None:
        super().__init__("Click a heading to sort.", _ListingModel)
        self._listing: Listing | None = None
        self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.clicked.connect(self._follow)
        self.activated.connect(self._follow)

    def show_listing(self, listing: Listing) -> None:
        assert isinstance(self.frames, _ListingModel)
        self._listing = self.frames.listing = listing
        self.setToolTip("Click a row, or press Enter, for its ECGs." if listing.behind else "")
        self.show_frame(listing.frame, listing.titles)
        self.horizontalHeader().setStretchLastSection(not listing.is_numeric([*listing.titles][-1]))
        self.resizeColumnsToContents()

    def _follow(self, index: QModelIndex) -> None:
        if self._listing and self._listing.behind:
            self.followed.emit(self._listing.behind(self.frames.keys[index.row()]))


class Findings(QScrollArea):
    """As high as its sentences, up to a limit."""

    def __init__(self) -> None:
        super().__init__(widgetResizable=True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.shown: Sequence[Finding] = ()
        self.most_lines = _MOST_FINDING_LINES

    def show_findings(self, findings: Sequence[Finding]) -> None:
        ink, lines, self.shown = colours(), [], findings
        inks = {CLEAR: ink.good, CONCERN: ink.bad, DOUBT: ink.warning}
        for tone, text in findings:
            mark, words = label(MARKS.get(tone, "•")), label(text, wrap=True)
            mark.setStyleSheet(f"color: {inks.get(tone, ink.faint)}; font-weight: bold")
            mark.setFixedWidth(self.fontMetrics().height())
            mark.setAlignment(Qt.AlignmentFlag.AlignTop | Qt.AlignmentFlag.AlignHCenter)
            words.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            lines.append(row(mark, (words, 1)))
        layout = column(*lines)
        layout.setSpacing(2)
        self.setWidget(panel(layout))
        self._fit()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        if inner := self.widget():
            most = self.most_lines * (self.fontMetrics().height() + 2)
            self.setFixedHeight(min(max(inner.heightForWidth(self.width()), 0), most))


class Waiting(QWidget):
    """What is being calculated, and how far it has come."""

    def __init__(self) -> None:
        super().__init__()
        self.doing, self.bar = label("", "faint"), QProgressBar(textVisible=False)
        self.doing.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.bar.setFixedWidth(_PROGRESS_PX)
        self.setLayout(column(None, self.doing, row(None, self.bar, None), None))
        self._progress: Callable[[], tuple[float, str]] = lambda: (0.0, "")
        self._timer = QTimer(self, interval=_PROGRESS_EVERY_MS)
        self._timer.timeout.connect(self._show)

    def follow(self, progress: Callable[[], tuple[float, str]]) -> None:
        """It stays blank at first, so that a quick step does not flash."""
        self._progress = progress
        if not self._timer.isActive():
            self.doing.clear()
            self.bar.hide()
            self.show()
            self._timer.start()

    def _show(self) -> None:
        share, doing = self._progress()
        self.doing.setText(f"{doing or _CALCULATING}…")
        self.bar.setRange(0, 100 if share else 0)
        self.bar.setValue(round(100 * share))
        self.bar.show()

    def end(self) -> None:
        self._timer.stop()
        self.hide()


class _Titles(QTabBar):
    """Of charts or tables that take turns. It keeps its place while the titles stay."""

    def __init__(self, turned: Callable[[], object]) -> None:
        super().__init__(expanding=False, drawBase=False)
        self._titles: list[str] = []
        self.currentChanged.connect(lambda: turned())

    def offer(self, titles: list[str]) -> None:
        if titles != self._titles:
            with QSignalBlocker(self):
                place = self.currentIndex() if len(titles) == self.count() else 0
                while self.count():
                    self.removeTab(0)
                for title in titles:
                    self.addTab(title.replace("&", "&&"))
                self.setCurrentIndex(place)
        self._titles = titles
        self.setVisible(len(titles) > 1)


class Page(QWidget):
    followed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.findings, self.table, self.waiting = Findings(), ListingTable(), Waiting()
        self.method = label("", "faint", wrap=True)
        self.views = [ChartView() for _ in range(_MOST_CHARTS)]
        self.charts, self.listings = _Titles(self._show_charts), _Titles(self._show_listing)
        grid = QGridLayout()
        for number, view in enumerate(self.views):
            grid.addWidget(view, *divmod(number, 2))
            view.picked.connect(self.followed)
        self.table.followed.connect(self.followed)
        self._charts = panel(above := column(self.charts, (panel(grid), 1)))
        self._tables = panel(below := column(self.listings, self.table))
        for each in (above, below):
            each.setSpacing(0)
        self._parts = split((self._charts, 2), (self._tables, 1), vertical=True)
        self.setLayout(column(self.findings, (self._parts, 1), (self.waiting, 1), self.method))
        self._section = Section([])
        self.show_section(Section([]))

    def show_progress(self, progress: Callable[[], tuple[float, str]]) -> None:
        """In place of any numbers. `progress` gives the share done, and what is being done."""
        self._present(Section([]))
        self._parts.hide()
        self.waiting.follow(progress)

    def show_section(self, section: Section) -> None:
        if section is not self._section:
            self.waiting.end()
            self._parts.show()
            self._present(section)

    def _present(self, section: Section) -> None:
        self._section = section
        self.findings.most_lines = (
            _MOST_FINDING_LINES if section.charts else _MOST_LINES_WITHOUT_CHARTS
        )
        self.findings.show_findings(section.findings)
        self.method.setText(section.method)
        self._charts.setVisible(bool(section.charts))
        self._tables.setVisible(bool(section.listings))
        if section.charts:
            take_turns = all(each.is_wide for each in section.charts)
            self.charts.offer([each.y_title for each in section.charts if take_turns])
        if section.listings:
            self.listings.offer([each.title for each in section.listings])
        self._show_charts()
        self._show_listing()

    def _show_charts(self) -> None:
        charts, number = self._section.charts, self.charts.currentIndex()
        charts = charts[number : number + 1] if self.charts.count() else charts
        for number, view in enumerate(self.views):
            view.setVisible(number < len(charts))
        for view, chart in zip(self.views, charts, strict=False):
            view.show_chart(chart)

    def _show_listing(self) -> None:
        if not (listings := self._section.listings):
            return
        self.table.show_listing(listings[self.listings.currentIndex()])
        # Room that a short table does not need goes to the charts.
        rows = max(len(each.frame) for each in listings) + (3 if len(listings) > 1 else 2)
        whole = rows * self.table.verticalHeader().defaultSectionSize()
        self._tables.setMaximumHeight(whole if self._section.charts else self.maximumHeight())
