"""Samples as lines that a QPainter draws quickly."""

from collections.abc import Iterator

from pyqtgraph.functions import create_qpolygonf, ndarray_from_qpolygonf
from PySide6.QtGui import QPolygonF

from overread.ecg.arrays import Floats, Mask, runs


def polylines(x: Floats, y: Floats, drawn: Mask) -> Iterator[QPolygonF]:
    """One for each run of the points that are `drawn`."""
    if not drawn.any():
        return
    for first, stop in [(0, len(y))] if drawn.all() else runs(drawn).tolist():
        line = create_qpolygonf(stop - first)
        points = ndarray_from_qpolygonf(line)
        points[:, 0], points[:, 1] = x[first:stop], y[first:stop]
        yield line
