"""The bytes of coded signals, end to end in one dataset, and the gaps between them.

Fifty thousand ECGs as datasets of their own would make the file slow to open and to copy.
"""

import hashlib
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from overread.ecg.arrays import Ints
from overread.project.nodes import byte_spans, growable, node

HEAP = "coded_signals"
CHUNK_BYTES = 65536
_BLOCK_BYTES = 64 * CHUNK_BYTES
_SMALLEST_GAP = 64

Span = tuple[int, int]
"""An offset and a size."""


def stored_digest(file: Any, chunks: int) -> str:
    """Of the first chunks: several times as quick as reading each signal in them."""
    whole = hashlib.sha256()
    if (dataset := node(file, HEAP)) is not None:
        stop = min(chunks * CHUNK_BYTES, len(dataset))
        spans = ((at, min(_BLOCK_BYTES, stop - at)) for at in range(0, stop, _BLOCK_BYTES))
        for block in byte_spans(file, HEAP, spans):
            whole.update(block)
    return whole.hexdigest()


class Space:
    """The gaps between signals. They are used first, so that re-analysis does not grow the file."""

    def __init__(self, named: Callable[[], tuple[Ints, Ints]]) -> None:
        """`named` gives the offsets and sizes of the signals that have keys."""
        self._named = named
        self.reserved: set[Span] = set()
        """Written, and waiting for a key. After a kill they are gaps again."""
        self._gaps: list[tuple[int, int]] | None = None
        """Each one's size and offset, the smallest first."""

    def release(self, spans: Iterable[Span]) -> None:
        """They are no longer reserved, and the gaps are to be found anew."""
        self.reserved.difference_update(spans)
        self._gaps = None

    def _find_gaps(self, end: int) -> list[tuple[int, int]]:
        waiting = np.array(list(self.reserved), np.int64).reshape(-1, 2)
        used = np.concatenate([np.column_stack(self._named()), waiting])
        offsets, sizes = used[np.argsort(used[:, 0], kind="stable")].T
        starts = np.append(0, np.maximum.accumulate(offsets + sizes))
        gaps = np.append(offsets, end) - starts
        useful = gaps >= _SMALLEST_GAP
        return sorted(zip(gaps[useful].tolist(), starts[useful].tolist(), strict=True))

    def take(self, size: int, end: int) -> int | None:
        """The offset of the smallest gap that fits, in a heap of this length."""
        if self._gaps is None:
            self._gaps = self._find_gaps(end)
        if (place := bisect_left(self._gaps, (size, 0))) == len(self._gaps):
            return None
        room, offset = self._gaps.pop(place)
        if room - size >= _SMALLEST_GAP:
            insort(self._gaps, (room - size, offset + size))
        return offset


class HeapWriter:
    """One commit's. What goes at the end is gathered, since each call of HDF5 is slow."""

    def __init__(self, file: Any, space: Space) -> None:
        self._dataset = node(file, HEAP) or growable(file, HEAP, np.uint8, CHUNK_BYTES)
        self._space, self._end = space, len(self._dataset)
        self._gathered = bytearray()

    def write(self, data: bytes) -> int:
        """Gives the offset."""
        if (offset := self._space.take(len(data), self._end)) is not None:
            self._dataset[offset : offset + len(data)] = np.frombuffer(data, np.uint8)
            return offset
        offset = self._end + len(self._gathered)
        self._gathered += data
        if len(self._gathered) >= _BLOCK_BYTES:
            self.flush()
        return offset

    def flush(self) -> None:
        """Before the commit ends."""
        if self._gathered:
            first, self._end = self._end, self._end + len(self._gathered)
            self._dataset.resize((self._end,))
            self._dataset[first:] = np.frombuffer(self._gathered, np.uint8)
            self._gathered = bytearray()
