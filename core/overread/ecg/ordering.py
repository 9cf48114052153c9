"""Names in the order that people expect: `30 mg` before `100 mg`."""

import re

import numpy as np

from overread.ecg.arrays import runs

_LEADING_ZEROS = re.compile(rb"0(?<!\d0)0*(?=\d)")


def _natural_keys(texts: list[str]) -> list[bytes]:
    """Each number follows its count of digits. All texts at once: one by one is much slower."""
    joined = "\0".join([text.replace("\0", "") for text in texts]).casefold()
    raw = np.frombuffer(_LEADING_ZEROS.sub(b"", joined.encode(errors="replace")), np.uint8)
    first, stop = runs((raw >= ord("0")) & (raw <= ord("9"))).T
    counts = np.column_stack([np.full(len(first), ord("0")), (stop - first).clip(max=255)])
    return np.insert(raw, first.repeat(2), counts.ravel()).tobytes().split(b"\0")


def natural_order(texts: list[str]) -> list[int]:
    """The texts' places, from the first to the last."""
    try:
        order: list[int] = np.argsort([float(text or 0) for text in texts], kind="stable").tolist()
    except ValueError:
        order = sorted(range(len(texts)), key=_natural_keys(texts).__getitem__)
    return order
