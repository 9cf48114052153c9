"""How sure an APC is, in the same signs and words wherever it shows."""

from typing import NamedTuple

from overread.atrial.doubts import EXPLAINED
from overread.study.atrial import CONFIRMED, DOUBTFUL, REJECTED, UNREAD
from overread_app.plots.colours import Colours

SIGNS = {UNREAD: "●", DOUBTFUL: "?", CONFIRMED: "✓", REJECTED: "✕"}


class Standing(NamedTuple):
    """An APC's `status` and `doubt`."""

    status: str
    doubt: str

    @property
    def brief(self) -> str:
        """Such as `? muscle noise`."""
        words = {UNREAD: "sure", DOUBTFUL: self.doubt}.get(self.status, self.status)
        return f"{SIGNS[self.status]} {words}"

    @property
    def title(self) -> str:
        words = {UNREAD: "Sure, unread", DOUBTFUL: f"Doubtful: {self.doubt}"}
        return f"{SIGNS[self.status]} {words.get(self.status, self.status.capitalize())}"

    @property
    def explained(self) -> str:
        if self.status == DOUBTFUL:
            return EXPLAINED[self.doubt]
        if self.status == UNREAD:
            return "It counts unless you reject it."
        return f"The search doubted it: {self.doubt}." if self.doubt else "The search was sure."


def status_colours(ink: Colours) -> dict[str, str]:
    return {UNREAD: ink.accent, DOUBTFUL: ink.warning, CONFIRMED: ink.good, REJECTED: ink.bad}
