"""The changes of one commit."""

import json
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any, NamedTuple, Protocol

import pandas as pd

from overread.ecg.arrays import Floats
from overread.ecg.recording import Recording
from overread.project import layout, tables, waveforms
from overread.project.audit import About, Appended, AuditLog, Change, Entry
from overread.project.coding import Coded, encode
from overread.project.heap import HeapWriter, Space
from overread.project.journal import JournalledFile
from overread.project.migration import is_migrated, migrated
from overread.project.nodes import node
from overread.project.signals import INDEX_TABLE, Extent, Moved, SignalIndex
from overread.project.turns import Interrupted

_revisions = count(1)


class Committed(Protocol):
    """The project, as changes see it."""

    log: AuditLog
    format_version: int

    def stored(self, name: str) -> tables.Stored: ...
    def table_revision(self, name: str) -> int: ...
    def signal_index(self) -> SignalIndex: ...


class TableChange(NamedTuple):
    rewrite: tables.Rewrite | None
    """None drops the table."""
    table: pd.DataFrame | None
    """As it will be read, where that is at hand."""
    revision: int


class Changes:
    """Tables and signals' keys as they are to be. Working them out is slow, and needs no lock."""

    def __init__(self, project: Committed, pause: tables.Pause = tables.no_pause) -> None:
        self._project, self._pause = project, pause
        self.tables: dict[str, TableChange] = {}
        self.signals: dict[str, Extent | None] = {}
        self.moved_signals: Moved | None = None
        self._based_on: dict[str, int] = {}

    def depend_on(self, name: str) -> None:
        """Before reading a table that these changes follow from."""
        self._based_on.setdefault(name, self._project.table_revision(name))

    @property
    def is_outdated(self) -> bool:
        """Whether a table that they follow from has changed since."""
        return any(self._project.table_revision(n) != was for n, was in self._based_on.items())

    def written(self, name: str) -> tables.Stored:
        """A table's columns, with these changes."""
        if name not in self.tables:
            return self._project.stored(name)
        rewrite = self.tables[name].rewrite
        return rewrite.new if rewrite else tables.NOTHING

    def put_table(self, name: str, table: pd.DataFrame) -> None:
        """Replace a table. Columns hold numbers, booleans or text; the index is not kept."""
        columns = tables.encode(table, self._pause)
        as_read = table.reset_index(drop=True)
        for column, values in columns.items():
            if values.dtype.kind == "S":
                self._pause()
                as_read[column] = as_read[column].fillna("").astype(str)
        self.put_columns(name, columns, as_read)

    def put_columns(
        self, name: str, columns: tables.Columns, table: pd.DataFrame | None = None
    ) -> None:
        self.depend_on(name)
        owner = None if table is None else table.copy(deep=False)
        rewrite = tables.plan(self._project.stored(name), columns, self._pause, owner)
        self.tables[name] = TableChange(rewrite, table, next(_revisions))

    def drop_table(self, name: str) -> None:
        self.tables[name] = TableChange(None, None, next(_revisions))

    def name_signal(self, key: str, extent: Extent) -> None:
        """Give a key to samples that `Transaction.put_samples` has stored."""
        self.signals[key] = extent

    def drop_signal(self, key: str) -> None:
        self.signals[key] = None

    def index_signals(self) -> None:
        """After the last change to a signal."""
        if self.signals and self.moved_signals is None:
            self.depend_on(INDEX_TABLE)
            columns, self.moved_signals = self._project.signal_index().changed(self.signals)
            self.put_columns(INDEX_TABLE, columns)


