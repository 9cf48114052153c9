"""An open study: its project, its protocol, and edits that can be undone."""

import copy
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar, cast

import pandas as pd

from overread.ecg.errors import ProjectError
from overread.formats.output import Kind, check_ending, replacing
from overread.project.audit import About, AuditLog, Change
from overread.project.file import Project
from overread.project.journal import delete_journal
from overread.project.lock import login_name
from overread.project.transaction import Changes, Foreseen, Transaction
from overread.study.events import NamedValues, Step
from overread.study.packet import PACKET, admit_only_reads
from overread.study.protocol import PROTOCOL, Protocol, note_defaults

T = TypeVar("T")
_Steps = dict[tuple[str, str], list[Step]]
"""By user and workplace, oldest first."""
BLINDING = NamedValues("blinding")
"""True under the name of each reader who is blinded."""
PROJECT = Kind("project", (".h5", ".hdf5", ".hdf"), lambda _: False)
"""None is ever replaced."""
INDEX_FROM_ENTRIES = 2000
"""Fewer take under 20 ms to read, so they are left for each opening to check."""
SUMMARIES: dict[str, Callable[["Study"], pd.DataFrame]] = {}
"""Tables that sum up the log, by name, as their modules add them. Each is stored with the index."""


@contextmanager
def project_draft(path: Path, kind: Kind = PROJECT) -> Iterator[Path]:
    """`replacing`, for a project: errors name `path` and not its draft, and no journal stays."""
    with replacing(path, kind) as draft:
        try:
            yield draft
        except ProjectError as error:
            if error.path != draft.resolve():
                raise
            raise ProjectError(error.cause, path, error.remedy) from None
        finally:
            delete_journal(draft)


