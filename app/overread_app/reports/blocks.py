"""Charts and listings in a PDF."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby

from PySide6.QtCore import QRectF
from PySide6.QtGui import QPainter

from overread_app.plots.chart import Chart, Drawing
from overread_app.reports.document import INK, MM, Document, font
from overread_app.reports.sections import Listing

_CHART_MM, _CHART_POINTS = 60.0, 7.0


def _paint_pair(charts: Sequence[Chart], painter: QPainter, rect: QRectF) -> None:
    wide = (rect.width() + 3 * MM) / len(charts)
    for number, chart in enumerate(charts):
        own = QRectF(rect.left() + number * wide, rect.top(), wide - 3 * MM, rect.height())
        Drawing(chart, own, font(_CHART_POINTS), INK).paint(painter)


def add_charts(document: Document, charts: Sequence[Chart], height_mm: float = _CHART_MM) -> None:
    """Two abreast, but a chart of many days and times takes the whole width."""
    for is_wide, alike in groupby(charts, key=lambda chart: chart.is_wide):
        own, abreast = list(alike), 1 if is_wide else 2
        for first in range(0, len(own), abreast):
            document.figure(height_mm, partial(_paint_pair, own[first : first + abreast]))


def add_listing(document: Document, listing: Listing) -> None:
    if len(listing.frame):
        document.heading(listing.title, 2)
        add_table(document, listing)


def add_table(document: Document, listing: Listing) -> None:
    align = "".join("r" if listing.is_right_aligned(name) else "l" for name in listing.titles)
    document.table(list(listing.titles.values()), listing.rows(), align=align)
