"""Compressed samples, which Overread reads and never writes."""

import io

import numpy as np
import soundfile

from support.ecg_files import packed_bits


def lzw_packed(plain: bytes, bits: int) -> bytes:
    end, table = (1 << bits) - 1, {bytes([value]): value for value in range(256)}
    codes, phrase = [], b""
    for value in plain:
        longer = phrase + bytes([value])
        if longer not in table:
            codes.append(table[phrase])
            if len(table) < end:
                table[longer] = len(table)
            longer = longer[-1:]
        phrase = longer
    codes += [table[phrase], end] if phrase else [end]
    return packed_bits("".join(f"{code:0{bits}b}" for code in codes))


def wfdb_flac(counts, bits: int) -> bytes:
    """From a row a lead."""
    file, subtype = io.BytesIO(), {8: "PCM_S8", 16: "PCM_16", 24: "PCM_24"}[bits]
    soundfile.write(file, counts.T.astype(np.int32) << 32 - bits, 96000, subtype, format="FLAC")
    return file.getvalue()
