"""Lempel-Ziv-Welch compression with codes of one width, as Philips uses it."""

import numpy as np

_BYTES = [bytes([value]) for value in range(256)]


def expanded(data: bytes, bits: int, most: int) -> bytes:
    """Codes are packed from the highest bit, and the one of all ones ends them.

    Raises ValueError for a code that stands for nothing yet, or for over `most` bytes.
    """
    # Each code gives at least a byte, so later ones cannot matter.
    count = min(8 * len(data) // bits, most + 1)
    digits = np.unpackbits(np.frombuffer(data, np.uint8), count=count * bits)
    codes = digits.reshape(count, bits) @ (1 << np.arange(bits)[::-1])
    end, table = (1 << bits) - 1, list(_BYTES)
    whole, last = bytearray(), b""
    for code in codes.tolist():
        if code == end:
            break
        if code < len(table):
            phrase = table[code]
        elif code == len(table) and last:
            phrase = last + last[:1]  # The entry that this very code completes.
        else:
            raise ValueError("an LZW code stands for nothing")
        if last and len(table) < end:
            table.append(last + phrase[:1])
        whole += phrase
        last = phrase
        if len(whole) > most:
            raise ValueError("LZW data is too long")
    return bytes(whole)
