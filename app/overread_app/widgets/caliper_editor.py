"""The one editor of calipers: for ECGs and for RR-bin templates."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction, QHideEvent, QKeyEvent
from PySide6.QtWidgets import QWidget

from overread.ecg.arrays import Floats
from overread.ecg.calipers import CALIPER_NAMES, CALIPER_TITLES, Calipers
from overread.ecg.marks import Guides
from overread.ecg.median import MedianBeat
from overread.measure.amplitudes import amplitudes
from overread.measure.settings import MeasurementSettings
from overread_app.plots.base import Zoomable
from overread_app.plots.beat_marks import (
    BASELINE_LEVEL,
    GUIDE_TITLES,
    MARK_TITLES,
    TANGENT_LINE,
    U_WAVE,
    Marks,
    Point,
)
from overread_app.plots.beat_traces import MAGNITUDE, Layer, Traces, waves_of
from overread_app.plots.butterfly import Butterfly
from overread_app.plots.magnifier import Magnifier
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import column, panel, row, split
from overread_app.widgets.interval_table import IntervalTable
from overread_app.widgets.lead_bar import LeadBar
from overread_app.widgets.mark_menu import offer_marks
from overread_app.widgets.mark_moves import moved, placed, removed, stepped, with_tangent

_CALIPER_KEYS = dict(zip(CALIPER_NAMES, ("P", "Shift+P", "Q", "J", "Shift+T", "T"), strict=True))
_GUIDE_KEYS = {
    TANGENT_LINE: ("Ctrl+T", "Draw it on the wave in hand. Drag it along the limb: T end follows."),
    BASELINE_LEVEL: ("Ctrl+I", "Set the level that the tangent ends on. Drag it, or use ← and →."),
    U_WAVE: ("Shift+U", "Mark its peak. It changes no interval."),
}
_STRIDE_MS = 5
_KEY_HELD_MS = 900
"""Longer than any keyboard waits before it repeats."""
Rows = list[tuple[str, Mapping[str, float]]]


class CaliperEditor(QWidget):
    """Call `show_beat`, and save what `corrected` gives. Its keys work while it has the focus."""

    corrected = Signal(object)
    """The Calipers, once for each finished gesture that changed them or `marks.guides`."""
    shown = Signal(object)
    """The Marks on show, during a gesture too."""
    highlighted = Signal(str)
    declined = Signal(str)
    """Why a gesture did nothing."""

    def __init__(self, *, tools: Sequence[QWidget] = (), with_guides: bool = False) -> None:
        """A host's `tools` go before the editor's. One `with_guides` must save them too."""
        super().__init__()
        self.settings = MeasurementSettings()
        """The protocol's: they choose the tangent, and the lead of the amplitudes."""
        self.tabulate: Callable[[Calipers], Rows] = self._own_rows
        """From the calipers in force, the read's numbers and then those to compare it with."""
        self.butterfly, self.magnifier = Butterfly(editable=True), Magnifier()
        self.zoomed: Zoomable = self.butterfly
        """The view that the keys for zoom and gain act on."""
        self.lead_names: Sequence[str] = ()
        """Those that can be highlighted, where the beat on show does not have them all."""
        self.leads, self.table = LeadBar(), IntervalTable()
        self.values = self.table.values
        self._traces, self.marks = Traces(), Marks(active="t_end_ms")
        self._saved, self._with_guides = self.marks, with_guides
        self._rr_ms: float | None = None
        # A step from a menu has no key to be released.
        self._unsaved = QTimer(self, singleShot=True, interval=_KEY_HELD_MS)
        self._unsaved.timeout.connect(self.finish)
        for plot in (self.butterfly, self.magnifier):
            plot.grabbed.connect(self.activate)
            plot.dragged.connect(self.drag)
            plot.dropped.connect(self.finish)
            plot.clicked.connect(self._toggle_highlight)
            plot.double_clicked.connect(self.place)
            plot.right_clicked.connect(self._offer_marks)
        self.leads.toggled.connect(lambda name: self._show(hidden=self._traces.hidden ^ {name}))
        self.leads.highlighted.connect(self._toggle_highlight)
        guides = map(tool_button, self._declare_caliper_keys())
        views = map(tool_button, self._declare_view_keys())
        self.butterfly.setMinimumSize(240, 160)
        self.magnifier.setMinimumSize(150, 130)
        below = panel(row((self.magnifier, 4), (column(self.table, (self.table.rest, 1)), 7)))
        plots = split((self.butterfly, 2), (below, 1), vertical=True)
        bars = [row(*tools, None, *guides)] if with_guides else []
        self.setLayout(column(*bars, row(self.leads, None, *views), (plots, 1)))
        self.setFocusProxy(self.butterfly)

    def show_beat(
        self,
        median: MedianBeat | None,
        automatic: Calipers,
        final: Calipers,
        rr_ms: float | None,
        *,
        withdrawn: bool = False,
        guides: Guides | None = None,
        is_raw: bool = False,
    ) -> None:
        """Given the same beat again, it keeps the user's zoom and any gesture under way.

        `withdrawn` calipers give no intervals until one is moved. A raw beat has one lead.
        """
        active = (
            self.marks.active if self.marks.active not in GUIDE_TITLES or guides else "t_end_ms"
        )
        saved = Marks(final, active, automatic, withdrawn=withdrawn, guides=guides or Guides())
        same = median is self._traces.median
        under_way = same and self._has_changed
        self._saved, self._rr_ms = saved, rr_ms
        if not same:
            old = self._traces
            lead = self.settings.lead_among(median.leads) if median else ""
            # Leads hidden in another ECG must not leave this one blank.
            blank = median is not None and old.hidden >= {*median.leads, MAGNITUDE}
            hidden = frozenset() if blank else old.hidden
            only = lead if is_raw else ""
            self._traces = Traces(median, hidden, old.highlighted or lead, old.separated, only=only)
            self._mark(saved)
            self._show()
        elif not under_way:
            self._mark(saved)

    @property
    def _has_changed(self) -> bool:
        now, saved = self.marks, self._saved
        return (now.calipers, now.guides) != (saved.calipers, saved.guides)

    def show_layers(self, layers: Sequence[Layer]) -> None:
        """Other reads to compare with, until the next beat is shown."""
        if layers or self._traces.layers:
            self._show(layers=tuple(layers))

    def show_single_beats(self, beats: Sequence[Floats], picked: Floats | None = None) -> None:
        """Behind the median, until the next is shown. Each is shaped like its signal."""
        if (
            beats
            or picked is not None
            or self._traces.beats
            or self._traces.picked_beat is not None
        ):
            self._show(beats=tuple(beats), picked_beat=picked)

    def finish(self) -> None:
        """End the gesture under way, if there is one."""
        self._unsaved.stop()
        changed = self._has_changed
        if changed:
            self._saved = self.marks
        self.magnifier.show_marks(self.marks)  # It stood still, if the drag was inside it.
        if changed:
            self.corrected.emit(self.marks.calipers)
        elif self.marks.withdrawn != self._saved.withdrawn:
            self._mark(replace(self._saved, active=self.marks.active))

    def unsaved(self) -> str:
        self.finish()
        return ""

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        if self._unsaved.isActive() and not event.isAutoRepeat():
            self.finish()

    def hideEvent(self, event: QHideEvent) -> None:
        if self._unsaved.isActive():
            self.finish()

    def _action(self, title: str, help: str, run: Callable[[], object], keys: str) -> QAction:
        action = Command(title, help, run, keys).action(self)
        action.setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        return action

    def _declare_caliper_keys(self) -> list[QAction]:
        """Gives those that have a button."""
        for name, title in CALIPER_TITLES.items():
            choose = partial(self.activate, name)
            self._action(title, f"Make {title} the active caliper.", choose, _CALIPER_KEYS[name])
        for word, side, arrow, turn, sign in (
            ("Previous", "earlier", "Left", "Up", -1),
            ("Next", "later", "Right", "Down", 1),
        ):
            help = f"Make the {word.lower()} caliper the active one."
            self._action(f"{word} caliper", help, partial(self._turn, sign), turn)
            for by_ms, keys in ((1, arrow), (_STRIDE_MS, f"Shift+{arrow}")):
                step = partial(self._step, sign * by_ms)
                self._action(f"{by_ms} ms {side}", "Move the active caliper.", step, keys)
        self._action("Place caliper", "Add the active caliper, if absent.", self.place, "I | Ins")
        self._action("Remove caliper", "Its wave cannot be seen.", self._remove, "Del | Backspace")
        return [
            self._action(GUIDE_TITLES[name], help, partial(self._take_guide, name), keys)
            for name, (keys, help) in _GUIDE_KEYS.items()
            if self._with_guides
        ]

    def _declare_view_keys(self) -> list[QAction]:
        """Gives those that have a button."""
        for title, help, run, keys in (
            ("Next lead", "Highlight it.", partial(self._turn_lead, 1), "L"),
            ("Previous lead", "Highlight it.", partial(self._turn_lead, -1), "Shift+L"),
            ("Only this lead", "Show the highlighted lead alone, or all again.", self._solo, "O"),
            (
                "Zoom in",
                "About the active caliper; or turn the wheel.",
                lambda: self.zoomed.zoom(1.5),
                "+ | =",
            ),
            ("Zoom out", "Or turn the wheel.", lambda: self.zoomed.zoom(1 / 1.5), "-"),
            (
                "More gain",
                "It holds until Fit; or Ctrl and the wheel.",
                lambda: self.zoomed.amplify(1),
                "G",
            ),
            ("Less gain", "It holds until Fit.", lambda: self.zoomed.amplify(-1), "Shift+G"),
        ):
            self._action(title, help, run, keys)
        separate = self._action(
            "Separate",
            "Give each lead a row of its own.",
            lambda: self._show(separated=not self._traces.separated),
            "S",
        )
        help = "Drag to measure time (ms) and amplitude (µV). Shift and drag always does."
        self.ruling = self._action("Ruler", help, self._toggle_ruler, "M")
        for action in (separate, self.ruling):
            action.setCheckable(True)
        help = "Show the whole beat. The wheel zooms; with Ctrl it sets the gain."
        self.fitting = self._action("Fit", help, lambda: self.zoomed.fit(), "0")
        return [separate, self.ruling, self.fitting]

    def _own_rows(self, calipers: Calipers) -> Rows:
        def values(own: Calipers) -> dict[str, float]:
            return own.intervals(self._rr_ms) | amplitudes(self._traces.median, own, self.settings)

        return [("This read", values(calipers)), ("Automatic", values(self._saved.automatic))]

    def _mark(self, marks: Marks) -> None:
        self.marks = with_tangent(marks, self._traces, self.settings)
        for plot in (self.butterfly, self.magnifier):
            plot.show_marks(self.marks)
        self.table.show_rows(self.tabulate(Calipers() if marks.withdrawn else marks.calipers))
        self.shown.emit(self.marks)

    def _show(self, **changes: Any) -> None:
        self._traces = replace(self._traces, **changes)
        for part in (self.butterfly, self.magnifier, self.leads):
            part.show_traces(self._traces)

    def activate(self, name: str) -> None:
        """Make it the caliper or guide that moves."""
        self._mark(replace(self.marks, active=name))
        if self.marks.active_ms is not None and not self.magnifier.holding:
            self.butterfly.reveal(self.marks.active_ms)

    def _turn(self, by: int) -> None:
        active = self.marks.active if self.marks.active in CALIPER_NAMES else CALIPER_NAMES[-1]
        self.activate(CALIPER_NAMES[(CALIPER_NAMES.index(active) + by) % len(CALIPER_NAMES)])

    def _change(self, change: Callable[[Marks, MedianBeat], Marks]) -> None:
        if (beat := self._traces.median) and waves_of(beat):
            self._mark(change(with_tangent(self.marks, self._traces, self.settings), beat))

    def drag(self, to: Point) -> None:
        """Move the active one. `finish` ends the gesture."""
        self._change(partial(moved, to=to))

    def _step(self, steps: int) -> None:
        """A held key is one gesture, which its release ends."""
        if self.isVisible():
            self.setFocus()
        self._change(partial(stepped, steps=steps))
        self.activate(self.marks.active)
        self._unsaved.start()

    def place(self, at_ms: float | None = None) -> None:
        """The active one, if it is absent."""
        self._change(partial(placed, at_ms=at_ms))
        self.activate(self.marks.active)
        self.finish()

    def _take_guide(self, name: str) -> None:
        self.activate(name)
        self.place()
        if name == TANGENT_LINE and self._traces.median and not self.marks.tangent:
            self.declined.emit(
                "No limb here heads for the baseline. Double-click the limb to draw it."
            )

    def _offer_marks(self, at_ms: float) -> None:
        beat = self._traces.median

        def toggle(name: str, is_there: bool) -> None:
            if beat is self._traces.median:
                self.activate(name)
                self._remove() if is_there else self.place(at_ms)

        if beat is not None:
            offer_marks(
                self, self.marks, MARK_TITLES if self._with_guides else CALIPER_NAMES, toggle
            )

    def _remove(self) -> None:
        self._change(removed)
        self.finish()

    def highlight(self, name: str, hidden: frozenset[str] | None = None) -> None:
        """Take this wave in hand; with no name, none."""
        hidden = self._traces.hidden if hidden is None else hidden
        if (name, hidden - {name}) != (self._traces.highlighted, self._traces.hidden):
            self._show(highlighted=name, hidden=hidden - {name})
            self.highlighted.emit(name)

    def _toggle_highlight(self, name: str) -> None:
        if not self._traces.only:
            self.highlight("" if name == self._traces.highlighted else name)

    def _waves(self) -> list[str]:
        own = waves_of(self._traces.median) if self._traces.median and not self._traces.only else ()
        return list(dict.fromkeys([*self.lead_names, *own]))

    def _turn_lead(self, by: int) -> None:
        traces, names = self._traces, ["", *self._waves()]
        rank = names.index(traces.highlighted) if traces.highlighted in names else 0
        name = names[(rank + by) % len(names)]
        alone = list(traces.waves) == [traces.highlighted]
        self.highlight(
            name, frozenset(names if name else ()) if alone and not traces.only else None
        )

    def _solo(self) -> None:
        traces = self._traces
        name = traces.highlighted if traces.highlighted in traces.waves else MAGNITUDE
        if list(traces.waves) == [name] or traces.only:
            self._show(hidden=frozenset())
        else:
            self.highlight(name, frozenset(self._waves()))

    def _toggle_ruler(self) -> None:
        for plot in (self.butterfly, self.magnifier):
            plot.ruling, plot.ruler = self.ruling.isChecked(), None
            plot.viewport().update()
