"""The one editor of calipers: for ECGs and for RR-bin templates."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QAction, QHideEvent, QKeyEvent
from PySide6.QtWidgets import QLayout, QWidget

from overread.ecg.arrays import Floats
from overread.ecg.calipers import CALIPER_NAMES, CALIPER_TITLES, Calipers
from overread.ecg.median import MedianBeat
from overread.measure.amplitudes import amplitudes
from overread.measure.settings import MeasurementSettings
from overread.measure.tangent import tangent_line
from overread_app.plots.beat_marks import Marks
from overread_app.plots.beat_traces import MAGNITUDE, Layer, Traces, waves_of
from overread_app.plots.butterfly import Butterfly, moved_on
from overread_app.plots.magnifier import Magnifier
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import column, panel, row, split
from overread_app.widgets.interval_table import IntervalTable
from overread_app.widgets.lead_bar import LeadBar

_CALIPER_KEYS = dict(zip(CALIPER_NAMES, ("P", "Shift+P", "Q", "J", "Shift+T", "T"), strict=True))
_USUAL_MS = dict(zip(CALIPER_NAMES, (-200.0, -100.0, -45.0, 50.0, 260.0, 350.0), strict=True))
_STRIDE_MS = 5
_KEY_HELD_MS = 900
"""Longer than any keyboard waits before it repeats."""


class CaliperEditor(QWidget):
    """Call `show_beat`, and save what `corrected` gives. Its keys work while it has the focus."""

    corrected = Signal(object)
    """The Calipers, once for each finished gesture that changed them."""
    shown = Signal(object)
    """The Calipers that give the intervals on show, during a gesture too."""

    def __init__(
        self,
        *,
        beside: QWidget | None = None,
        tools: QLayout | None = None,
        notes: QLayout | None = None,
    ) -> None:
        """A host's own parts go `beside` the butterfly, after its `tools`, under its numbers."""
        super().__init__()
        self.settings = MeasurementSettings()
        """The protocol's: they choose the tangent, and the lead of the amplitudes."""
        self.butterfly, self.magnifier = Butterfly(editable=True), Magnifier()
        self.leads, self.table = LeadBar(), IntervalTable()
        self.values = self.table.values
        self._traces, self._marks = Traces(), Marks(active="t_end_ms")
        self._saved = self._marks
        self._rr_ms: float | None = None
        # A step from a menu has no key to be released.
        self._unsaved = QTimer(self, singleShot=True, interval=_KEY_HELD_MS)
        self._unsaved.timeout.connect(self.finish)
        for plot in (self.butterfly, self.magnifier):
            plot.grabbed.connect(self._activate)
            plot.dragged.connect(self._move)
            plot.dropped.connect(self.finish)
            plot.clicked.connect(self._highlight)
            plot.double_clicked.connect(self._place)
        self.leads.toggled.connect(lambda name: self._show(hidden=self._traces.hidden ^ {name}))
        self.leads.highlighted.connect(self._highlight)
        self._declare_caliper_keys()
        buttons = map(tool_button, self._declare_view_keys())
        top = row(self.leads, *buttons, None, *([tools] if tools else []))
        self.butterfly.setMinimumSize(240, 140)
        self.magnifier.setMinimumSize(150, 110)
        self.panes = split((self.butterfly, 1), *([(beside, 1)] if beside else []))
        numbers = column(self.table, None, *([notes] if notes else []))
        numbers.setSpacing(0)
        below = panel(row((self.magnifier, 3), (numbers, 7)))
        self.setLayout(column(top, (split((self.panes, 7), (below, 3), vertical=True), 1)))
        self.setFocusProxy(self.butterfly)

    def show_beat(
        self,
        median: MedianBeat | None,
        automatic: Calipers,
        final: Calipers,
        rr_ms: float | None,
        *,
        withdrawn: bool = False,
    ) -> None:
        """Given the same median again, it keeps the user's zoom and any gesture under way.

        `withdrawn` calipers give no intervals until one is moved.
        """
        lead = self.settings.lead_among(median.leads) if median else ""
        saved = Marks(final, self._marks.active, automatic, None, lead or MAGNITUDE, withdrawn)
        same = median is self._traces.median
        under_way = same and self._marks.calipers != self._saved.calipers
        self._saved, self._rr_ms = saved, rr_ms
        if not same:
            old = self._traces
            # Leads hidden in another ECG must not leave this one blank.
            blank = median is not None and old.hidden >= {*median.leads, MAGNITUDE}
            hidden = frozenset() if blank else old.hidden
            self._traces = Traces(median, hidden, old.highlighted or lead, old.separated)
            self._mark(saved)
            self._show()
        elif not under_way:
            self._mark(saved)
        self._show_others()

    def show_layers(self, layers: Sequence[Layer]) -> None:
        """Other reads to compare with, until the next beat is shown."""
        if layers or self._traces.layers:
            self._show(layers=tuple(layers))
            self._show_others()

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
        changed = self._marks.calipers != self._saved.calipers
        if changed:
            self._saved = self._marks
        self.magnifier.show_marks(self._marks)  # It stood still, if the drag was inside it.
        if changed:
            self.corrected.emit(self._marks.calipers)
        elif self._marks.withdrawn != self._saved.withdrawn:
            self._mark(replace(self._saved, active=self._marks.active))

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

    def _declare_caliper_keys(self) -> None:
        for name, title in CALIPER_TITLES.items():
            choose = partial(self._activate, name)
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
        self._action("Place caliper", "Add the active caliper, if absent.", self._place, "I | Ins")
        self._action("Remove caliper", "Its wave cannot be seen.", self._remove, "Del | Backspace")

    def _declare_view_keys(self) -> list[QAction]:
        """Gives those that have a button."""
        plot = self.butterfly
        for title, help, run, keys in (
            ("Next lead", "Highlight it.", partial(self._turn_lead, 1), "L"),
            ("Previous lead", "Highlight it.", partial(self._turn_lead, -1), "Shift+L"),
            ("Only this lead", "Show the highlighted lead alone, or all again.", self._solo, "O"),
            (
                "Zoom in",
                "About the active caliper; or turn the wheel.",
                lambda: plot.zoom(1.5),
                "+ | =",
            ),
            ("Zoom out", "Or turn the wheel.", lambda: plot.zoom(1 / 1.5), "-"),
            (
                "More gain",
                "It holds until Fit; or Ctrl and the wheel.",
                lambda: plot.amplify(1),
                "G",
            ),
            ("Less gain", "It holds until Fit.", lambda: plot.amplify(-1), "Shift+G"),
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
        self.fitting = self._action("Fit", help, plot.fit, "0")
        return [separate, self.ruling, self.fitting]

    def _values(self, calipers: Calipers) -> dict[str, float]:
        found = amplitudes(self._traces.median, calipers, self.settings)
        return calipers.intervals(self._rr_ms) | found

    def _mark(self, marks: Marks) -> None:
        median = self._traces.median
        tangent = tangent_line(median, marks.calipers, self.settings) if median else None
        self._marks = replace(marks, tangent=tangent)
        for plot in (self.butterfly, self.magnifier):
            plot.show_marks(self._marks)
        in_force = Calipers() if marks.withdrawn else marks.calipers
        self.table.show_read(self._values(in_force))
        self.shown.emit(in_force)

    def _show(self, **changes: Any) -> None:
        self._traces = replace(self._traces, **changes)
        for part in (self.butterfly, self.magnifier, self.leads):
            part.show_traces(self._traces)

    def _show_others(self) -> None:
        layers = [(layer.title, layer.values) for layer in self._traces.layers]
        self.table.show_others([("Automatic", self._values(self._saved.automatic)), *layers])

    @property
    def _active_ms(self) -> float | None:
        return self._marks.calipers.placed().get(self._marks.active)

    def _activate(self, name: str) -> None:
        self._mark(replace(self._marks, active=name))
        if self._active_ms is not None and not self.magnifier.holding:
            self.butterfly.reveal(self._active_ms)

    def _turn(self, by: int) -> None:
        rank = CALIPER_NAMES.index(self._marks.active) + by
        self._activate(CALIPER_NAMES[rank % len(CALIPER_NAMES)])

    def _move(self, calipers: Calipers) -> None:
        self._mark(replace(self._marks, calipers=calipers, withdrawn=False))

    def _move_active(self, to_ms: float) -> None:
        if (median := self._traces.median) and self._waves():
            self._move(moved_on(median, self._marks.calipers, self._marks.active, to_ms))
            self._activate(self._marks.active)

    def _step(self, by_ms: int) -> None:
        """A held key is one gesture, which its release ends."""
        if self._active_ms is not None:
            self.setFocus()
            self._move_active(self._active_ms + by_ms)
            self._unsaved.start()

    def _place(self, at_ms: float | None = None) -> None:
        if self._active_ms is None:
            usual_ms = (_USUAL_MS | self._marks.automatic.placed())[self._marks.active]
            self._move_active(usual_ms if at_ms is None else float(round(at_ms)))
            self.finish()

    def _remove(self) -> None:
        self._move(replace(self._marks.calipers, **{self._marks.active: None}))
        self.finish()

    def _highlight(self, name: str) -> None:
        name = "" if name == self._traces.highlighted else name
        self._show(highlighted=name, hidden=self._traces.hidden - {name})

    def _waves(self) -> list[str]:
        return list(waves_of(self._traces.median)) if self._traces.median else []

    def _turn_lead(self, by: int) -> None:
        traces, names = self._traces, ["", *self._waves()]
        rank = names.index(traces.highlighted) if traces.highlighted in names else 0
        name = names[(rank + by) % len(names)]
        alone = list(traces.waves) == [traces.highlighted]
        hidden = frozenset(names if name else ()) if alone else traces.hidden
        self._show(highlighted=name, hidden=hidden - {name})

    def _solo(self) -> None:
        traces = self._traces
        name = traces.highlighted if traces.highlighted in traces.waves else MAGNITUDE
        if list(traces.waves) == [name]:
            self._show(hidden=frozenset())
        else:
            self._show(highlighted=name, hidden=frozenset(self._waves()) - {name})

    def _toggle_ruler(self) -> None:
        for plot in (self.butterfly, self.magnifier):
            plot.ruling, plot.ruler = self.ruling.isChecked(), None
            plot.viewport().update()
