"""The append-only, hash-chained log of what people did.

A person's work has no other home: the latest entry for a target and field is its value. So one
log gives the current state, undo, history and audit.
"""

import hashlib
import json
import re
import struct
import zlib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from itertools import accumulate
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import h5py
import numpy as np

from overread.project.log_index import LogIndex
from overread.project.nodes import Damage, growable, required

_OPENING = re.compile(rb'\{"step": \d+, "time_utc": "')
_LENGTH = struct.Struct("<Q")
_BLOCK_BYTES, _LONGEST_SOUGHT = 16 << 20, 1 << 16
_WRITTEN_AT_ONCE = 4096
"""An import can have hundreds of thousands of entries."""
_READ_THROUGH = 64
"""Entries this close together are read as one span, since each call into HDF5 costs as much."""
T = TypeVar("T")
Fields = Mapping[str, Any]
"""A target's JSON values, by field."""


class Change(NamedTuple):
    """Give a field of a target, such as `calipers` of `ecg/E0A1…`, a JSON value. None clears it."""

    target: str
    field: str
    value: Any


class Entry(NamedTuple):
    step: int
    """Entries made by one gesture share a step."""
    time_utc: str
    user: str
    action: str
    target: str
    field: str
    old: Any
    new: Any
    reason: str


class About(NamedTuple):
    """Who makes a step, what they call it, and why."""

    user: str
    action: str
    reason: str = ""
    step: int = 0
    """For a step that takes several commits, its number."""


class Appended(NamedTuple):
    entries: Sequence[Entry]
    crc32: Sequence[int]
    """Of their lines."""
    head: bytes


def create(file: Any) -> None:
    group = file.create_group("audit")
    growable(group, "entry", h5py.string_dtype(), 256)
    growable(group, "hash", "S64", 256)
    growable(group, "head", "S64", 1).resize((1,))


def _chained(previous: bytes, line: bytes) -> bytes:
    return hashlib.sha256(previous + line).hexdigest().encode()


def chain_heads(lines: Iterable[bytes]) -> list[bytes]:
    """The log's head after each of these entries, from its first on."""
    return list(accumulate(lines, _chained, initial=b""))[1:]


Reader = Callable[[Callable[[Any], T]], T]
"""Calls a function with the open file."""


def parsed_entries(lines: Iterable[bytes]) -> list[Entry]:
    return [Entry(**each) for each in json.loads(b"[%s]" % b",".join(lines))]


def _applied(fields: Fields, entries: Iterable[Entry]) -> Fields:
    values = dict(fields)
    for entry in entries:
        values.pop(entry.field, None)
        if entry.new is not None:
            values[entry.field] = entry.new
    return values


def _by_target(entries: Iterable[Entry]) -> dict[str, list[Entry]]:
    found: dict[str, list[Entry]] = {}
    for entry in entries:
        found.setdefault(entry.target, []).append(entry)
    return found


def _kind(target: str) -> str:
    return target.partition("/")[0]


