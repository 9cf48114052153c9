"""An index of the audit log's older entries, so that opening need not read them.

It says whose each entry is and what it is about. The entries themselves are read when they are
asked for, and checked then. `verify` makes the index anew from the whole log, and compares.
"""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from overread.project import tables
from overread.project.tables import Columns

ENTRIES, TARGETS, USERS, HEAD = TABLES = tuple(
    f"audit_index/{name}" for name in ("entries", "targets", "users", "head")
)
_EMPTY: Mapping[str, Columns] = {
    ENTRIES: {
        "target": np.zeros(0, np.int32),
        "user": np.zeros(0, np.int32),
        "crc32": np.zeros(0, np.uint32),
    },
    TARGETS: {"target": np.zeros(0, "S1"), "in_force": np.zeros(0, bool)},
    USERS: {"user": np.zeros(0, "S1")},
    HEAD: {"hash": np.zeros(1, "S64")},
}
_ERRORS = "surrogatepass"
"""A name from the operating system need not be valid Unicode."""


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", _ERRORS)


def _decoded(texts: NDArray[np.bytes_]) -> list[str]:
    return [text.decode("utf-8", _ERRORS) for text in texts.tolist()]


class LogIndex:
    """Never changed once made, so any thread can use it. Entries are numbered from 0."""

    def __init__(self, stored: Mapping[str, Columns] = _EMPTY) -> None:
        self.tables = stored
        self._entries, self._targets = stored[ENTRIES], stored[TARGETS]["target"]
        self.length = len(self._entries["target"])
        self.head: bytes = stored[HEAD]["hash"][0].item()

    @classmethod
    def read(cls, file: Any) -> "LogIndex":
        stored = {name: tables.read(file, name).columns for name in TABLES}
        return cls(stored) if any(stored.values()) else cls()

    @cached_property
    def _codes(self) -> dict[bytes, int]:
        return dict(zip(self._targets.tolist(), range(len(self._targets)), strict=True))

    @cached_property
    def _by_target(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The entries' numbers in the order of their targets, and where each target's begin."""
        codes = self._entries["target"]
        counts = np.bincount(codes, minlength=len(self._targets))
        return np.argsort(codes, kind="stable"), np.append(0, np.cumsum(counts))

    def numbers(self, target: str) -> list[int]:
        """Of a target's entries, oldest first."""
        if (code := self._codes.get(_encoded(target))) is None:
            return []
        order, firsts = self._by_target
        return list(order[firsts[code] : firsts[code + 1]].tolist())

    def matches(self, number: int, line: bytes) -> bool:
        return bool(zlib.crc32(line) == self._entries["crc32"][number])

    def _under(self, prefix: str) -> NDArray[np.bool_]:
        return np.strings.startswith(self._targets, _encoded(prefix))

    def targets(self, prefix: str, *, in_force: bool) -> list[str]:
        """Those that begin so: all that ever had an entry, or those that still have a value."""
        wanted = self._under(prefix)
        if in_force:
            wanted &= self.tables[TARGETS]["in_force"]
        return _decoded(self._targets[wanted])

    def changed_since(self, prefix: str, number: int) -> list[str]:
        if number >= self.length:
            return []
        codes = np.unique(self._entries["target"][number:])
        return _decoded(self._targets[codes[self._under(prefix)[codes]]])

    def latest_by(self, user: str, prefix: str) -> Iterator[str]:
        """The target of each of a user's entries under a prefix, newest first."""
        is_user = self.tables[USERS]["user"] == _encoded(user)
        codes = self._entries["target"][is_user[self._entries["user"]]]
        for code in codes[self._under(prefix)[codes]][::-1]:
            yield self._targets[code].decode("utf-8", _ERRORS)

    def extended(
        self,
        entries: Sequence[tuple[str, str, int]],
        in_force: Mapping[str, bool],
        head: bytes,
    ) -> "LogIndex":
        """With further entries, each as its target, its user and the CRC-32 of its line."""
        targets = dict(self._codes)
        users = {user: code for code, user in enumerate(self.tables[USERS]["user"].tolist())}
        added = {
            "target": [targets.setdefault(_encoded(e[0]), len(targets)) for e in entries],
            "user": [users.setdefault(_encoded(e[1]), len(users)) for e in entries],
            "crc32": [e[2] for e in entries],
        }
        has_value = np.zeros(len(targets), bool)
        has_value[: len(self._targets)] = self.tables[TARGETS]["in_force"]
        has_value[[targets[_encoded(target)] for target in in_force]] = list(in_force.values())
        columns = {
            name: np.append(old, np.array(added[name], old.dtype))
            for name, old in self._entries.items()
        }
        return LogIndex(
            {
                ENTRIES: columns,
                TARGETS: {"target": tables.fixed_width(list(targets)), "in_force": has_value},
                USERS: {"user": tables.fixed_width(list(users))},
                HEAD: {"hash": np.array([head], "S64")},
            }
        )

    def equals(self, other: "LogIndex") -> bool:
        return all(
            np.array_equal(values, other.tables[name][column])
            for name, columns in self.tables.items()
            for column, values in columns.items()
        )
