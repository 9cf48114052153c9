"""What a reader can say of an ECG."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget

from overread.ecg.calipers import Calipers
from overread.study.reading import (
    CORRECTED,
    CORRECTION_REASONS,
    FLAGS,
    HIDDEN,
    UNMEASURABLE_REASONS,
    Reading,
    shown_text,
)
from overread_app.widgets import dialogs
from overread_app.widgets.commands import tool_button
from overread_app.widgets.controls import button, label, row
from overread_app.workspaces.review.about import read_in_words
from overread_app.workspaces.review.desk import Desk
from overread_app.workspaces.review.exclusion import exclusion_entries
from overread_app.workspaces.review.history import show_history
from overread_app.workspaces.review.key_menu import offer
from overread_app.workspaces.review.parts import Declare, Line

_SHORT_REASONS = ("Misplaced", "Noise", "U wave", "Flat T", "Notched T", "P on T", "Consistency")


class Verdicts(QWidget):
    def __init__(self, desk: Desk, declare: Declare) -> None:
        super().__init__()
        self._desk = desk
        self._reading: Reading | None = None
        self.reason = ""
        """Picked ahead of a correction to this ECG."""
        help = "Vouch for these calipers, and go to the next unread ECG."
        accept = declare("Accept and next", help, self._accept, "Return | Enter")
        accept.setAutoRepeat(False)
        self.accept = button(accept.text(), f"{help} (Enter)", accept.trigger, primary=True)
        self.buttons = {
            title: tool_button(declare(f"{title}{dots}", help, run, key))
            for title, dots, help, run, key in (
                ("Unmeasurable", "…", "Give no intervals, and go on.", self._offer_reasons, "U"),
                ("Flag", "…", "Note the shape of T or U.", self._offer_flags, "F"),
                ("Comment", "…", "Write a note on this ECG.", self._comment, "C"),
                ("Reset", "", "Go back to the automatic read.", self._reset, "R"),
                ("Exclude", "…", "Take it out of the results.", self._offer_exclusion, "E"),
                ("History", "…", "Show every change to this ECG.", self._history, "H"),
            )
        }
        self._reasons = {}
        for key, (reason, short) in enumerate(
            zip(CORRECTION_REASONS, _SHORT_REASONS, strict=True), 1
        ):
            help = f"The reason for this correction: {reason}."
            action = declare(f"Reason: {reason}", help, partial(self._pick, reason), str(key))
            action.setIconText(f"{key} {short}")
            action.setCheckable(True)
            self._reasons[reason] = action
        chips = [tool_button(action) for action in self._reasons.values()]
        for chip in chips:
            chip.setAutoRaise(True)
            chip.setMinimumWidth(24)
        self.reasons = row(label("Reason ", "faint"), *chips, None)
        self.reasons.setSpacing(1)
        self.state = Line()
        self.setLayout(row(self.accept, *self.buttons.values(), (self.state, 1)))

    def refresh(self, reading: Reading) -> None:
        if reading is not self._reading:
            self._reading, self.reason = reading, ""
        read = reading.read
        shown = read.reason if read.verdict == CORRECTED else self.reason
        for reason, action in self._reasons.items():
            action.setChecked(reason == shown)
        self.state.say(*read_in_words(reading))

    def correct(self, calipers: Calipers) -> None:
        reason, self.reason = self.reason, ""
        self._desk.save(lambda reading: reading.correct(calipers, reason))

    def _pick(self, reason: str) -> None:
        if reading := self._desk.reading:
            if reading.read.verdict == CORRECTED:
                self._desk.save(lambda reading: reading.give_reason(reason))
            else:
                self.reason = reason
            self.refresh(reading)

    def _accept(self) -> None:
        self._desk.save(Reading.accept, moves_on=True)

    def _offer_reasons(self) -> None:
        self._offer("Unmeasurable", UNMEASURABLE_REASONS, Reading.mark_unmeasurable, (), go_on=True)

    def _offer_flags(self) -> None:
        if reading := self._desk.reading:
            self._offer(
                "Flag", FLAGS, Reading.toggle_flag, reading.read.findings.flags, go_on=False
            )

    def _offer(
        self,
        title: str,
        texts: tuple[str, ...],
        change: Callable[[Reading, str], None],
        ticked: tuple[str, ...],
        *,
        go_on: bool,
    ) -> None:
        desk, reading = self._desk, self._desk.reading

        def save(text: str) -> None:
            if desk.reading is reading:
                desk.save(lambda reading: change(reading, text), moves_on=go_on)

        offer(self.buttons[title], {text: partial(save, text) for text in texts}, ticked)

    def _offer_exclusion(self) -> None:
        offer(self.buttons["Exclude"], exclusion_entries(self, self._desk))

    def _comment(self) -> None:
        if not (reading := self._desk.reading):
            return
        old = shown_text(
            reading.study, reading.ecg_id, reading.sample, reading.read.findings.comment
        )
        question = "Type a single - to remove the comment." if old else "A note on this ECG:"
        text = dialogs.ask_text(self, "Comment", question, "" if old == HIDDEN else old)
        if text is not None:
            self._desk.session.edit(lambda _: reading.set_comment("" if text == "-" else text))

    def _reset(self) -> None:
        self._desk.save(Reading.reset)

    def _history(self) -> None:
        if reading := self._desk.reading:
            show_history(self, reading)
