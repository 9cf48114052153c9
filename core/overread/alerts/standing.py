"""Which causes are open and which are acknowledged, as they come, worsen and go.

A cause is *raised* when it is first found, and again whenever it is found worse. It then waits,
even if it goes, until a later acknowledgement names it. An acknowledgement covers an event only as
it was seen: no worse, no longer, and not at all if it had gone by then.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

from overread.alerts.causes import Cause, kind_of

T = TypeVar("T")
_SLACK_S = 5.0
"""The ends of an event may move this far, and it is no longer for that."""
_SLOT_S = 600


class Raised(NamedTuple):
    cause: Cause
    step: int
    """The last of the audit log, when it was found."""


class Seen(NamedTuple):
    """A cause as a person acknowledged it, in this step of the audit log."""

    cause: Cause
    step: int
    was_gone: bool


class Standing(NamedTuple):
    newly_raised: list[Raised]
    open: list[Cause]
    gone: list[Cause]
    """Raised, never acknowledged, and now absent or milder. Each is as it was at its worst."""


def _place(cause: Cause) -> tuple[str, str]:
    return cause.kind, cause.key


class _Index(Generic[T]):
    """Finds the items that are of the same event as a cause, without looking at all."""

    def __init__(self, items: Iterable[tuple[Cause, T]] = ()) -> None:
        self._slots: defaultdict[tuple[object, ...], list[tuple[Cause, T]]] = defaultdict(list)
        for cause, item in items:
            self.add(cause, item)

    def add(self, cause: Cause, item: T) -> None:
        for key in self._keys(cause):
            self._slots[key].append((cause, item))

    def beside(self, cause: Cause) -> Iterator[T]:
        for key in self._keys(cause):
            for other, item in self._slots.get(key, ()):
                if cause.ecg_id or (other.start_s < cause.end_s and cause.start_s < other.end_s):
                    yield item

    @staticmethod
    def _keys(cause: Cause) -> list[tuple[object, ...]]:
        slots = range(int(cause.start_s // _SLOT_S), int(cause.end_s // _SLOT_S) + 1)
        return [(_place(cause), slot) for slot in slots]


def _is_no_worse(cause: Cause, other: Cause) -> bool:
    return cause.badness <= other.badness + kind_of(cause.kind).margin


def _covers(known: Cause, cause: Cause) -> bool:
    """Of two forms of one event: whether `cause` is no worse and no longer than `known`."""
    is_within = known.start_s - _SLACK_S <= cause.start_s and cause.end_s <= known.end_s + _SLACK_S
    return is_within and _is_no_worse(cause, known)


def standing(
    found: Sequence[Cause], raised: Sequence[Raised], seen: Sequence[Seen], step: int
) -> Standing:
    """Takes the causes as they are now, all that were ever raised, and the log's last step."""
    acknowledged = _Index((each.cause, each) for each in seen)
    waiting = [
        each.cause
        for each in raised
        if not any(later.step > each.step for later in acknowledged.beside(each.cause))
    ]
    # Most causes wait just as they were raised, and need no closer look.
    changed = {_place(cause) for cause in set(found).symmetric_difference(waiting)}
    unchanged = [cause for cause in found if _place(cause) not in changed]
    found, waiting = ([e for e in own if _place(e) in changed] for own in (found, waiting))
    waits = _Index((cause, cause) for cause in waiting)
    newly_raised, still_open = [], []
    for cause in found:
        earlier = list(waits.beside(cause))
        was_seen = (each.cause for each in acknowledged.beside(cause) if not each.was_gone)
        if earlier or not any(_covers(each, cause) for each in was_seen):
            still_open.append(cause)
            if not any(_covers(each, cause) for each in earlier):
                newly_raised.append(Raised(cause, step))
    return Standing(newly_raised, [*unchanged, *still_open], _gone(waiting, still_open))


def _gone(waiting: Sequence[Cause], found: Sequence[Cause]) -> list[Cause]:
    listed, gone = _Index((cause, cause) for cause in found), []
    for cause in sorted(waiting, key=lambda each: -each.badness):
        if not any(_is_no_worse(cause, other) for other in listed.beside(cause)):
            listed.add(cause, cause)
            gone.append(cause)
    return gone
