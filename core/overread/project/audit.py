"""The append-only, hash-chained log of what people did.

A person's work has no other home: the latest entry for a target and field is its value. So one
log gives the current state, undo, history and audit.
"""

import hashlib
import json
import re
import struct
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from overread.project.nodes import Damage, growable, required

_OPENING = re.compile(rb'\{"step": \d+, "time_utc": "')
_LENGTH = struct.Struct("<Q")
_BLOCK_BYTES, _LONGEST_SOUGHT = 16 << 20, 1 << 16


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

    @property
    def minute_utc(self) -> str:
        """For people: `2025-03-10 08:15`."""
        return self.time_utc[:16].replace("T", " ")


def create(file: Any) -> None:
    group = file.create_group("audit")
    growable(group, "entry", h5py.string_dtype(), 256)
    growable(group, "hash", "S64", 256)
    growable(group, "head", "S64", 1).resize((1,))


def _chained(previous: bytes, line: bytes) -> bytes:
    return hashlib.sha256(previous + line).hexdigest().encode()


class AuditLog:
    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self.head = b""
        # By target, then field. Inner dicts are replaced, never changed, so any thread can read.
        self._values: dict[str, dict[str, Any]] = {}
        self._counts: Counter[str] = Counter()

    @classmethod
    def read(cls, file: Any) -> "AuditLog":
        log = cls()
        lines, hashes = required(file, "audit/entry")[()], required(file, "audit/hash")[()]
        head = b""
        for number, (line, stored) in enumerate(zip(lines, hashes, strict=False), 1):
            head = _chained(head, line)
            if head != stored:
                raise Damage(f"audit entry {number} was changed outside Overread")
        if len(lines) != len(hashes) or head != required(file, "audit/head")[0]:
            raise Damage("the end of the audit log was changed outside Overread")
        log.adopt([Entry(**each) for each in json.loads(b"[%s]" % b",".join(lines))], head)
        return log

    def value(self, target: str, field: str, default: Any = None) -> Any:
        return self.fields(target).get(field, default)

    def fields(self, target: str) -> Mapping[str, Any]:
        """A target's current values, oldest change first."""
        return self._values.get(target, {})

    def targets(self, prefix: str) -> dict[str, Mapping[str, Any]]:
        """The fields of every target under a prefix, by the rest of its name."""
        return {
            target.removeprefix(prefix): fields
            for target, fields in self._values.copy().items()
            if fields and target.startswith(prefix)
        }

    def count(self, kind: str) -> int:
        """The entries whose target is `kind` or `kind/…`: a key for caches of their values."""
        return self._counts[kind]

    @property
    def last_step(self) -> int:
        return self.entries[-1].step if self.entries else 0

    def history(self, target: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.target == target]

    def draft(
        self, changes: Iterable[Change], pending: Sequence[Entry], user: str, action: str, why: str
    ) -> list[Entry]:
        """One step's entries, to follow those pending. A change that changes nothing has none."""
        latest = pending or self.entries
        step = latest[-1].step + 1 if latest else 1
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        unsaved = {(entry.target, entry.field): entry.new for entry in pending}
        entries = []
        for target, field, value in changes:
            old = unsaved.get((target, field), self.value(target, field))
            new = json.loads(json.dumps(value, allow_nan=False))
            if new != old:
                entries.append(Entry(step, now, user, action, target, field, old, new, why))
                unsaved[target, field] = new
        return entries

    def write(self, file: Any, entries: Sequence[Entry]) -> bytes:
        """Append to the file, and give the new head of the chain. `adopt` follows the commit."""
        lines = [json.dumps(entry._asdict()).encode() for entry in entries]
        head, hashes = self.head, []
        for line in lines:
            hashes.append(head := _chained(head, line))
        for name, values in (("entry", lines), ("hash", hashes)):
            dataset = required(file, f"audit/{name}")
            dataset.resize((len(self.entries) + len(entries),))
            dataset[len(self.entries) :] = values
        required(file, "audit/head")[0] = head
        return head

    def adopt(self, entries: Sequence[Entry], head: bytes) -> None:
        changed: dict[str, dict[str, Any]] = {}
        for entry in entries:
            if entry.target not in changed:
                changed[entry.target] = dict(self.fields(entry.target))
            changed[entry.target].pop(entry.field, None)
            if entry.new is not None:
                changed[entry.target][entry.field] = entry.new
        self._values.update(changed)
        self._counts.update(entry.target.partition("/")[0] for entry in entries)
        self.entries += entries
        self.head = head


def logged_entries(file: Any) -> set[bytes]:
    return set(required(file, "audit/entry")[()])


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
