"""An open project: cached reads of what is committed, and transactions."""

import json
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import h5py
import pandas as pd

from overread.ecg.arrays import Floats
from overread.ecg.errors import ProjectError
from overread.ecg.held_files import cause_of, patiently
from overread.ecg.recording import Recording
from overread.project import layout, tables, waveforms
from overread.project.audit import AuditLog, check_whole, entries_among_bytes, logged_lines
from overread.project.heap import Space, stored_digest
from overread.project.journal import JournalledFile, is_mid_change, roll_back, sync_folder
from overread.project.lock import WriterLock
from overread.project.log_index import LogIndex
from overread.project.migration import migrated
from overread.project.nodes import Damage, check_all
from overread.project.opening import open_to_read, prepare
from overread.project.signals import INDEX_TABLE, Extent, SignalIndex
from overread.project.transaction import Transaction
from overread.project.turns import Turns

T = TypeVar("T")
LOCK_TARGET, LOCK_FIELD = "lock", "locked"
_WAIT_FOR_WRITER_S = 30.0
_DAMAGE = (Damage, OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError)
_CACHED_TABLES = 24
"""Besides those at the top level: a trial's beat tables would not all fit in memory."""


class Project:
    """Safe to use from several threads. Treat the tables that it gives as read-only."""

    def __init__(self, path: Path, *, create: bool = False, write: bool = True) -> None:
        """Where writing is impossible, it opens read-only and `read_only` says why."""
        self.path = path.resolve()
        self.revision = 0
        """Grows with each commit."""
        self.has_changed = False
        """Whether anything has been saved since it was opened."""
        self._mutex = threading.RLock()
        self.turns = Turns()
        self._lock = WriterLock(self.path)
        self._file: Any = None
        self._closed = False
        self._seen: tuple[int, int] | None = None
        self._frozen = ""
        self.guard: Callable[[Transaction], None] | None = None
        """Sees each commit's changes before they are written, and raises to refuse them."""
        self._tables: dict[str, tuple[tables.Stored, pd.DataFrame]] = {}
        self._table_revisions: dict[str, int] = {}
        self._signals: SignalIndex | None = None
        self._space = Space(lambda: self.signal_index().spans())
        self._waveforms: dict[str, Recording] = {}
        try:
            self.read_only = prepare(self.path, self._lock, create=create, write=write)
            self.format_version = self._read(lambda file: layout.check(file, self.path))
            self.log = self._read(self._open_log)
        except BaseException:
            self.close()
            raise

    def _open_log(self, file: Any) -> AuditLog:
        log = AuditLog.read(file, LogIndex.read(file), self._read)
        if (noted := layout.noted_log_length(file)) not in (None, len(log)):
            raise Damage(f"the audit log should have {noted} entries, but has {len(log)}")
        return log

    def close(self) -> None:
        with self._mutex:
            self._closed = True
            self._close_file()
            self._lock.release()

    def _close_file(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def _read(self, reader: Callable[[Any], T]) -> T:
        self.turns.note_use()
        with self._mutex:
            self.turns.note_use()
            if self._closed:
                raise ProjectError("is closed", self.path, "Open it again.")
            try:
                return self._read_beside_writer(reader) if self.read_only else reader(self._open())
            except _DAMAGE as error:
                cause = (
                    f"is damaged: {error}" if self.path.exists() else "has been moved or deleted"
                )
                raise ProjectError(cause, self.path, "Restore it from a backup.") from None

    def _open(self) -> Any:
        if self._file is None:
            self._file = open_to_read(self.path)
        return self._file

    def _read_beside_writer(self, reader: Callable[[Any], T]) -> T:
        """Another program may be committing: keep a result only if the file stood still."""
        deadline = time.monotonic() + _WAIT_FOR_WRITER_S
        while time.monotonic() < deadline:
            state = self._state()
            if state is None:
                time.sleep(0.005)
                continue
            if state != self._seen:
                self._close_file()
                self._seen, self._signals = state, None
            try:
                result = reader(self._open())
            except _DAMAGE:
                if self._state() == state:
                    raise
            else:
                if self._state() == state:
                    return result
        raise ProjectError("is being changed by another program", self.path, "Open it again.")

    def _state(self) -> tuple[int, int] | None:
        status = os.stat(self.path)
        return None if is_mid_change(self.path) else (status.st_mtime_ns, status.st_size)

    def _stored(self, name: str) -> tuple[tables.Stored, pd.DataFrame]:
        while (cached := self._tables.get(name)) is None:
            with self._mutex:
                revision = self.table_revision(name)
                stored = self._read(lambda file: tables.read(file, name))
            table = tables.decode(migrated(name, stored.columns))  # Slow, so under no lock.
            stored = tables.sharing(stored, table)
            with self._mutex:
                if revision == self.table_revision(name) and name not in self._tables:
                    return self._remember(name, stored, table)
        return cached

    def _remember(
        self, name: str, stored: tables.Stored, table: pd.DataFrame
    ) -> tuple[tables.Stored, pd.DataFrame]:
        for oldest in [key for key in self._tables if "/" in key][:-_CACHED_TABLES]:
            del self._tables[oldest]
        self._tables[name] = (stored, table)
        return stored, table

    def stored(self, name: str) -> tables.Stored:
        """A table's columns, as the file has them."""
        if name == INDEX_TABLE:
            return self.signal_index().stored
        return self._stored(name)[0]

    def table(self, name: str) -> pd.DataFrame:
        """A table as last committed; empty where there is none."""
        return self._stored(name)[1]

    def table_revision(self, name: str) -> int:
        """Changes when the table does: a key for caches of what derives from it."""
        return self._table_revisions.get(name, 0)

    def table_names(self) -> list[str]:
        return self._read(tables.names)

    def _index_in(self, file: Any) -> SignalIndex:
        if self._signals is None:
            self._signals = SignalIndex(tables.read(file, INDEX_TABLE))
        return self._signals

    def signal_index(self) -> SignalIndex:
        return self._signals or self._read(self._index_in)

    def signal(self, key: str) -> Floats | None:
        return self._read(lambda file: self._index_in(file).read(file, key))

    def signal_keys(self) -> list[str]:
        return self._read(lambda file: self._index_in(file).keys())

    def coded_signals(self, keys: Sequence[str]) -> dict[str, tuple[bytes, Extent]]:
        """Unchecked, for `signals.decoded`, which any thread can run without the project."""
        return self._read(lambda file: self._index_in(file).coded(file, keys))

    def samples_digest(self, chunks: int) -> str:
        return self._read(lambda file: stored_digest(file, chunks))

    def waveform(self, key: str) -> Recording | None:
        """A recording that was packed into the project."""
        packed = self.table(waveforms.LISTING)
        if key not in self._waveforms and len(packed) and (packed["key"] == key).any():
            (row,) = packed[packed["key"] == key].itertuples()
            checksums = self.table(waveforms.checksum_table(key))
            locate = waveforms.PackedSamples.locate
            samples = self._read(lambda file: locate(file, self.path, key, checksums))
            start = datetime.fromisoformat(row.start) if row.start else None
            leads = tuple(json.loads(row.leads))
            self._waveforms[key] = Recording(
                leads, row.fs, row.samples, samples, start, files=(self.path,)
            )
        return self._waveforms.get(key)

    def check_links(self) -> None:
        """Raises ProjectError if any part of the file points outside it."""
        self._read(check_all)

    def check_log(self) -> None:
        """Raises ProjectError unless every entry is as it was written."""
        self._read(lambda file: check_whole(file, self.log.index))

    @property
    def counts_its_log(self) -> bool:
        """False for format 1, whose log can be cut short without opening noticing."""
        return self._read(layout.noted_log_length) is not None

    def entries_cut_off(self) -> int:
        """How many entries lie in the file, but are no longer in its log."""
        # Before the log is read, which another program may be adding to.
        written = entries_among_bytes(self.path)
        return len(written - set(self.log_lines()))

    def log_lines(self) -> list[bytes]:
        """Every entry's text as the file has it, unchecked. Slow for a large log."""
        return self._read(logged_lines)

    def copy_to(self, path: Path) -> None:
        """As of one commit. Other threads are held up only if they keep committing."""
        for last_try in (False, False, True):
            with self._mutex if last_try else nullcontext():
                before = (self._state(), self.revision)
                shutil.copyfile(self.path, path)
                if before[0] is not None and before == (self._state(), self.revision):
                    return
        raise ProjectError("is being changed by another program", self.path, "Try again later.")

    def replace_with(self, copy: Path) -> None:
        """Put a closed copy in this file's place, in one rename, and close."""
        with self._mutex:
            self._close_file()
            try:
                shutil.copymode(self.path, copy)
                patiently(os.replace, copy, self.path)
                sync_folder(self.path.parent)
            except OSError as error:
                remedy = "Nothing was changed. Close it in other programs, and try again."
                cause = f"cannot be replaced: {cause_of(error)}"
                raise ProjectError(cause, self.path, remedy) from None
            self.close()

    @property
    def locked(self) -> bool:
        """As the log says. Whose lock it is, and whether it holds, is for `study.signing`."""
        return bool(self.log.value(LOCK_TARGET, LOCK_FIELD))

    @property
    def unwritable(self) -> str:
        """Why nothing can be committed now; empty where it can."""
        return self._unavailable or ("is locked" if self.locked else "")

    @property
    def _unavailable(self) -> str:
        return self.read_only or self._frozen or ("is closed" if self._closed else "")

    def require_writable(self, *, despite_lock: bool = False) -> None:
        if self._unavailable:
            raise ProjectError(self._unavailable, self.path, "Nothing was changed.")
        if not despite_lock and self.locked:
            remedy = "Nothing was changed. A coordinator can unlock it, with a reason."
            raise ProjectError("is locked", self.path, remedy)

    def freeze(self, why: str) -> None:
        """Refuse every commit, with these words, until they are taken back with an empty text."""
        with self._mutex:
            self._frozen = why

    def undisturbed(self) -> AbstractContextManager[None]:
        """For several reads that must agree, or a check that must still hold when it is saved.

        Background threads' commits wait until the block ends. The main thread's never do.
        """
        return self.turns.held()

    def commits_by_others(self) -> int:
        """Grows when a thread other than the caller's commits."""
        return self.turns.commits_by_others()

    def release_signals(self, extents: Iterable[Extent]) -> None:
        """Give up the space of those from `Transaction.put_samples` that no key has taken."""
        with self._mutex:
            self._space.release(each.span for each in extents)

    @contextmanager
    def transaction(
        self, *, yielding: bool = False, despite_lock: bool = False
    ) -> Iterator[Transaction]:
        """On disk when the block ends. Other threads wait meanwhile, so compute before, not in it.

        Reads inside the block see what was committed before it, and nothing else can commit: read,
        change and put a table inside one block, and no other thread's change is lost.
        A `yielding` one raises `Interrupted`, and changes nothing, if the main thread has to wait.
        """
        with self.turns.committing(), self._mutex:
            self.require_writable(despite_lock=despite_lock)
            self._read(lambda _: None)
            pause = self.turns.interruption() if yielding else tables.no_pause
            try:
                roll_back(self.path)
                disk = JournalledFile(self.path)
                try:
                    with h5py.File(disk, "r+", libver=layout.HDF5_VERSIONS) as file:
                        change = Transaction(self, file, disk, self._space, pause)
                        yield change
                        if self.guard:
                            self.guard(change)
                        change.finish()
                    self._close_file()
                    disk.abandon() if change.is_empty else disk.commit()
                except BaseException:
                    self._close_file()
                    self._space.release(())
                    with suppress(OSError):  # The journal stays, and the next opening undoes it.
                        disk.abandon()
                    raise
            except OSError as error:
                raise ProjectError(
                    f"the change could not be saved: {cause_of(error)}",
                    self.path,
                    "All earlier work is safe. Mend the cause and try again.",
                ) from None
            self._adopt(change)

    def _adopt(self, change: Transaction) -> None:
        # Each revision moves after what it stands for, or a reader could pair it with old data.
        if change.moved_signals is not None:
            self.signal_index().adopt(change.written(INDEX_TABLE), change.moved_signals)
            self._space.release(each.span for each in change.signals.values() if each)
        for name, (rewrite, table, revision) in change.tables.items():
            if table is None:
                self._tables.pop(name, None)
            else:
                self._remember(name, rewrite.new if rewrite else tables.NOTHING, table)
            self._table_revisions[name] = revision
        self._space.reserved.update(each.span for each in change.unlisted)
        if change.appended:
            self.log.adopt(change.appended)
        if not change.is_empty:
            self.format_version, self.has_changed = layout.FORMAT_VERSION, True
        # Samples that no key has yet are seen by nobody, so no view need be drawn again.
        self.revision += not change.unlisted
