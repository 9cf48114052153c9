"""The colours of both themes. Workspaces are rebuilt when the theme changes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Colours:
    window: str
    surface: str
    border: str
    text: str
    faint: str
    accent: str
    paper: str
    grid_minor: str
    grid_major: str
    trace: str
    good: str
    warning: str
    bad: str
    series: tuple[str, ...]
    """Twelve that can be told apart: for leads, treatments and periods."""

    def nth(self, number: int) -> str:
        return self.series[number % len(self.series)]

    def of_label(self, beat_label: str) -> str:
        named = {"N": self.faint, "S": self.accent, "V": self.bad, "F": self.warning}
        return named.get(beat_label, self.nth(4))

    def of_bucket(self, bucket: str, buckets: tuple[str, ...] = ("good", "low")) -> str:
        """`buckets` are the protocol's, best first."""
        ends = {buckets[0]: self.good, buckets[-1]: self.bad, "": self.faint}
        return ends.get(bucket, self.warning)


LIGHT = Colours(
    *("#f3f4f6", "#ffffff", "#d0d5dc", "#1b212b", "#5d6775", "#1463c4"),
    *("#fffdfc", "#fae6e4", "#efb9b5", "#14171c", "#1b7d45", "#a35f00", "#c62f2f"),
    series=(
        *("#1463c4", "#d95f02", "#1b8a5a", "#c62f5f", "#7a4fc0", "#8a6a1f"),
        *("#0f8fa8", "#b8399f", "#5f8a12", "#a04a30", "#41509e", "#66707c"),
    ),
)
DARK = Colours(
    *("#1c2026", "#14171c", "#39414c", "#e4e8ee", "#9aa4b2", "#62a8ff"),
    *("#121418", "#231d20", "#4a3033", "#e9edf2", "#52c987", "#f0b04a", "#ff7070"),
    series=(
        *("#62a8ff", "#ff9a47", "#52c987", "#ff7096", "#b694f5", "#d9bb5e"),
        *("#4fd0e6", "#f07fd8", "#a6d455", "#e89578", "#95a2f0", "#aab3bf"),
    ),
)
_current = LIGHT


def colours() -> Colours:
    return _current


def use_colours(chosen: Colours) -> None:
    global _current
    _current = chosen
