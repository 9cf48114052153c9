"""Code a float32 signal in few bytes, and read it back bit for bit.

Each row becomes whole numbers: its counts where it lies on a grid, and otherwise its own bits.
What the counts do not give back exactly, such as a gap, is kept as a correction. So a poor choice
here costs space and never a sample. docs/project-file.md gives the layout, which must not change.
"""

import zlib
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from overread.ecg.arrays import Floats
from overread.project.grids import Grid, grid_of
from overread.project.tables import digest

Words = NDArray[np.int32]

_BITS, _COUNTS, _LIMB_COUNTS, _DERIVED = range(4)
"""How a row is kept. Limb counts are less what I and II predict, and a derived row is absent."""
_LIMBS = {2: (-2, 2), 3: (-1, -1), 4: (2, -1), 5: (-1, 2)}
"""By row in the standard order: III, aVR, aVL and aVF in halves of I and of II."""
_ROW = np.dtype([("kind", "u1"), ("step", "<f8"), ("origin", "<f8")])
_HEAD_BYTES = 3
"""How often differences were taken, then how many byte planes those and the corrections have."""
_MOST_OWN_GRIDS = 32
_JUDGED_SAMPLES = 512


class Coded(NamedTuple):
    """A signal as the project stores it."""

    data: bytes
    rows: int
    columns: int
    checksum: str
    """Of the float32 values, so that it does not depend on their coding."""


def _derived(signal: Floats, row: int) -> Floats:
    of_i, of_ii = (np.float32(halves / 2) for halves in _LIMBS[row])
    lead: Floats = of_i * signal[0] + of_ii * signal[1]
    lead[np.isnan(lead)] = np.nan  # Processors differ in which NaN a sum gives.
    return lead


def _predicted(numbers: Words, row: int) -> Words:
    of_i, of_ii = _LIMBS[row]
    counts: Words = (of_i * numbers[0] + of_ii * numbers[1]) >> 1
    return counts


def _bits(numbers: Words, layout: NDArray[Any]) -> Words:
    """Of the samples that the numbers stand for, before any correction."""
    bits = numbers.copy()
    for row in np.flatnonzero(layout["kind"] != _BITS):
        samples = numbers[row] * layout["step"][row]
        if origin := layout["origin"][row]:
            samples += origin
        bits[row].view(np.float32)[:] = samples
    return bits


def _differences(numbers: Words) -> Words:
    """The first of each row stays. They wrap around, as their sums do."""
    differences = numbers.copy()
    differences[:, 1:] -= numbers[:, :-1]
    return differences


def _cost(numbers: Words) -> float:
    """About the bits that their differences take, from a stretch in the middle."""
    middle = numbers.shape[-1] // 2
    steps = np.diff(numbers[..., max(middle - _JUDGED_SAMPLES, 0) : middle + _JUDGED_SAMPLES])
    return float(np.log2(np.abs(steps.astype(np.float32)) + 1).sum())


