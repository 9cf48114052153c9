"""An open study: its project, its protocol, and edits that can be undone.

Each room's steps are functions of a `Study`, in a module of their own.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any, Self, TypeVar

from overread.ecg.errors import ProjectError
from overread.ecg.settings import from_plain, to_plain
from overread.formats.output import Kind, check_ending
from overread.project.audit import Change, Entry
from overread.project.file import Project
from overread.project.lock import login_name
from overread.project.transaction import Transaction
from overread.study.protocol import Protocol

T = TypeVar("T")
_Steps = dict[tuple[str, str], list[list[Entry]]]
"""By user and workplace, oldest first."""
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
        self.workplace = ""
        """Where the user is at work, such as a tab. Undo takes back only what they did there."""
        self._undoable: _Steps = defaultdict(list)
        self._redoable: _Steps = defaultdict(list)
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
        self,
        changes: Iterable[Change],
        action: str,
        reason: str = "",
        *,
        undoable: bool = True,
        alongside: Callable[[Transaction], None] | None = None,
    ) -> None:
        """One gesture: one step of the audit log and of undo. It is on disk when this returns.

        `alongside` writes in the same commit, unless the gesture changes nothing.
        """
        entries = self._record(changes, action, reason, alongside)
        if entries and undoable:
            self._undoable[self.user, self.workplace].append(entries)
            self._redoable[self.user, self.workplace].clear()

    def forget_undo(self) -> None:
        self._undoable.clear()
        self._redoable.clear()

    @property
    def blinded(self) -> bool:
        """Kept in the project for each reader, so that restarting does not unblind."""
        return bool(self.project.log.value(BLINDING, self.user))

    def _record(
        self,
        changes: Iterable[Change],
        action: str,
        reason: str,
        alongside: Callable[[Transaction], None] | None = None,
    ) -> list[Entry]:
        with self.project.transaction() as transaction:
            entries = transaction.record(changes, self.user, action, reason)
            if entries and alongside:
                alongside(transaction)
        return entries

    @property
    def next_undo(self) -> list[Entry]:
        """The entries of this user's last step in this workplace; empty where there is none."""
        return next(reversed(self._undoable[self.user, self.workplace]), [])

    @property
    def next_redo(self) -> list[Entry]:
        return next(reversed(self._redoable[self.user, self.workplace]), [])

    def undo(self, reason: str = "") -> list[Entry]:
        """Append the reverse of `next_undo`, and give the entries that this made."""
        if not (step := self.next_undo):
            return []
        self._require_unchanged(self._undoable, {(e.target, e.field): e.new for e in step})
        reverse = [Change(entry.target, entry.field, entry.old) for entry in reversed(step)]
        why = ": ".join(filter(None, (f"Reverses step {step[0].step}", reason)))
        made = self._record(reverse, f"Undo: {step[0].action}", why)
        self._move(self._undoable, self._redoable)
        return made

    def redo(self, reason: str = "") -> list[Entry]:
        if not (step := self.next_redo):
            return []
        self._require_unchanged(self._redoable, {(e.target, e.field): e.old for e in step[::-1]})
        again = [Change(entry.target, entry.field, entry.new) for entry in step]
        made = self._record(again, f"Redo: {step[0].action}", reason or step[0].reason)
        self._move(self._redoable, self._undoable)
        return made

    def _move(self, source: _Steps, to: _Steps) -> None:
        to[self.user, self.workplace].append(source[self.user, self.workplace].pop())

    def _require_unchanged(self, steps: _Steps, values: Mapping[tuple[str, str], Any]) -> None:
        """Drops the last of `steps` and raises, if later work on the same things would be lost."""
        log, own = self.project.log, steps[self.user, self.workplace]
        step, targets = own[-1][0], {target for target, _ in values}
        later = takewhile(lambda entry: entry.step > step.step, reversed(log.entries))
        others = [each.user for each in later if each.target in targets and each.user != self.user]
        if others or any(log.value(*place) != value for place, value in values.items()):
            own.pop()
            who = f"{others[0]} has" if others else "you have"
            cause = f"“{step.action}” stays as it is, because {who} changed the same thing since"
            raise ProjectError(cause, None, "Nothing was changed.")
