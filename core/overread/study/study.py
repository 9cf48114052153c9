"""An open study: its project, its protocol, and edits that can be undone.

Each room's steps are functions of a `Study`, in a module of their own.
"""

from collections.abc import Callable, Hashable, Iterable
from pathlib import Path
from typing import Any, Self, TypeVar

from overread.ecg.settings import from_plain, to_plain
from overread.formats.output import Kind, check_ending
from overread.project.audit import Change, Entry
from overread.project.file import Project
from overread.project.lock import login_name
from overread.study.protocol import Protocol

T = TypeVar("T")
PROTOCOL = "protocol"
BLINDING = "blinding"
PROJECT = Kind("project", (".h5", ".hdf5", ".hdf"), lambda _: False)
"""None is ever replaced."""


class Study:
    def __init__(self, path: Path, *, create: bool = False, write: bool = True) -> None:
        if create:
            check_ending(path, PROJECT)
        self.project = Project(path, create=create, write=write)
        self.user = login_name()
        self._undoable: list[list[Entry]] = []
        self._redoable: list[list[Entry]] = []
        self._cache: dict[str, tuple[Hashable, Any]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.project.close()

    def cached(self, name: str, build: Callable[[], T], version: Hashable = None) -> T:
        """What `build` gives, kept until the version (by default, the project) changes."""
        version = self.project.revision if version is None else version
        known = self._cache.get(name)
        if known is None or known[0] != version:
            known = self._cache[name] = (version, build())
        value: T = known[1]
        return value

    @property
    def protocol(self) -> Protocol:
        log = self.project.log
        return self.cached(
            PROTOCOL, lambda: from_plain(Protocol, log.fields(PROTOCOL)), log.count(PROTOCOL)
        )

    def set_protocol(self, protocol: Protocol, reason: str = "") -> None:
        """Every key is logged, so a later release's defaults never change this study."""
        plain = to_plain(protocol)
        from_plain(Protocol, plain)
        changes = [Change(PROTOCOL, section, value) for section, value in plain.items()]
        self.edit(changes, "Change protocol", reason)

    def edit(
        self, changes: Iterable[Change], action: str, reason: str = "", *, undoable: bool = True
    ) -> None:
        """One gesture: one step of the audit log and of undo. It is on disk when this returns."""
        entries = self._record(changes, action, reason)
        if entries and undoable:
            self._undoable.append(entries)
            self._redoable.clear()

    def forget_undo(self) -> None:
        self._undoable.clear()
        self._redoable.clear()

    @property
    def blinded(self) -> bool:
        """Kept in the project for each reader, so that restarting does not unblind."""
        return bool(self.project.log.value(BLINDING, self.user))

    def _record(self, changes: Iterable[Change], action: str, reason: str) -> list[Entry]:
        with self.project.transaction() as transaction:
            return transaction.record(changes, self.user, action, reason)

    @property
    def next_undo(self) -> str | None:
        return self._undoable[-1][0].action if self._undoable else None

    @property
    def next_redo(self) -> str | None:
        return self._redoable[-1][0].action if self._redoable else None

    def undo(self) -> list[Entry]:
        """Append the reverse of the last edit, and give that edit's entries."""
        if not self._undoable:
            return []
        step = self._undoable[-1]
        reverse = [Change(entry.target, entry.field, entry.old) for entry in reversed(step)]
        self._record(reverse, f"Undo: {step[0].action}", f"Reverses step {step[0].step}")
        self._redoable.append(self._undoable.pop())
        return step

    def redo(self) -> list[Entry]:
        if not self._redoable:
            return []
        step = self._redoable[-1]
        again = [Change(entry.target, entry.field, entry.new) for entry in step]
        self._record(again, f"Redo: {step[0].action}", step[0].reason)
        self._undoable.append(self._redoable.pop())
        return step