class AuditLog:
    """Entries are numbered from 0. Those that its index covers stay on disk until asked for.

    Any thread can read it: what it holds is replaced, never changed.
    """

    def __init__(self, index: LogIndex, read: Reader[list[Entry]]) -> None:
        self.index, self._read = index, read
        self.head = index.head
        self.last_step = 0
        self._indexed_values: dict[str, Fields] = {}
        # These speak of the entries after the index.
        self._recent: list[Entry] = []
        self._crc32: list[int] = []
        self._histories: dict[str, tuple[Entry, ...]] = {}
        self._values: dict[str, dict[str, Fields]] = {}
        """By kind, then target."""
        self._revisions: Counter[str] = Counter()

    @classmethod
    def read(
        cls, file: Any, index: LogIndex, read: Reader[list[Entry]], stop: int | None = None
    ) -> "AuditLog":
        """Checks the chain from the end of the index on; up to entry `stop`, if that is given."""
        entries, hashes = required(file, "audit/entry"), required(file, "audit/hash")
        first, head = index.length, index.head
        if first and (first > len(hashes) or hashes[first - 1] != head):
            raise Damage("the audit log was cut short or rewritten outside Overread")
        lines = entries[first:stop].tolist()
        chain = zip(lines, hashes[first:stop].tolist(), strict=False)
        for number, (line, stored) in enumerate(chain, first + 1):
            head = _chained(head, line)
            if head != stored:
                raise Damage(f"audit entry {number} was changed outside Overread")
        is_whole = len(entries) == len(hashes) and head == required(file, "audit/head")[0]
        if stop is None and not is_whole:
            raise Damage("the end of the audit log was changed outside Overread")
        log = cls(index, lambda reader: reader(file))
        log.adopt(Appended(parsed_entries(lines), list(map(zlib.crc32, lines)), head))
        log.last_step = log.entry(len(log) - 1).step if len(log) else 0
        log._read = read
        return log

    def __len__(self) -> int:
        return self.index.length + len(self._recent)

    def entries(self, first: int = 0) -> list[Entry]:
        """All from this number on. Slow for a whole large log."""
        indexed = self._fetch(range(first, self.index.length))
        return indexed + self._recent[max(first - self.index.length, 0) :]

    def entry(self, number: int) -> Entry:
        recent = number - self.index.length
        return self._recent[recent] if recent >= 0 else self._fetch([number])[0]

    def _fetch(self, numbers: Sequence[int]) -> list[Entry]:
        """Indexed entries, by their numbers in rising order."""

        def reader(file: Any) -> list[Entry]:
            dataset, lines = required(file, "audit/entry"), []
            gaps = np.flatnonzero(np.diff(numbers) > _READ_THROUGH) + 1
            for run in np.split(np.asarray(numbers), gaps):
                lines += dataset[run[0] : run[-1] + 1][run - run[0]].tolist()
            for number, line in zip(numbers, lines, strict=True):
                if not self.index.matches(number, line):
                    raise Damage(f"audit entry {number + 1} was changed outside Overread")
            return parsed_entries(lines)

        return self._read(reader) if len(numbers) else []

    def _indexed(self, targets: Iterable[str]) -> list[Entry]:
        return self._fetch(sorted(n for target in targets for n in self.index.numbers(target)))

    def load(self, targets: Iterable[str]) -> None:
        """Read these targets' values in one pass, which is quicker than one at a time."""
        wanted = [target for target in targets if target not in self._indexed_values]
        for target, entries in _by_target(self._indexed(wanted)).items():
            self._indexed_values[target] = _applied({}, entries)

    def fields(self, target: str) -> Fields:
        """A target's current values, oldest change first."""
        if (recent := self._values.get(_kind(target), {}).get(target)) is not None:
            return recent
        if self.index.length:
            self.load([target])
        return self._indexed_values.get(target, {})

    def value(self, target: str, field: str) -> Any:
        return self.fields(target).get(field)

    def history(self, *targets: str) -> list[Entry]:
        """The entries of these targets, in the order of their steps."""
        recent = [entry for target in targets for entry in self._histories.get(target, ())]
        return self._indexed(targets) + sorted(recent, key=lambda entry: entry.step)

    def has_entries(self, target: str) -> bool:
        return target in self._histories or bool(self.index.numbers(target))

    def targets(self, prefix: str, *, in_force: bool = True) -> list[str]:
        """Those under a prefix that have a value, or else all that ever had. It reads no entry."""
        found = dict.fromkeys(self.index.targets(prefix, in_force=in_force), True)
        for target, fields in self._values.get(_kind(prefix), {}).copy().items():
            if target.startswith(prefix):
                found[target] = bool(fields) or not in_force
        return [target for target, counts in found.items() if counts]

    def changed_since(self, prefix: str, number: int) -> list[str]:
        """The targets under a prefix that have an entry from this number on."""
        recent = self._recent[max(number - self.index.length, 0) :]
        targets = [entry.target for entry in recent if entry.target.startswith(prefix)]
        return list(dict.fromkeys([*self.index.changed_since(prefix, number), *targets]))

    def latest_by(self, user: str, prefix: str) -> Iterator[str]:
        """The target of each of a user's entries under a prefix, newest first."""
        for entry in reversed(self._recent):
            if entry.user == user and entry.target.startswith(prefix):
                yield entry.target
        yield from self.index.latest_by(user, prefix)

    def revision(self, kind: str) -> int:
        """Grows with each entry whose target is `kind` or `kind/…`: a key for caches."""
        return self._revisions[kind]

    def draft(self, changes: Iterable[Change], about: About) -> list[Entry]:
        """One step's entries. A change that changes nothing has none."""
        changes = list(changes)
        self.load(dict.fromkeys(change.target for change in changes))
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        step = (about.step or self.last_step + 1, now, about.user, about.action)
        unsaved: dict[tuple[str, str], Any] = {}
        entries = []
        for target, field, value in changes:
            old = unsaved.get((target, field), self.value(target, field))
            new = json.loads(json.dumps(value, allow_nan=False))
            if new != old:
                entries.append(Entry(*step, target, field, old, new, about.reason))
                unsaved[target, field] = new
        return entries

    def write(self, file: Any, entries: Sequence[Entry]) -> Appended:
        """Append to the file. `adopt` follows the commit."""
        head, crc32 = self.head, list[int]()
        for first in range(0, len(entries), _WRITTEN_AT_ONCE):
            some = entries[first : first + _WRITTEN_AT_ONCE]
            lines = [json.dumps(entry._asdict()).encode() for entry in some]
            hashes = [head := _chained(head, line) for line in lines]
            crc32 += map(zlib.crc32, lines)
            for name, values in (("entry", lines), ("hash", hashes)):
                dataset = required(file, f"audit/{name}")
                dataset.resize((len(self) + first + len(some),))
                dataset[len(self) + first :] = values
        required(file, "audit/head")[0] = head
        return Appended(entries, crc32, head)

    def adopt(self, appended: Appended) -> None:
        by_target = _by_target(appended.entries)
        self.load(by_target)
        for target, entries in by_target.items():
            kind = _kind(target)
            values = _applied(self.fields(target), entries)
            self._values.setdefault(kind, {})[target] = values
            self._histories[target] = (*self._histories.get(target, ()), *entries)
            self._revisions[kind] += len(entries)
        self._crc32 += appended.crc32
        self._recent += appended.entries
        self.head = appended.head
        self.last_step = self._recent[-1].step if self._recent else self.last_step

    def whole_index(self) -> LogIndex:
        """An index that covers every entry."""
        recent = zip(self._recent, self._crc32, strict=True)
        rows = [(entry.target, entry.user, crc32) for entry, crc32 in recent]
        in_force = {target: bool(self.fields(target)) for target in self._histories}
        return self.index.extended(rows, in_force, self.head)


def check_whole(file: Any, index: LogIndex) -> None:
    """The part of the chain that opening takes on trust, and that the index is true to it."""
    unindexed = AuditLog.read(file, LogIndex(), lambda reader: reader(file), index.length)
    if index.length and not unindexed.whole_index().equals(index):
        raise Damage("the index of the audit log was changed outside Overread")


def logged_lines(file: Any) -> list[bytes]:
    return list(required(file, "audit/entry")[()])


def entries_among_bytes(path: Path) -> set[bytes]:
    """Every entry that was committed, since HDF5 keeps the text of a dataset that is shortened.

    A heap object is its length in eight bytes, then its text. Copying the file's objects into a
    new file, as h5repack does, leaves these remains behind.
    """
    found, tail = set(), b""
    with path.open("rb") as file:
        while block := file.read(_BLOCK_BYTES):
            text = tail + block
            for opening in _OPENING.finditer(text, _LENGTH.size):
                at = opening.start()
                (length,) = _LENGTH.unpack_from(text, at - _LENGTH.size)
                line = text[at : at + min(length, _LONGEST_SOUGHT)]
                if len(line) == length and line.endswith(b'"}'):
                    found.add(line)
            tail = text[-_LONGEST_SOUGHT - _LENGTH.size :]
    return found