def _planes(words: Words, least: int) -> list[bytes]:
    """The lowest byte of every word, then the next, for as long as any is not zero."""
    unsigned = words.view(np.uint32)
    count = max((int(unsigned.max(initial=0)).bit_length() + 7) // 8, least)
    return [(unsigned >> 8 * n if n else unsigned).astype(np.uint8).tobytes() for n in range(count)]


def _joined(planes: NDArray[np.uint8]) -> Words:
    words: NDArray[np.uint32] = planes[-1].astype(np.uint32)
    for plane in planes[-2::-1]:
        words <<= 8
        words |= plane
    return words.view(np.int32)


def _grids(signal: Floats) -> list[Grid | None]:
    """Leads nearly always share one, which is quicker to find."""
    shared = grid_of(signal)
    if shared or len(signal) > _MOST_OWN_GRIDS:
        return [shared] * len(signal)
    return [grid_of(lead) for lead in signal]


def _as_numbers(signal: Floats) -> tuple[Words, NDArray[Any]]:
    """With the layout of these rows."""
    numbers, layout = signal.view(np.int32).copy(), np.zeros(len(signal), _ROW)
    for row, grid in enumerate(_grids(signal)):
        if grid:
            numbers[row], layout[row] = grid.counts(signal[row]), (_COUNTS, *grid)
    return numbers, layout


@np.errstate(all="ignore")
def encode(signal: Floats) -> Coded:
    """Any two-dimensional array, as float32."""
    values = np.ascontiguousarray(signal, np.float32)
    rows, columns = values.shape
    layout, limbs = np.zeros(rows, _ROW), [row for row in _LIMBS if row < rows]
    for row in limbs:
        if _derived(values, row).tobytes() == values[row].tobytes():
            layout["kind"][row] = _DERIVED
    kept = np.flatnonzero(layout["kind"] != _DERIVED)
    samples = values[kept]
    numbers, layout[kept] = _as_numbers(samples)
    corrections = _bits(numbers, layout[kept]) ^ samples.view(np.int32)
    for row in limbs:
        if (layout["kind"][[0, 1, row]] == _COUNTS).all():
            place = np.searchsorted(kept, row)
            rest = numbers[place] - _predicted(numbers, row)
            if _cost(rest) < _cost(numbers[place]):
                numbers[place], layout["kind"][row] = rest, _LIMB_COUNTS
    order, differences = 1, _differences(numbers)
    if _cost(differences) < _cost(numbers):
        order, differences = 2, _differences(differences)
    # The sign goes to the lowest bit, so that small differences have zeros in their upper bytes.
    planes = _planes((differences << 1) ^ (differences >> 31), 1)
    corrected = _planes(corrections, 0)
    head = bytes([order, len(planes), len(corrected)]) + layout.tobytes()
    return Coded(_deflated([head, *planes, *corrected]), rows, columns, digest(values))


def _deflated(parts: list[bytes]) -> bytes:
    """Each part gets codes of its own. A search for repeats would be slower, and gain nothing."""
    deflater = zlib.compressobj(1, memLevel=7, strategy=zlib.Z_RLE)
    blocks = [deflater.compress(part) + deflater.flush(zlib.Z_BLOCK) for part in parts]
    return b"".join([*blocks, deflater.flush()])


def _inflated(data: bytes, most: int) -> bytes:
    inflater = zlib.decompressobj()
    try:
        raw = inflater.decompress(data, most + 1)
    except (zlib.error, OverflowError):
        raise ValueError("the bytes cannot be inflated") from None
    if not inflater.eof or inflater.unused_data or len(raw) < _HEAD_BYTES:
        raise ValueError("the bytes do not end with their stream")
    return raw


@np.errstate(all="ignore")
def decode(data: bytes, rows: int, columns: int) -> Floats:
    """Raises ValueError for what `encode` cannot have made. The caller checks the checksum."""
    if min(rows, columns) < 0:
        raise ValueError("the shape is negative")
    planes_from = _HEAD_BYTES + rows * _ROW.itemsize
    raw = _inflated(data, planes_from + 8 * rows * columns)
    order, planes, corrected = raw[:_HEAD_BYTES]
    layout = np.frombuffer(raw[_HEAD_BYTES:planes_from], _ROW).reshape(rows)
    kinds = layout["kind"]
    limbs = np.flatnonzero(kinds > _COUNTS).tolist()
    is_known = order in (1, 2) and 1 <= planes <= 4 and corrected <= 4
    if not is_known or (kinds > _DERIVED).any() or not set(limbs) <= set(_LIMBS):
        raise ValueError("the coding is unknown")
    kept = np.flatnonzero(kinds != _DERIVED)
    # This fails unless every sample has a byte, so a false shape cannot claim memory.
    stored = np.frombuffer(raw, np.uint8, offset=planes_from)
    stored = stored.reshape(planes + corrected, len(kept), columns)
    folded = _joined(stored[:planes])
    numbers = (folded.view(np.uint32) >> 1).view(np.int32) ^ -(folded & 1)
    for _ in range(order):
        np.cumsum(numbers, axis=1, dtype=np.int32, out=numbers)
    for row in limbs:
        if kinds[row] == _LIMB_COUNTS:
            numbers[np.searchsorted(kept, row)] += _predicted(numbers, row)
    bits = _bits(numbers, layout[kept])
    if corrected:
        bits ^= _joined(stored[planes:])
    signal = np.empty((rows, columns), np.float32)
    signal[kept] = bits.view(np.float32)
    for row in limbs:
        if kinds[row] == _DERIVED:
            signal[row] = _derived(signal, row)
    return signal
