"""Where the calipers go: the choice of method and lead."""

from functools import partial

from overread.study.reading import (
    ON_MEDIAN,
    SINGLE_BEATS,
    THREE_BEATS,
    Reading,
    measure_in_lead,
    measure_on_median,
    measure_three_beats,
    toggle_calipers,
)
from overread_app.widgets.controls import choice
from overread_app.workspaces.review.desk import Desk
from overread_app.workspaces.review.hand import PICK_A_BEAT, Hand
from overread_app.workspaces.review.parts import Declare

_ALL_LEADS = "All leads"
_METHODS = {"Median": ON_MEDIAN, "Three beats": THREE_BEATS, "Single beats": SINGLE_BEATS}


class MethodBar:
    def __init__(self, desk: Desk, hand: Hand, declare: Declare) -> None:
        self._desk, self._hand = desk, hand
        self.method = choice(
            _METHODS, "What the calipers are on (Z, Shift+Z).", self._choose_method
        )
        self.lead = choice((), "The lead that is measured (Shift+O).", self._choose_lead)
        self.actions = [
            declare(title, help, run, key)
            for title, help, run, key in (
                (
                    "Three beats, or the median",
                    "The best three in a row, in the protocol's lead; or go back to the median.",
                    self._toggle_method,
                    "Z",
                ),
                (
                    "Three beats from this one",
                    "The beat in hand and the next two, in the lead in hand.",
                    self._from_this_beat,
                    "Alt+Z",
                ),
                (
                    "Calipers on this beat",
                    "Put them on the beat in hand, in the lead in hand; or take them off.",
                    self.toggle_calipers,
                    "Shift+Z",
                ),
                (
                    "Measure in this lead",
                    "The same median or beats, in the lead in hand; a second time, in all leads.",
                    self._in_this_lead,
                    "Shift+O",
                ),
            )
        ]

    def refresh(self, reading: Reading) -> None:
        method, lead, _ = reading.marker.approach(reading.marks)
        methods = list(_METHODS.values())
        self.method.setCurrentIndex(methods.index(method) if method in methods else 0)
        several = [lead] if lead and lead not in reading.marker.leads else []
        names = [_ALL_LEADS, *reading.marker.leads, *several]
        if names != [self.lead.itemText(each) for each in range(self.lead.count())]:
            self.lead.clear()
            self.lead.addItems(names)
        self.lead.setCurrentText(lead or _ALL_LEADS)

    def _choose_method(self, text: str) -> None:
        if _METHODS[text] == SINGLE_BEATS:
            self.toggle_calipers()
        elif _METHODS[text] == THREE_BEATS:
            hand = self._hand
            lead = hand.lead if hand.is_alone else ""
            self._desk.save(partial(measure_three_beats, lead=lead, favoured=hand.wave))
        else:
            self._desk.save(lambda each: measure_on_median(each, each.marker.automatic_lead))
        self._desk.session.changed.emit()  # The box goes back, if nothing came of it.

    def _choose_lead(self, text: str) -> None:
        if (reading := self._desk.reading) and text in (_ALL_LEADS, *reading.ecg.strip.leads):
            self._desk.save(partial(measure_in_lead, lead="" if text == _ALL_LEADS else text))
        self._desk.session.changed.emit()

    def _toggle_method(self) -> None:
        on_beats = self._desk.reading and self._desk.reading.marks[0].beat_s is not None
        self._choose_method("Median" if on_beats else "Three beats")

    def _from_this_beat(self) -> None:
        """With no beat in hand, the best three in that lead."""
        self._desk.save(partial(measure_three_beats, lead=self._hand.lead, first=self._hand.beat))

    def toggle_calipers(self) -> None:
        if (beat := self._hand.beat) is None:
            self._desk.session.noticed.emit(PICK_A_BEAT)
        else:
            self._desk.save(partial(toggle_calipers, beat=beat, lead=self._hand.lead))

    def _in_this_lead(self) -> None:
        if reading := self._desk.reading:
            again = reading.marks[0].site == (None, self._hand.lead)
            self._desk.save(partial(measure_in_lead, lead="" if again else self._hand.lead))
