"""A histogram in which handles, a sweep or the keys mark out tails or a range of values."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QKeyEvent

from overread.ecg.arrays import Floats, Mask
from overread.quality.conditions import Reading
from overread.quality.scale import Scale, fitted_scale
from overread.quality.tails import Tails, limit_leaving, limit_past_next
from overread_app.plots.base import translucent
from overread_app.plots.colours import colours
from overread_app.plots.picking import FittedAxis, PickingPlot
from overread_app.workspaces.quality.lines import Handle, LabelledLine
from overread_app.workspaces.quality.linked import RISK, Linked, limit_text, share_text
from overread_app.workspaces.quality.stacked_bars import StackedBars

_Key = Qt.Key
_STEPS_AN_AXIS = 200
"""A dragged limit is rounded to no more than this share of the axis."""


class Range(NamedTuple):
    """The values over `low`, up to `high`."""

    low: float
    high: float

    def hold(self, values: Floats) -> Mask:
        return (values > self.low) & (values <= self.high)


Part = Tails | Range


def part_text(part: Part, reading: Reading) -> str:
    if isinstance(part, Range):
        words, ends, joint = ("above", "up to"), (part.low, part.high), " and "
    else:
        words, ends, joint = ("below", "above"), (part.below, part.above), " or "
    named = zip(words, ends, strict=True)
    told = [f"{word} {limit_text(end, reading)}" for word, end in named if math.isfinite(end)]
    return joint.join(told) or "of any value"


class TailPlot(PickingPlot):
    picked = Signal(object)
    """The Part that the user has marked out."""

    def __init__(self, linked: Linked) -> None:
        super().__init__()
        self._linked, self._reading = linked, RISK
        self._values: Floats = np.zeros(0)
        self.axis_scale = fitted_scale(self._values, log=False)
        self.part: Part = Tails()
        self._selected = self._keys_move_low = False
        self.setMouseEnabled(x=True, y=False)
        self._axis = FittedAxis(self, "bottom", shaded=False)
        self.getAxis("left").whole = True
        self.bars = StackedBars(linked)
        fill, no_pen = translucent(colours().accent, 28), pg.mkPen(None)
        self._shades = [
            pg.LinearRegionItem(brush=fill, pen=no_pen, movable=False) for _ in range(2)
        ]
        for item in (*self._shades, self.bars):
            self.addItem(item, ignoreBounds=True)
        self.low_handle, self.high_handle = self._handles = Handle(self), Handle(self)
        for handle in self._handles:
            handle.sigDragged.connect(lambda moved: self._preview(self._dragged(moved)))
            handle.sigPositionChangeFinished.connect(self._release)
            handle.sigClicked.connect(self._click_handle)
        self.reference = LabelledLine(self, colours().faint, Qt.PenStyle.DotLine)
        self.swept.connect(self._sweep)
        self.clicked.connect(self._click)

    def show_values(self, values: Floats, reading: Reading, scale: Scale, log_counts: bool) -> None:
        self._values, self._reading, self.axis_scale = values, reading, scale
        self.bars.show_values(values, scale, log_counts=log_counts)
        self._axis.show_scale(scale)
        self.getAxis("left").set_log(log_counts)
        for handle in self._handles:
            handle.setBounds(scale.extent)

    @property
    def is_dragged(self) -> bool:
        return any(handle.moving for handle in self._handles)

    def show_part(self, part: Part, *, selected: bool) -> None:
        """With a live count at each handle."""
        self.part, scale = part, self.axis_scale
        first, last = scale.extent
        if isinstance(part, Range):
            low = scale.boundary(part.low, above=True) if math.isfinite(part.low) else first
            high = scale.boundary(part.high, above=True) if math.isfinite(part.high) else last
            places, shown, shaded = (low, high), (True, True), ((low, high), (low, low))
            texts = ["", self._count_text(part)]
        else:
            shown = (math.isfinite(part.below), math.isfinite(part.above))
            low = scale.boundary(part.below, above=False) if shown[0] else first
            high = scale.boundary(part.above, above=True) if shown[1] else last
            places, shaded = (low, high), ((first, low), (high, last))
            texts = [
                self._count_text(each) for each in (Tails(part.below), Tails(above=part.above))
            ]
        self._selected = selected
        for shade, span in zip(self._shades, shaded, strict=True):
            shade.setRegion(span)
            shade.setVisible(selected)
        for number, handle in enumerate(self._handles):
            handle.filled = selected
            if not handle.moving:
                handle.setValue(places[number])
            has_keys = all(shown) and self._keys_move_low != bool(number)
            handle.setPen(pg.mkPen(colours().accent, width=2.5 if has_keys else 1.5))
            text = texts[number] if selected or not self._linked.has_selection else ""
            handle.say(text, int(not number and all(shown)), above=bool(number))
            handle.setVisible(shown[number])
            handle.update()

    def _count_text(self, part: Part) -> str:
        count = int(part.hold(self._values).sum())
        return f"{share_text(count, self._linked)} {part_text(part, self._reading)}"

    def _preview(self, part: Part) -> None:
        self.show_part(part, selected=True)
        self.bars.show_chosen(np.flatnonzero(part.hold(self._values)))

    def _limit_at(self, place: float, *, above: bool = True) -> float:
        """A round one, so that the label is the whole truth."""
        scale = self.axis_scale
        value = scale.value_at(place)
        if scale.whole:
            return float(math.floor(value) if above else math.ceil(value))
        step = abs(scale.value_at(place + scale.length / _STEPS_AN_AXIS) - value)
        step = step or abs(value - scale.value_at(place - scale.length / _STEPS_AN_AXIS))
        if not step:
            return value
        return round(value, max(-math.floor(math.log10(step)), 0))

    def _with_limit(self, is_low: bool, limit: float) -> Part:
        """One handle never passes the other."""
        part = self.part
        if isinstance(part, Range):
            moved = (
                (min(limit, part.high), part.high) if is_low else (part.low, max(limit, part.low))
            )
            return Range(*moved)
        if is_low:
            return replace(part, below=min(limit, part.above))
        return replace(part, above=max(limit, part.below))

    def _dragged(self, handle: Handle) -> Part:
        is_low = self._keys_move_low = handle is self.low_handle
        above = not is_low or isinstance(self.part, Range)
        return self._with_limit(is_low, self._limit_at(handle.value(), above=above))

    def _release(self, handle: Handle) -> None:
        self.picked.emit(self._dragged(handle))

    def _click_handle(self, handle: Handle, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self._keys_move_low = handle is self.low_handle
            self.picked.emit(self.part)

    def _between(self, left: float, right: float) -> Part:
        """What reaches an end of the axis is a tail."""
        first, last = self.axis_scale.extent
        if left <= first and right >= last:
            return Range(-math.inf, math.inf)
        if right >= last:
            return Tails(above=self._limit_at(left))
        if left <= first:
            return Tails(below=self._limit_at(right, above=False))
        return Range(self._limit_at(left), self._limit_at(right))

    def _sweep(self, area: QRectF, ended: bool) -> None:
        part = self._between(area.left(), area.right())
        if ended:
            self.picked.emit(part)
        else:
            self._preview(part)

    def _click(self, at: QPointF, double: bool) -> None:
        scale = self.axis_scale
        lefts, rights = scale.bars
        bar = int(np.searchsorted(rights, at.x()))
        if double:
            self._linked.review()
        elif bar < len(rights) and at.x() >= lefts[bar]:
            self.picked.emit(self._bar(bar))

    def _bar(self, bar: int) -> Part:
        """Exactly its ECGs, between limits as round as they can be."""
        values, scale = self._values, self.axis_scale
        left, right = (float(edges[bar]) for edges in scale.bars)
        if left > scale.ends[1]:
            return Tails(above=math.floor(scale.high) if scale.whole else scale.high)
        if right < scale.ends[0]:
            return Tails(below=math.ceil(scale.low) if scale.whole else scale.low)
        bars = scale.bar_of(values)
        if scale.whole or not (bars == bar).any():
            return Range(self._limit_at(left), self._limit_at(right))
        low, high = (limit_leaving(values, int((bars >= each).sum())) for each in (bar, bar + 1))
        is_first = not ((bars >= 0) & (bars < bar)).any()
        return Range(-math.inf if is_first else low, high)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (_Key.Key_Up, _Key.Key_Down):
            self._keys_move_low = event.key() == _Key.Key_Down
            self.show_part(self.part, selected=self._selected)
        elif event.key() in (_Key.Key_Left, _Key.Key_Right):
            by_one = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
            self._step(rising=event.key() == _Key.Key_Right, by_one=by_one)
        elif event.key() == _Key.Key_Space:
            self.picked.emit(self.part)
        else:
            super().keyPressEvent(event)

    def _step(self, *, rising: bool, by_one: bool) -> None:
        """To the next edge of a bar, or just past the next ECG."""
        shown = [handle for handle in self._handles if handle.isVisible()]
        if not shown:
            return
        handle, scale = shown[0 if self._keys_move_low else -1], self.axis_scale
        is_low, part = handle is self.low_handle, self.part
        above = not is_low or isinstance(part, Range)
        if by_one:
            limit = (part if isinstance(part, Range) else (part.below, part.above))[not is_low]
            sign = 1 if above else -1
            limit = sign * limit_past_next(
                sign * self._values, sign * limit, rising=rising == above
            )
        else:
            edges = np.unique(np.r_[scale.bars])
            ahead = (edges - handle.value()) * (1 if rising else -1)
            beyond = np.flatnonzero(ahead > scale.length / scale.bar_count / 2)
            place = edges[beyond[ahead[beyond].argmin()]] if len(beyond) else handle.value()
            limit = self._limit_at(float(place), above=above)
        self.picked.emit(self._with_limit(is_low, limit))
