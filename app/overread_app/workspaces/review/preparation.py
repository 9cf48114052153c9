"""The commands that edit an ECG's beats, leads and spans."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu, QWidget

from overread.ecg.beats import LABEL_TITLES
from overread.ecg.cables import SWAPS, has_limb_leads, swap_in_words
from overread.study.reading import (
    Reading,
    find_beats_again,
    insert_beat,
    label_beat,
    leave_leads_out,
    leave_span_out,
    put_span_back,
    remove_beat,
    shift_beat,
    toggle_beat,
    toggle_rr_of_all_beats,
    toggle_swap,
)
from overread_app.widgets.commands import tool_button
from overread_app.workspaces.review.desk import Desk
from overread_app.workspaces.review.hand import PICK_A_BEAT, Hand
from overread_app.workspaces.review.key_menu import add_entry, offer
from overread_app.workspaces.review.parts import Declare

_CURSOR_STEP_S, _BEAT_STEP_S = 0.04, 0.005
_PICK_A_TIME = "Put the cursor there first: click the strip, or press Ctrl with ← or →."
Entries = dict[str, Callable[[], object]]


class BeatCommands:
    def __init__(self, desk: Desk, hand: Hand, declare: Declare) -> None:
        self._desk, self._hand = desk, hand
        for word, side, arrow, key, sign in (
            ("Previous", "earlier", "Left", ",", -1),
            ("Next", "later", "Right", ".", 1),
        ):
            declare(f"{word} beat", "Take it in hand.", partial(self._turn, sign), key)
            step = partial(self._step_cursor, sign)
            declare(f"Cursor {side}", "By 40 ms along the strip.", step, f"Ctrl+{arrow}")
            nudge = partial(self._nudge, sign)
            moving = declare(f"Beat {side}", "Move it by 5 ms.", nudge, f"Alt+{arrow}")
            moving.setAutoRepeat(False)
        self.actions = [
            declare("Add a beat", "At the peak nearest the cursor.", self.add, "A"),
            declare("Delete the beat", "It is no beat.", self._on_beat(remove_beat), "Shift+Del"),
            declare(
                "Leave the beat out",
                "Of the median; or put it back.",
                self._on_beat(toggle_beat),
                "X",
            ),
        ]
        help = "Relabel the beat in hand, find the beats again, or choose the cycles that give RR."
        self.button = tool_button(declare("Beats…", help, self._offer, "Shift+B"))

    def _on_beat(self, change: Callable[[Reading, int], object]) -> Callable[[], None]:
        def run() -> None:
            if (beat := self._hand.beat) is None:
                self._desk.session.noticed.emit(PICK_A_BEAT)
            else:
                self._desk.save(lambda reading: change(reading, beat))

        return run

    def _turn(self, by: int) -> None:
        hand, reading = self._hand, self._desk.reading
        if reading is None or not len(times_s := reading.ecg.beat_times_s):
            return
        if hand.beat is not None:
            beat = hand.beat + by
        elif hand.cursor_s is not None:
            beat = int(np.searchsorted(times_s, hand.cursor_s)) - (by < 0)
        else:
            beat = 0 if by > 0 else -1
        hand.take(time_s=float(times_s[beat % len(times_s)]))

    def _step_cursor(self, sign: int) -> None:
        self._hand.take(time_s=(self._hand.cursor_s or 0) + sign * _CURSOR_STEP_S)

    def _nudge(self, sign: int) -> None:
        if (beat := self._hand.beat) is None or (reading := self._desk.reading) is None:
            self._desk.session.noticed.emit(PICK_A_BEAT)
        else:
            self.move(beat, float(reading.ecg.beat_times_s[beat]) + sign * _BEAT_STEP_S)

    def move(self, beat: int, time_s: float) -> None:
        if self._desk.save(lambda reading: shift_beat(reading, beat, time_s)):
            self._hand.take(time_s=time_s)

    def add(self) -> None:
        if (time_s := self._hand.cursor_s) is None:
            self._desk.session.noticed.emit(_PICK_A_TIME)
        else:
            self._desk.save(lambda reading: insert_beat(reading, time_s, self._hand.lead))

    def entries(self) -> tuple[Entries, list[str]]:
        """For a menu, with those that are ticked."""
        reading, beat, save = self._desk.reading, self._hand.beat, self._desk.save
        titles = {label: f"Label {label}: {title.lower()}" for label, title in LABEL_TITLES.items()}
        entries: Entries = {
            text: self._on_beat(partial(label_beat, label=label)) for label, text in titles.items()
        }
        of_all = "RR from all beats, as in bigeminy or AF"
        entries[of_all] = partial(save, toggle_rr_of_all_beats)
        entries["Find the beats again, in what is kept"] = partial(save, find_beats_again)
        ticked = [titles[reading.ecg.beat_labels[beat]]] if reading and beat is not None else []
        if reading and reading.shown.preparation.rr_of_all_beats:
            ticked.append(of_all)
        return entries, ticked

    def _offer(self) -> None:
        offer(self.button, *self.entries())


class LeadCommands:
    def __init__(self, desk: Desk, hand: Hand, declare: Declare) -> None:
        self._desk, self._hand = desk, hand
        declare("Begin a span", "To leave out, at the cursor.", self._begin_span, "[")
        help = "Leave it out, up to the cursor. In a span that is left out, put it back."
        declare("End the span", help, self._end_span, "]")
        declare(
            "Leave the lead out", "The one in hand; or put it back.", self._toggle_lead, "Alt+X"
        )
        help = "Leave a lead out, undo a swap of limb cables, or put a span back."
        self.button = tool_button(declare("Leads…", help, self._offer, "Shift+X"))

    def leave_span_out(self, from_s: float, to_s: float) -> None:
        self._desk.save(lambda reading: leave_span_out(reading, from_s, to_s))

    def _toggle_lead(self) -> None:
        if reading := self._desk.reading:
            leads = set(reading.shown.preparation.leads_left_out) ^ {self._hand.lead}
            self._desk.save(partial(leave_leads_out, leads=leads))

    def _begin_span(self) -> None:
        self._hand.span_from_s = self._hand.cursor_s or 0.0
        self._hand.take(time_s=self._hand.span_from_s)

    def _span_in_hand(self) -> tuple[float, float] | None:
        reading, at_s = self._desk.reading, self._hand.cursor_s
        spans = reading.shown.preparation.spans_left_out_s if reading else ()
        return next((s for s in spans if at_s is not None and s[0] <= at_s <= s[1]), None)

    def _end_span(self) -> None:
        hand = self._hand
        from_s, hand.span_from_s = hand.span_from_s, None
        if from_s is not None and hand.cursor_s is not None:
            self.leave_span_out(from_s, hand.cursor_s)
        elif span := self._span_in_hand():
            self._desk.save(partial(put_span_back, span=span))
        else:
            self._desk.session.noticed.emit("Press [ where the span begins, then ] where it ends.")
        hand.take()

    def entries(self) -> tuple[Entries, list[str]]:
        """For a menu, with those that are ticked."""
        if (reading := self._desk.reading) is None:
            return {}, []
        preparation, lead, save = reading.shown.preparation, self._hand.lead, self._desk.save
        out, leads = set(preparation.leads_left_out), reading.ecg.strip.leads
        left_out = {
            f"Put {lead} back" if lead in out else f"Leave {lead} out": out ^ {lead},
            f"Keep only {lead}": set(leads) - {lead},
            "Put all leads back": set(),
        }
        entries: Entries = {
            text: partial(save, partial(leave_leads_out, leads=own))
            for text, own in left_out.items()
        }
        swaps = {swap: f"Undo a swap of {swap_in_words(swap)}" for swap in SWAPS}
        if has_limb_leads(leads):
            entries |= {
                text: partial(save, partial(toggle_swap, swap=s)) for s, text in swaps.items()
            }
        for span in preparation.spans_left_out_s:
            text = f"Put {span[0]:.1f} to {span[1]:.1f} s back"
            entries[text] = partial(save, partial(put_span_back, span=span))
        return entries, [swaps[each] for each in preparation.swapped_cables]

    def _offer(self) -> None:
        offer(self.button, *self.entries())


def offer_on_paper(
    paper: QWidget,
    at: QPoint,
    actions: Sequence[QAction],
    groups: Sequence[BeatCommands | LeadCommands],
) -> None:
    """The menu of a right click."""
    menu = QMenu(paper)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    menu.addActions(actions)
    for group in groups:
        menu.addSeparator()
        entries, ticked = group.entries()
        for text, run in entries.items():
            add_entry(menu, text, run, is_ticked=text in ticked)
    menu.popup(at)
