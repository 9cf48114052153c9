"""People's work as typed values, laid over the automatic results.

The log holds JSON under the names of targets and fields. Each kind of edit is an `Overlay`, and
nothing else knows its names. An action's wording is for people: no logic reads it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, Generic, NamedTuple, TypeVar

from overread.project.audit import AuditLog, Change, Entry, Fields
from overread.project.file import Project

T = TypeVar("T")
_MOST_NAMED = 4


class Place(NamedTuple):
    """What an edit is about. Both are empty for the whole study."""

    recording_id: str = ""
    ecg_id: str = ""


@dataclass(frozen=True, eq=False)
class Step:
    """One gesture of one person."""

    number: int
    time_utc: str
    user: str
    action: str
    reason: str
    entries: tuple[Entry, ...]

    @classmethod
    def of(cls, entries: Iterable[Entry]) -> "Step":
        """From entries that share a step; there must be one at least."""
        own = tuple(entries)
        first = own[0]
        return cls(first.step, first.time_utc, first.user, first.action, first.reason, own)

    @property
    def minute_utc(self) -> str:
        """For people: `2025-03-10 08:15`."""
        return self.time_utc[:16].replace("T", " ")

    def in_words(self, kinds: Iterable["Overlay[Any]"]) -> str:
        """Its action, and what it changed of these kinds."""
        lines = (line for kind in kinds for e in kind.events(self) for line in kind.words(e))
        changes = list(dict.fromkeys(lines))
        if (more := len(changes) - _MOST_NAMED) > 0:
            changes[_MOST_NAMED:] = [f"{more} more"]
        return ": ".join(filter(None, (self.action, "; ".join(changes))))


def steps_of(entries: Iterable[Entry]) -> list[Step]:
    """Takes entries in the order of their steps."""
    return [Step.of(own) for _, own in groupby(entries, lambda entry: entry.step)]


@dataclass(frozen=True, eq=False)
class Event(Generic[T]):
    """What one step did to one thing. `before` and `after` hold only the parts that changed."""

    kind: "Overlay[T]"
    key: str
    step: Step
    """With only this thing's entries."""

    @property
    def fields(self) -> list[str]:
        return list(dict.fromkeys(entry.field for entry in self.step.entries))

    @cached_property
    def before(self) -> T:
        first = {entry.field: entry.old for entry in reversed(self.step.entries)}
        return self.kind.decode_logged({field: first[field] for field in self.fields})

    @cached_property
    def after(self) -> T:
        return self.kind.decode_logged({entry.field: entry.new for entry in self.step.entries})


class Overlay(ABC, Generic[T]):
    """A kind of edit: its target in the log, its frozen value for each key, and its words."""

    target: str
    """Ends in a slash where a key follows. Otherwise the study has one value, with an empty key."""
    is_a_readers = False
    """Whether it is a reader's work, so that its recording can be excluded but not removed."""

    @abstractmethod
    def decode(self, fields: Fields) -> T:
        """Also from none of the fields, or from some."""

    @abstractmethod
    def encode(self, value: T) -> Fields:
        """The inverse of `decode`. A field may be None for absent."""

    def decode_logged(self, fields: Fields) -> T:
        """From entries' values, where None is an absent field."""
        return self.decode({name: each for name, each in fields.items() if each is not None})

    def owns(self, field: str) -> bool:
        """For kinds that share a target."""
        return True

    def words(self, event: Event[T]) -> list[str]:
        """What changed, where the step's action does not say it."""
        return []

    def place(self, project: Project, key: str) -> Place:
        return Place()

    def fields(self, log: AuditLog, key: str = "") -> Fields:
        """As the log has them: for digests."""
        stored = log.fields(self.target + key)
        return {name: value for name, value in stored.items() if self.owns(name)}

    def of(self, log: AuditLog, key: str = "") -> T:
        """The value in force."""
        return self.decode(self.fields(log, key))

    def keys(self, log: AuditLog, *, ever: bool = False) -> list[str]:
        """Those whose target has a value, or ever had one."""
        return self._keys(log.targets(self.target, in_force=not ever))

    def all(self, log: AuditLog, keys: Sequence[str] | None = None) -> dict[str, T]:
        """The values in force, of these keys or of all that have one."""
        keys = self.keys(log) if keys is None else keys
        log.load(self.target + key for key in keys)
        return {key: self.of(log, key) for key in keys}

    def was_ever_set(self, log: AuditLog, key: str = "") -> bool:
        return log.has_entries(self.target + key)

    def changed_since(self, log: AuditLog, entries: int) -> list[str]:
        """The keys that have changed since the log had this many entries."""
        return self._keys(log.changed_since(self.target, entries))

    def latest_by(self, log: AuditLog, user: str) -> Iterator[str]:
        """The keys that a user has changed, newest first, with repeats."""
        return (target.removeprefix(self.target) for target in log.latest_by(user, self.target))

    def revision(self, log: AuditLog) -> int:
        """Changes whenever a value may: a key for caches."""
        return log.revision(self.target.partition("/")[0])

    def changes(self, log: AuditLog, value: T, key: str = "") -> list[Change]:
        """For `Study.edit`: what puts this value in force."""
        old, new = self.encode(self.of(log, key)), self.encode(value)
        differing = (name for name in {**new, **old} if new.get(name) != old.get(name))
        return [Change(self.target + key, name, new.get(name)) for name in differing]

    def events(self, step: Step) -> list[Event[T]]:
        """What a step did of this kind, a key at a time."""
        by_key: dict[str, list[Entry]] = {}
        for entry in step.entries:
            if self._is_mine(entry.target) and self.owns(entry.field):
                by_key.setdefault(entry.target.removeprefix(self.target), []).append(entry)
        return [Event(self, key, Step.of(entries)) for key, entries in by_key.items()]

    def history(self, log: AuditLog, keys: Iterable[str] = ("",)) -> list[Event[T]]:
        """The events of these keys, oldest first."""
        entries = log.history(*(self.target + key for key in keys))
        return [event for step in steps_of(entries) for event in self.events(step)]

    def _is_mine(self, target: str) -> bool:
        has_keys = self.target.endswith("/")
        return target.startswith(self.target) if has_keys else target == self.target

    def _keys(self, targets: Iterable[str]) -> list[str]:
        return [target.removeprefix(self.target) for target in targets]


def fields_under(prefix: str, fields: Fields) -> dict[str, Any]:
    """Those whose names begin so, by the rest of their names."""
    own = (name for name in fields if name.startswith(prefix))
    return {name.removeprefix(prefix): fields[name] for name in own}


class NamedValues(Overlay[Fields]):
    """A kind whose value is its fields: plain values under names that people choose."""

    def __init__(self, target: str) -> None:
        self.target = target

    def decode(self, fields: Fields) -> Fields:
        return fields

    def encode(self, value: Fields) -> Fields:
        return value

    def change(self, name: str, value: Any, key: str = "") -> Change:
        """Of one name. None clears it."""
        return Change(self.target + key, name, value)
