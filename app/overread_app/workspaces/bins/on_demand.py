"""Pages that work a binned period through again, in the background, when they are shown."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QBoxLayout, QStackedWidget, QWidget
from shiboken6 import isValid

from overread.bins.timing import NothingToAverage
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread_app.state.jobs import Jobs
from overread_app.widgets.commands import Command, tool_button
from overread_app.widgets.controls import Part, column, label, number_text, panel, row

T = TypeVar("T")
_JOB = "bins on demand"
_TELL_EVERY_MS = 300


def difference_text(value_ms: float, less_ms: float) -> str:
    """Of the values as they are shown, to a tenth, so that a reader's own sum agrees."""
    return number_text(round(value_ms, 1) - round(less_ms, 1), 1, signed=True)


class NothingToDraw(Exception):
    """With the words to show in place of a page's drawings."""


class OnDemand(QObject):
    """Keeps the results of one run, and works on one at a time."""

    ready = Signal()
    progressed = Signal(str)

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self._jobs, self._doing = jobs, ""
        self._run: Hashable = None
        self._wanted: Hashable = None
        self._results: dict[Hashable, Any] = {}
        self._problems: dict[Hashable, str] = {}
        self._ticks = QTimer(self, interval=_TELL_EVERY_MS)
        self._ticks.timeout.connect(lambda: self.progressed.emit(self._doing))

    def follow(self, run: Hashable) -> None:
        """`run` changes whenever the results would."""
        if run != self._run:
            self.stop()
            self._run, self._results = run, {}

    def stop(self) -> None:
        """What failed is then tried again when it is next asked for."""
        self._jobs.cancel(_JOB)
        self._ticks.stop()
        self._wanted, self._problems = None, {}

    def result(self, name: Hashable, work: Callable[[Progress], T]) -> T:
        """Raises NothingToDraw until `work` has ended well; `ready` then says to ask again."""
        if name in self._results:
            found: T = self._results[name]
            return found
        if name in self._problems:
            raise NothingToDraw(self._problems[name])
        if name != self._wanted or not self._jobs.is_running(_JOB):
            self._wanted, self._doing = name, "Reading the Holter…"
            done, failed = partial(self._keep, name), partial(self._fail, name)
            self._jobs.start(partial(self._telling, work), done, key=_JOB, failed=failed)
            self._ticks.start()
        raise NothingToDraw(self._doing)

    def _telling(self, work: Callable[[Progress], T], progress: Progress) -> T:
        def tell(share: float, doing: str) -> None:
            progress(share, doing)
            self._doing = f"{doing}… {100 * share:.0f} %"

        return work(tell)

    def _keep(self, name: Hashable, found: object) -> None:
        self._results[name] = found
        self._announce()

    def _fail(self, name: Hashable, error: Exception) -> None:
        self._problems[name] = f"This cannot be shown: {str(error).rstrip('.')}."
        if not isinstance(error, OverreadError | NothingToAverage):
            self._jobs.failed.emit(error)
        self._announce()

    def _announce(self) -> None:
        if isValid(self):
            self._ticks.stop()
            self.ready.emit()


class OnDemandPage(QWidget):
    """A heading between two steps, over its drawings or the reason that there are none."""

    stepped = Signal(int)

    def __init__(self, back: tuple[str, str], forth: tuple[str, str]) -> None:
        """The title and the help of each step."""
        super().__init__()
        self.heading, self.facts = label("", "heading"), label(wrap=True)
        self.message = label("", "faint", wrap=True)
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._steps = [
            tool_button(Command(*words, partial(self.stepped.emit, by), keys).action(self))
            for words, by, keys in ((back, -1, "Left"), (forth, 1, "Right"))
        ]
        self._stack = QStackedWidget()
        self._stack.addWidget(self.message)

    def lay_out(self, drawings: QBoxLayout, *controls: Part) -> None:
        self._stack.addWidget(panel(column((drawings, 1), self.facts)))
        self.setLayout(column(row(*self._steps, self.heading, None, *controls), (self._stack, 1)))

    def say(self, message: str) -> None:
        """In place of the drawings. With no message they show again."""
        self.message.setText(message)
        self._stack.setCurrentIndex(0 if message else 1)
