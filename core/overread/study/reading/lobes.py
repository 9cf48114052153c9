"""End T at its other lobe, in one step."""

from dataclasses import replace

from overread.ecg.calipers import Calipers, uncrossed
from overread.ecg.errors import EditError
from overread.study.reading.editing import Reading
from overread.study.stages import CALIPER_METHOD, require_methods

_T_CALIPERS = ("t_end_ms", "t_peak_ms")


def other_t_end(reading: Reading) -> Calipers | None:
    """The calipers on show, with T peak and T end at the lobe that they are not at.

    None on raw beats, and where the machine sees only one place for T to end.
    """
    marked = reading.marks[0]
    if marked.beat_s is not None or len(choices := reading.marker.t_end_choices(marked.lead)) < 2:
        return None
    shown = marked.calipers
    at_ms = shown.t_end_ms or choices[0].t_end_ms or 0
    farther = max(choices, key=lambda each: abs((each.t_end_ms or 0) - at_ms)).placed()
    kept = replace(shown, t_peak_ms=None, t_end_ms=None).placed()
    other = uncrossed(kept, {name: farther[name] for name in _T_CALIPERS if name in farther})
    return None if other.t_end_ms is None else other


def take_other_t_end(reading: Reading) -> None:
    """Into the draft. The reader's other calipers stay where they are."""
    require_methods(reading.study, [CALIPER_METHOD], "finding the other T end")
    marked = reading.marks[0]
    if marked.beat_s is not None:
        raise EditError("The other T end is found on the median", None, "Go back to it with Z.")
    if (other := other_t_end(reading)) is None:
        raise EditError("There is no other lobe at which T could end", None, "Move T end by hand.")
    guides = replace(marked.guides, touch=None)
    reading.mark([replace(marked, calipers=other, guides=guides)], "Take the other T end")