class Study:
    """An open project, with its protocol, its undo, and caches of what derives from it."""

    def __init__(self, path: Path, *, create: bool = False, write: bool = True) -> None:
        """Raises ProjectError. Where it cannot be written, it opens for reading only."""
        if create:
            check_ending(path, PROJECT)
        self.project = Project(path, create=create, write=write)
        try:
            reader = PACKET.of(self.log).get("reader")
        except ProjectError:
            self.project.close()
            raise
        self.is_packet = reader is not None
        """A packet has one user, who is blinded for good, and takes only their reads."""
        self.user: str = reader or login_name()
        if self.is_packet:
            self.project.guard = partial(admit_only_reads, self.project.path, self.user, SUMMARIES)
        self.unrecorded_blinding: list[tuple[str, bool, str]] = []
        """Who was blinded or unblinded, and why, while a lock kept that out of the log."""
        self.workplace = ""
        """Where the user is at work, such as a tab. Undo takes back only what they did there."""
        self._undoable: _Steps = defaultdict(list)
        self._redoable: _Steps = defaultdict(list)
        self._cache: dict[str, tuple[Hashable, Any]] = {}
        self._foreseen: dict[str, tuple[Hashable, Any]] = {}
        self._protocol: Protocol | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """The log is indexed here, so that no gesture pays for it."""
        project = self.project
        unindexed = len(self.log) - self.log.index.length
        try:
            if project.has_changed and unindexed >= INDEX_FROM_ENTRIES:
                # Without the index, the next opening is only slower.
                with suppress(ProjectError):
                    self.index_log()
        finally:
            project.close()

    def index_log(self) -> None:
        """Store the log's index and summaries, so that opening need not read every entry."""
        with self.project.transaction() as transaction:
            transaction.index_log()
            for name, summary in SUMMARIES.items():
                transaction.put_table(name, summary(self))

    @property
    def log(self) -> AuditLog:
        return self.project.log

    def cached(self, name: str, build: Callable[[], T], version: Hashable = None) -> T:
        """What `build` gives, kept until the version (by default, the project) changes."""
        version = self.project.revision if version is None else version
        known = self._cache.get(name)
        if known is None or known[0] != version:
            known = self._foreseen.get(name)
            if known is None or known[0] != version:
                known = (version, build())
            self._cache[name] = known
        value: T = known[1]
        return value

    def last_cached(self, name: str) -> Any:
        """Of whatever version, or None: for a `build` that can bring it up to date."""
        return self._cache.get(name, (None, None))[1]

    def under(self, protocol: Protocol) -> "Study":
        """The same project as it would be under another protocol. It is only to be read."""
        other = copy.copy(self)
        other._cache, other._foreseen, other._protocol = {}, {}, protocol
        return other

    def after(self, changes: Changes) -> "Study":
        """The study as it will be once these are committed. It is only to be read.

        What is cached there is then ready here, so the window need not work it out.
        """
        other = copy.copy(self)
        other.project = cast(Project, Foreseen(self.project, changes))
        other._cache, other._foreseen = dict(self._cache), {}
        self._foreseen = other._cache
        return other

    @property
    def protocol(self) -> Protocol:
        log = self.log
        return self._protocol or self.cached(
            "protocol", lambda: PROTOCOL.of(log), PROTOCOL.revision(log)
        )

    def set_protocol(self, protocol: Protocol, reason: str = "") -> None:
        """Every key is logged, so a later release's defaults never change this study."""
        first = None if PROTOCOL.was_ever_set(self.log) else note_defaults
        self.edit(PROTOCOL.changes(self.log, protocol), "Change protocol", reason, alongside=first)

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
        step = self._record(changes, action, reason, alongside)
        if step and undoable:
            self._undoable[self.user, self.workplace].append(step)
            self._redoable[self.user, self.workplace].clear()

    def forget_undo(self) -> None:
        self._undoable.clear()
        self._redoable.clear()

    @property
    def blinded(self) -> bool:
        """Kept in the project for each reader, so that restarting does not unblind."""
        for user, blinded, _ in reversed(self.unrecorded_blinding):
            if user == self.user:
                return blinded
        return self.is_packet or bool(BLINDING.of(self.log).get(self.user))

    def _record(
        self,
        changes: Iterable[Change],
        action: str,
        reason: str,
        alongside: Callable[[Transaction], None] | None = None,
    ) -> Step | None:
        with self.project.transaction() as transaction:
            entries = transaction.record(changes, About(self.user, action, reason))
            if entries and alongside:
                alongside(transaction)
        return Step.of(entries) if entries else None

    @property
    def next_undo(self) -> Step | None:
        """This user's last step in this workplace."""
        return next(reversed(self._undoable[self.user, self.workplace]), None)

    @property
    def next_redo(self) -> Step | None:
        return next(reversed(self._redoable[self.user, self.workplace]), None)

    def undo(self, reason: str = "") -> Step | None:
        """Append the reverse of `next_undo`, and give the step that this made."""
        if (step := self.next_undo) is None:
            return None
        self._require_unchanged(self._undoable, {(e.target, e.field): e.new for e in step.entries})
        reverse = [Change(e.target, e.field, e.old) for e in reversed(step.entries)]
        why = ": ".join(filter(None, (f"Reverses step {step.number}", reason)))
        made = self._record(reverse, f"Undo: {step.action}", why)
        self._move(self._undoable, self._redoable)
        return made

    def redo(self, reason: str = "") -> Step | None:
        """Append `next_redo` again, and give the step that this made."""
        if (step := self.next_redo) is None:
            return None
        undone = {(e.target, e.field): e.old for e in reversed(step.entries)}
        self._require_unchanged(self._redoable, undone)
        again = [Change(entry.target, entry.field, entry.new) for entry in step.entries]
        made = self._record(again, f"Redo: {step.action}", reason or step.reason)
        self._move(self._redoable, self._undoable)
        return made

    def _move(self, source: _Steps, to: _Steps) -> None:
        to[self.user, self.workplace].append(source[self.user, self.workplace].pop())

    def _require_unchanged(self, steps: _Steps, values: Mapping[tuple[str, str], Any]) -> None:
        """Drops the last of `steps` and raises, if later work on the same things would be lost."""
        own = steps[self.user, self.workplace]
        step, history = own[-1], self.log.history(*{target for target, _ in values})
        others = [e.user for e in history if e.step > step.number and e.user != self.user]
        if others or any(self.log.value(*place) != value for place, value in values.items()):
            own.pop()
            who = f"{others[-1]} has" if others else "you have"
            cause = f"“{step.action}” stays as it is, because {who} changed the same thing since"
            raise ProjectError(cause, None, "Nothing was changed.")
