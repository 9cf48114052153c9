"""Wave boundaries, and the intervals that follow from them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

CALIPER_TITLES = {
    "p_onset_ms": "P onset",
    "p_end_ms": "P end",
    "qrs_onset_ms": "QRS onset",
    "qrs_end_ms": "QRS end",
    "t_peak_ms": "T peak",
    "t_end_ms": "T end",
}
CALIPER_NAMES = tuple(CALIPER_TITLES)
MIN_SEPARATION_MS = 1.0


@dataclass(frozen=True)
class Calipers:
    """Milliseconds from the beat's fiducial point. A wave that was not found is None."""

    p_onset_ms: float | None = None
    p_end_ms: float | None = None
    qrs_onset_ms: float | None = None
    qrs_end_ms: float | None = None
    t_peak_ms: float | None = None
    t_end_ms: float | None = None

    def placed(self) -> dict[str, float]:
        """The calipers that have a position, in the order of the beat."""
        return {name: at for name, at in vars(self).items() if at is not None}

    def limits(self, name: str) -> tuple[float, float]:
        """How far a caliper can move without crossing a neighbour."""
        rank, placed = CALIPER_NAMES.index(name), self.placed()
        before = [placed[other] for other in CALIPER_NAMES[:rank] if other in placed]
        after = [placed[other] for other in CALIPER_NAMES[rank + 1 :] if other in placed]
        return (
            max(before, default=-float("inf")) + MIN_SEPARATION_MS,
            min(after, default=float("inf")) - MIN_SEPARATION_MS,
        )

    def moved(self, name: str, to_ms: float) -> "Calipers":
        """With one caliper moved, as far as its neighbours allow."""
        low, high = self.limits(name)
        return replace(self, **{name: min(max(to_ms, low), high)})

    def shifted(self, by_ms: float) -> "Calipers":
        """The same calipers on another clock."""
        return Calipers(**{name: at_ms + by_ms for name, at_ms in self.placed().items()})

    def intervals(self, rr_ms: float | None) -> dict[str, float]:
        """Every interval by its column name; NaN where it cannot be had."""
        at = dict.fromkeys(CALIPER_NAMES, float("nan")) | self.placed()
        return intervals(at, rr_ms or float("nan"))


def uncrossed(*positions: Mapping[str, float]) -> Calipers:
    """Calipers from these positions, less each that would cross one named before it."""
    calipers = Calipers()
    for name, at_ms in (item for each in positions for item in each.items()):
        low_ms, high_ms = calipers.limits(name)
        if getattr(calipers, name) is None and low_ms <= at_ms <= high_ms:
            calipers = calipers.moved(name, at_ms)
    return calipers


def intervals(at: Any, rr_ms: Any) -> dict[str, Any]:
    """Intervals from caliper positions by name: numbers for one ECG, or columns for many."""
    qt_ms, rr_s = at["t_end_ms"] - at["qrs_onset_ms"], rr_ms / 1000
    return {
        "rr_ms": rr_ms,
        "hr_bpm": 60 / rr_s,
        "pr_ms": at["qrs_onset_ms"] - at["p_onset_ms"],
        "qrs_ms": at["qrs_end_ms"] - at["qrs_onset_ms"],
        "qt_ms": qt_ms,
        "qtcf_ms": qt_ms / rr_s ** (1 / 3),
        "qtcb_ms": qt_ms / rr_s**0.5,
        "qtc_framingham_ms": qt_ms + 154 * (1 - rr_s),
        "jtpeak_ms": at["t_peak_ms"] - at["qrs_end_ms"],
        "tpeak_tend_ms": at["t_end_ms"] - at["t_peak_ms"],
    }
