"""Transactions for a library that has none.

h5py writes to a `JournalledFile`, which keeps changed pages in memory. Before a page reaches the
project, its old bytes are synced to a side journal. Emptying the journal is the commit; a journal
found on opening is rolled back.

An empty journal is then deleted, but nothing depends on that: a virus scanner can forbid the
deletion, whereas it cannot stop a write to a file that we have open.
"""

import io
import os
import struct
import sys
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from overread.ecg.held_files import patiently

PAGE_BYTES = 4096
SPILL_BYTES = 32 << 20
_TIDYING = 0.4
"""The share of the usual wait that deleting an empty journal is worth."""
_MAGIC = b"OVRJRNL1"
_CRC = struct.Struct("<I")
_NUMBER = struct.Struct("<Q")


def journal_path(project: Path) -> Path:
    return project.with_name(f"{project.name}-journal")


def is_mid_change(project: Path) -> bool:
    """Whether a transaction is writing, or was interrupted."""
    try:
        return journal_path(project).stat().st_size > 0
    except FileNotFoundError:
        return False


def delete_journal(project: Path) -> None:
    """Of a project that needs none. One that stays is deleted at the next commit or opening."""
    with suppress(OSError):
        patiently(journal_path(project).unlink, share=_TIDYING)


def _with_crc(record: bytes) -> bytes:
    return record + _CRC.pack(zlib.crc32(record))


def _read_checked(file: io.FileIO, size: int) -> bytes | None:
    record = file.read(size + _CRC.size)
    return record[:size] if len(record) > size and record == _with_crc(record[:size]) else None


def _write_all(file: io.FileIO, data: bytes | bytearray) -> None:
    view = memoryview(data)
    while view:
        view = view[file.write(view) :]


def sync_folder(folder: Path) -> None:
    """Make a file's creation or deletion durable. Windows has no such call, and needs none."""
    if sys.platform != "win32":
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


def _cut(file: io.FileIO, size: int) -> None:
    patiently(file.truncate, size)  # Windows refuses while a scanner has the file mapped.
    os.fsync(file.fileno())


def _undo(journal: io.FileIO, file: io.FileIO) -> None:
    journal.seek(0)
    # A torn record was never synced, so the page that it guards was never overwritten.
    header = _read_checked(journal, len(_MAGIC) + _NUMBER.size)
    if header and header.startswith(_MAGIC):
        (size,) = _NUMBER.unpack_from(header, len(_MAGIC))
        patiently(file.truncate, size)
        while record := _read_checked(journal, _NUMBER.size + PAGE_BYTES):
            offset = _NUMBER.unpack_from(record)[0] * PAGE_BYTES
            file.seek(offset)
            _write_all(file, record[_NUMBER.size :][: size - offset])
        os.fsync(file.fileno())


def roll_back(project: Path) -> None:
    """Undo an unfinished transaction, if there is one. The caller holds the lock."""
    if not is_mid_change(project):
        return
    path = journal_path(project)
    with patiently(io.FileIO, path) as journal, patiently(io.FileIO, project, "r+") as file:
        _undo(journal, file)
    patiently(path.unlink)
    sync_folder(project.parent)


class JournalledFile(io.RawIOBase):
    """One transaction's view of the project. End it with `commit` or `abandon`."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._file = patiently(io.FileIO, path, "r+")
        self._size = self._committed_size = self._file.seek(0, os.SEEK_END)
        self._position = 0
        self._dirty: dict[int, bytearray] = {}
        self._saved: set[int] = set()
        self._journal: io.FileIO | None = None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._size)[whence]
        return self._position

    def tell(self) -> int:
        return self._position

    def truncate(self, size: int | None = None) -> int:
        self._size = self._position if size is None else size
        return self._size

    def readinto(self, buffer: Any) -> int:
        view = memoryview(buffer).cast("B")
        for number, start, piece in self._pieces(view):
            piece[:] = (self._dirty.get(number) or self._stored(number))[start : start + len(piece)]
        return len(view)

    def write(self, data: Any) -> int:
        view = memoryview(data).cast("B")
        for number, start, piece in self._pieces(view):
            if number not in self._dirty:
                whole = len(piece) == PAGE_BYTES
                self._dirty[number] = bytearray(PAGE_BYTES if whole else self._stored(number))
            self._dirty[number][start : start + len(piece)] = piece
        self._size = max(self._size, self._position)
        return len(view)

    def _pieces(self, view: memoryview) -> list[tuple[int, int, memoryview]]:
        """Cut a transfer at page boundaries, and move past it."""
        pieces = []
        while view:
            number, start = divmod(self._position, PAGE_BYTES)
            piece, view = view[: PAGE_BYTES - start], view[PAGE_BYTES - start :]
            pieces.append((number, start, piece))
            self._position += len(piece)
        return pieces

    def _stored(self, number: int) -> bytes:
        self._file.seek(number * PAGE_BYTES)
        return self._file.read(PAGE_BYTES).ljust(PAGE_BYTES, b"\0")

    def spill_if_large(self) -> None:
        """Bound memory. Called between h5py's calls, so that h5py never meets a full disk."""
        if len(self._dirty) * PAGE_BYTES > SPILL_BYTES:
            self._spill(set(self._dirty))

    def _spill(self, doomed: set[int]) -> None:
        is_new = self._journal is None
        if self._journal is None:
            self._journal = patiently(io.FileIO, journal_path(self._path), "w+")
            _write_all(self._journal, _with_crc(_MAGIC + _NUMBER.pack(self._committed_size)))
        for number in sorted(doomed - self._saved):
            if number * PAGE_BYTES < self._committed_size:
                _write_all(self._journal, _with_crc(_NUMBER.pack(number) + self._stored(number)))
                self._saved.add(number)
        os.fsync(self._journal.fileno())
        if is_new:
            sync_folder(self._path.parent)
        for number in sorted(self._dirty):
            self._file.seek(number * PAGE_BYTES)
            _write_all(self._file, self._dirty[number])
        self._dirty.clear()

    def commit(self) -> None:
        cut_off = range(self._size // PAGE_BYTES, -(-self._committed_size // PAGE_BYTES))
        self._spill({*self._dirty, *cut_off})
        _cut(self._file, self._size)
        self._end()

    def abandon(self) -> None:
        """Through the files that are open, which no other program can have taken meanwhile."""
        try:
            if self._journal is not None:
                _undo(self._journal, self._file)
            self._end()
        finally:
            self._close_files()

    def _end(self) -> None:
        if self._journal is None:
            return
        _cut(self._journal, 0)
        self._close_files()
        delete_journal(self._path)

    def _close_files(self) -> None:
        self._file.close()
        if self._journal is not None:
            self._journal.close()
            self._journal = None