class Foreseen:
    """Stands in for a project, with the tables that it will have after some changes."""

    def __init__(self, project: Any, changes: Changes) -> None:
        self._project, self._tables = project, changes.tables
        # What is cached under the project's revision must never pass for this, nor the reverse.
        self.revision = -next(_revisions)

    def table(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            return self._project.table(name)
        table = self._tables[name].table
        return pd.DataFrame() if table is None else table

    def table_revision(self, name: str) -> int:
        change = self._tables.get(name)
        return change.revision if change else int(self._project.table_revision(name))

    def __getattr__(self, name: str) -> Any:
        return getattr(self._project, name)


class Transaction(Changes):
    """Given by `Project.transaction`. All of its changes reach the disk, or none."""

    def __init__(
        self, project: Committed, file: Any, disk: JournalledFile, space: Space, pause: tables.Pause
    ) -> None:
        super().__init__(project, pause)
        self._file, self._disk, self._space = file, disk, space
        self._heap: HeapWriter | None = None
        self.entries: list[Entry] = []
        self.appended: Appended | None = None
        self.unlisted: list[Extent] = []

    @property
    def is_empty(self) -> bool:
        return not (self.tables or self.signals or self.entries or self.unlisted)

    def include(self, changes: Changes) -> None:
        """Raises `Interrupted` where they are outdated."""
        if changes.is_outdated:
            raise Interrupted
        self.tables |= changes.tables
        self.signals, self.moved_signals = changes.signals, changes.moved_signals

    def _write_samples(self, key: str, signal: Coded) -> Extent:
        known = self._project.signal_index().extent(key)
        if known and (known.rows, known.columns, known.checksum) == signal[1:]:
            return known
        self._heap = self._heap or HeapWriter(self._file, self._space)
        offset = self._heap.write(signal.data)
        self._disk.spill_if_large()
        return Extent(offset, signal.rows, signal.columns, signal.checksum, len(signal.data))

    def put_signal(self, key: str, signal: Floats) -> None:
        """Store a two-dimensional array as float32."""
        self.name_signal(key, self._write_samples(key, encode(signal)))

    def put_samples(self, key: str, signal: Coded) -> Extent:
        """The bulk of `put_signal`, ahead of the commit that calls `name_signal`."""
        self._pause()
        self.unlisted.append(self._write_samples(key, signal))
        return self.unlisted[-1]

    def put_waveform(self, key: str, recording: Recording) -> Iterator[float]:
        """Pack a whole recording. Run it to its end; it yields the share done."""
        checksums: list[int] = []
        listed = tables.decode(self.written(waveforms.LISTING).columns).to_dict("records")
        for share in waveforms.write(self._file, key, recording, checksums):
            self._disk.spill_if_large()
            yield share
        self.put_table(waveforms.checksum_table(key), pd.DataFrame({"crc32": checksums}))
        row = {
            "key": key,
            "leads": json.dumps(recording.leads),
            "fs": recording.fs,
            "samples": recording.n_samples,
            "start": recording.start.isoformat() if recording.start else "",
        }
        self.put_table(waveforms.LISTING, pd.DataFrame([*listed, row]))

    def record(self, changes: Iterable[Change], about: About) -> list[Entry]:
        """Add this commit's one step to the audit log."""
        if self.entries:
            raise ValueError("a commit holds one step")
        self.entries = self._project.log.draft(changes, about)
        return self.entries

    def index_log(self) -> None:
        """Let the next opening skip the entries that are committed so far."""
        for name, columns in self._project.log.whole_index().tables.items():
            self.put_columns(name, columns)

    def _migrate(self) -> None:
        for name in filter(is_migrated, tables.names(self._file)):
            if name not in self.tables:
                self.put_columns(name, migrated(name, self._project.stored(name).columns))

    def finish(self) -> None:
        if self.is_empty:
            return
        log, is_old = self._project.log, self._project.format_version < layout.FORMAT_VERSION
        if is_old:
            self._migrate()
        if self._heap:
            self._heap.flush()
        self.index_signals()
        for name, change in self.tables.items():
            if change.rewrite:
                tables.write(self._file, name, change.rewrite, self._pause)
            elif node(self._file, f"tables/{name}") is not None:
                del self._file[f"tables/{name}"]
            self._disk.spill_if_large()
        if self.entries:
            self.appended = log.write(self._file, self.entries)
        if self.entries or is_old:
            layout.note_format(self._file, len(log) + len(self.entries))
        self._pause()
