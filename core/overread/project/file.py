"""An open project: cached reads of what is committed, and transactions."""

import json
import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import h5py
import pandas as pd

from overread.ecg.arrays import Floats
from overread.ecg.errors import ProjectError
from overread.ecg.recording import Recording
from overread.project import layout, tables, waveforms
from overread.project.audit import AuditLog, entries_among_bytes, logged_entries
from overread.project.journal import JournalledFile, journal_path, roll_back
from overread.project.lock import WriterLock
from overread.project.nodes import Damage, check_all
from overread.project.signals import INDEX_TABLE, SignalIndex
from overread.project.transaction import Transaction
from overread.project.turns import Turns

T = TypeVar("T")
_WAIT_FOR_WRITER_S = 30.0
_DAMAGE = (Damage, OSError, KeyError, ValueError, TypeError, RuntimeError, AttributeError)
_CACHED_TABLES = 24
"""Besides those at the top level: a trial's beat tables would not all fit in memory."""


def _whole_log(file: Any) -> AuditLog:
    log, noted = AuditLog.read(file), layout.noted_log_length(file)
    if noted not in (None, len(log.entries)):
        raise Damage(f"the audit log should have {noted} entries, but has {len(log.entries)}")
    return log


class Project:
    """Safe to use from several threads. Treat the tables that it gives as read-only."""

    def __init__(self, path: Path, *, create: bool = False, write: bool = True) -> None:
        """Where writing is impossible, it opens read-only and `read_only` says why."""
        self.path = path.resolve()
        self.read_only = "" if write else "was opened for reading only"
        self.revision = 0
        """Grows with each commit."""
        self._mutex = threading.RLock()
        self._turns = Turns()
        self._lock = WriterLock(self.path)
        self._file: Any = None
        self._closed = False
        self._seen: tuple[int, int] | None = None
        self._tables: dict[str, tuple[tables.Columns, pd.DataFrame]] = {}
        self._table_revisions: dict[str, int] = {}
        self._signals: SignalIndex | None = None
        self._waveforms: dict[str, Recording] = {}
        try:
            self._prepare(create, write)
            self._read(lambda file: layout.check(file, self.path))
            self.log: AuditLog = self._read(_whole_log)
        except BaseException:
            self.close()
            raise

    def _prepare(self, create: bool, write: bool) -> None:
        if not create and not self.path.is_file():
            raise ProjectError("there is no such project", self.path, "Check the path.")
        try:
            if create:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            if write or journal_path(self.path).exists():
                if not self._lock.acquire():
                    self.read_only = f"is in use by {self._lock.holder()}"
                elif create:
                    layout.create(self.path)
                else:
                    roll_back(self.path)
                    self.path.open("r+b").close()
        except OSError as error:
            self.read_only = f"cannot be written: {error.strerror}"
            if not create and journal_path(self.path).exists():
                raise ProjectError(
                    f"has an interrupted change to undo, but {self.read_only}",
                    self.path,
                    f"Copy it and {journal_path(self.path).name} to a folder that you can write.",
                ) from None
        if create and self.read_only:
            raise ProjectError(self.read_only, self.path, "Choose another name or folder.")
        if self.read_only:
            self._lock.release()
        if not layout.is_hdf5(self.path):
            raise ProjectError("is not an Overread project", self.path, "Choose its .h5 file.")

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
        self._turns.note_use()
        with self._mutex:
            self._turns.note_use()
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
            self._file = h5py.File(self.path, "r", locking=False)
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
        return None if journal_path(self.path).exists() else (status.st_mtime_ns, status.st_size)

    def _stored(self, name: str) -> tuple[tables.Columns, pd.DataFrame]:
        if (cached := self._tables.get(name)) is None:
            with self._mutex:
                columns = self._read(lambda file: tables.read(file, name))
                cached = self._remember(name, columns, tables.decode(columns))
        return cached

    def _remember(
        self, name: str, columns: tables.Columns, table: pd.DataFrame
    ) -> tuple[tables.Columns, pd.DataFrame]:
        for stale in [key for key in self._tables if "/" in key][:-_CACHED_TABLES]:
            del self._tables[stale]
        self._tables[name] = (columns, table)
        return columns, table

    def table(self, name: str) -> pd.DataFrame:
        """A table as last committed; empty where there is none."""
        return self._stored(name)[1]

    def table_revision(self, name: str) -> int:
        """The revision that last changed a table: a key for caches of what derives from it."""
        return self._table_revisions.get(name, 0)

    def table_names(self) -> list[str]:
        return self._read(tables.names)

    def _index_in(self, file: Any) -> SignalIndex:
        if self._signals is None:
            self._signals = SignalIndex.from_table(tables.decode(tables.read(file, INDEX_TABLE)))
        return self._signals

    def signal(self, key: str) -> Floats | None:
        def reader(file: Any) -> Floats | None:
            index = self._index_in(file)
            return index.read(file, key) if key in index.extents else None

        return self._read(reader)

    def signal_keys(self) -> list[str]:
        return self._read(lambda file: list(self._index_in(file).extents))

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

    @property
    def counts_its_log(self) -> bool:
        """False for format 1, whose log can be cut short without opening noticing."""
        return self._read(layout.noted_log_length) is not None

    def entries_cut_off(self) -> int:
        """How many entries lie in the file, but are no longer in its log."""
        # Before the log is read, which another program may be adding to.
        written = entries_among_bytes(self.path)
        return len(written - self._read(logged_entries))

    def copy_to(self, path: Path) -> None:
        """As of one commit. Other threads are held up only if they keep committing."""
        for last_try in (False, False, True):
            with self._mutex if last_try else nullcontext():
                before = (self._state(), self.revision)
                shutil.copyfile(self.path, path)
                if before[0] is not None and before == (self._state(), self.revision):
                    return
        raise ProjectError("is being changed by another program", self.path, "Try again later.")

    def require_writable(self) -> None:
        if self.read_only:
            raise ProjectError(self.read_only, self.path, "Nothing was changed.")

    def undisturbed(self) -> AbstractContextManager[None]:
        """For several reads that must agree, or a check that must still hold when it is saved.

        Background threads' commits wait until the block ends. The main thread's never do.
        """
        return self._turns.held()

    def commits_by_others(self) -> int:
        """Grows when a thread other than the caller's commits."""
        return self._turns.commits_by_others()

    @contextmanager
    def transaction(self) -> Iterator[Transaction]:
        """On disk when the block ends. Other threads wait meanwhile, so compute before, not in it.

        Reads inside the block see what was committed before it, and nothing else can commit: read,
        change and put a table inside one block, and no other thread's change is lost.
        """
        self.require_writable()
        with self._turns.committing(), self._mutex:
            self._read(lambda _: None)
            try:
                roll_back(self.path)
                disk = JournalledFile(self.path)
                try:
                    with h5py.File(disk, "r+", libver=layout.HDF5_VERSIONS) as file:
                        change = Transaction(
                            file,
                            disk,
                            lambda name: self._stored(name)[0],
                            lambda: self._read(self._index_in),
                            self.log,
                        )
                        yield change
                        change.finish()
                    self._close_file()
                    disk.commit()
                except BaseException:
                    self._close_file()
                    with suppress(OSError):  # The journal stays, and the next opening undoes it.
                        disk.abandon()
                    raise
            except OSError as error:
                raise ProjectError(
                    f"the change could not be saved: {error.strerror or error}",
                    self.path,
                    "All earlier work is safe. Mend the cause and try again.",
                ) from None
            self._adopt(change)

    def _adopt(self, change: Transaction) -> None:
        for name, (columns, table) in change.written.items():
            self._remember(name, columns, pd.DataFrame() if table is None else table)
            self._table_revisions[name] = self.revision + 1
        if change.signals is not None:
            self._signals = change.signals
        self.log.adopt(change.entries, change.head)
        self.revision += 1
