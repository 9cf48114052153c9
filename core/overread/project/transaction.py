"""The changes of one commit."""

import json
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any

import pandas as pd

from overread.ecg.arrays import Floats
from overread.ecg.recording import Recording
from overread.project import layout, tables, waveforms
from overread.project.audit import AuditLog, Change, Entry
from overread.project.journal import JournalledFile
from overread.project.nodes import node, required
from overread.project.signals import INDEX_TABLE, SignalIndex


class Transaction:
    """Given by `Project.transaction`. All of its changes reach the disk, or none."""

    def __init__(
        self,
        file: Any,
        disk: JournalledFile,
        committed: Callable[[str], tables.Columns],
        index: Callable[[], SignalIndex],
        log: AuditLog,
    ) -> None:
        self._file, self._disk, self._committed, self._index = file, disk, committed, index
        self._log = log
        self.written: dict[str, tuple[tables.Columns, pd.DataFrame | None]] = {}
        self.signals: SignalIndex | None = None
        self.entries: list[Entry] = []
        self.head = log.head

    def _columns(self, name: str) -> tables.Columns:
        return self.written[name][0] if name in self.written else self._committed(name)

    def put_table(self, name: str, table: pd.DataFrame) -> None:
        """Replace a table. Columns hold numbers, booleans or text; the index is not kept."""
        columns = tables.encode(table)
        tables.write(self._file, name, self._columns(name), columns)
        texts = [column for column, values in columns.items() if values.dtype.kind == "S"]
        as_read = table.reset_index(drop=True).copy()
        for column in texts:
            as_read[column] = as_read[column].fillna("").astype(str)
        self.written[name] = (columns, as_read)
        self._disk.spill_if_large()

    def drop_table(self, name: str) -> None:
        if node(self._file, f"tables/{name}") is not None:
            del self._file[f"tables/{name}"]
        self.written[name] = ({}, None)

    @cached_property
    def _heap(self) -> Any:
        return required(self._file, "signals")

    def _own_signals(self) -> SignalIndex:
        if self.signals is None:
            self.signals = self._index().copy()
        return self.signals

    def put_signal(self, key: str, signal: Floats) -> None:
        """Store a two-dimensional array as float32."""
        self._own_signals().write(self._heap, key, signal)
        self._disk.spill_if_large()

    def drop_signal(self, key: str) -> None:
        self._own_signals().drop(key)

    def put_waveform(self, key: str, recording: Recording) -> Iterator[float]:
        """Pack a whole recording. Run it to its end; it yields the share done."""
        checksums: list[int] = []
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
        listed = tables.decode(self._columns(waveforms.LISTING)).to_dict("records")
        self.put_table(waveforms.LISTING, pd.DataFrame([*listed, row]))

    def record(
        self, changes: Iterable[Change], user: str, action: str, reason: str = ""
    ) -> list[Entry]:
        """Add one step to the audit log."""
        entries = self._log.draft(changes, self.entries, user, action, reason)
        self.entries += entries
        return entries

    def finish(self) -> None:
        if self.signals is not None:
            self.put_table(INDEX_TABLE, self.signals.to_table())
        if self.entries:
            self.head = self._log.write(self._file, self.entries)
            layout.note_log_length(self._file, len(self._log.entries) + len(self.entries))
