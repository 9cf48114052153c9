"""A section of the results on the screen: findings, charts and a table."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import QModelIndex, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QFrame, QGridLayout, QScrollArea, QTableView, QWidget

from overread.trial.findings import CLEAR, CONCERN, DOUBT, Finding
from overread_app.plots.colours import colours
from overread_app.reports.sections import MARKS, Listing, Section
from overread_app.widgets.chart_view import ChartView
from overread_app.widgets.controls import column, label, panel, row, split
from overread_app.widgets.table import FrameModel, FrameTable, Index

_MOST_CHARTS = 4
_MOST_FINDING_LINES = 9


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
            most = _MOST_FINDING_LINES * (self.fontMetrics().height() + 2)
            self.setFixedHeight(min(max(inner.heightForWidth(self.width()), 0), most))


class Page(QWidget):
    followed = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.findings, self.table = Findings(), ListingTable()
        self.method = label("", "faint", wrap=True)
        self.views = [ChartView() for _ in range(_MOST_CHARTS)]
        grid = QGridLayout()
        for number, view in enumerate(self.views):
            grid.addWidget(view, *divmod(number, 2))
            view.picked.connect(self.followed)
        self.table.followed.connect(self.followed)
        self._charts = panel(grid)
        self._parts = split((self._charts, 2), (self.table, 1), vertical=True)
        self.setLayout(column(self.findings, (self._parts, 1), self.method))

    def show_section(self, section: Section) -> None:
        self.findings.show_findings(section.findings)
        self.method.setText(section.method)
        self._charts.setVisible(bool(section.charts))
        for number, view in enumerate(self.views):
            view.setVisible(number < len(section.charts))
        for view, chart in zip(self.views, section.charts, strict=False):
            view.show_chart(chart)
        self.table.setVisible(bool(section.listings))
        for listing in section.listings[:1]:
            self.table.show_listing(listing)
            # Room that a short table does not need goes to the charts.
            whole = (len(listing.frame) + 2) * self.table.verticalHeader().defaultSectionSize()
            self.table.setMaximumHeight(whole if section.charts else self.maximumHeight())
