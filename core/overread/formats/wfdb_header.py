"""The header of a WFDB record."""

import os
import re
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import filterfalse
from pathlib import Path, PureWindowsPath

import numpy as np

from overread.ecg.errors import FormatError
from overread.ecg.recording import IDENTIFIERS
from overread.formats import fields
from overread.formats.limits import EXPORT_AGAIN, MAX_LEADS
from overread.formats.text import read_text

DEFAULT_FS, DEFAULT_GAIN = 250.0, 200.0
_MOST_BASELINE = 1 << 40
_LAST_BEAT_CODE, _SHORTEST_CYCLE = 13, 25
_READ_BESIDE = "It names a folder that is not there, so the samples beside it are read."
_RECORD_RATE = re.compile(r"\S+\s+\d+\s*(\d+\.?\d*|\.\d+)?")
_NOTED = re.compile(r"#\s*(\w+):(.*)")
_CODING = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]*)(?:\((-?\d+)\))?(?:/(.*))?")


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    counts_per_unit: float
    baseline: int
    unit: str
    label: str
    initial: str
    """As it is written: only a file of differences needs it to be a number."""


@dataclass(frozen=True)
class Header:
    path: Path
    frames_per_s: float
    frames: int
    """0 where the header leaves it to the files' sizes."""
    start: datetime | None
    signals: list[Signal]
    segments: list[tuple[str, int]]
    identifiers: dict[str, str]
    warnings: tuple[str, ...] = ()

    def beside(self, name: str) -> Path:
        """Only a file of the header's own folder, or below it, in any letter case."""
        if _is_outside(name):
            raise FormatError(f"points outside its folder, to '{name}'", self.path, EXPORT_AGAIN)
        if found := _in_folder(self.path.parent, name):
            return found
        if not os.path.isdir(self.path.parent / Path(name).parent):
            cause = f"names the folder {Path(name).parent}, which is not there"
            raise FormatError(cause, self.path, f"Put {Path(name).name} beside it.")
        raise FormatError(f"needs {name}, which is not beside it", self.path, "Copy both files.")


def _is_bare(name: str) -> bool:
    """Nearly every name is, and needs none of the slower tests."""
    return name != ".." and not {"/", "\\", ":"}.intersection(name)


def _is_outside(name: str) -> bool:
    if _is_bare(name):
        return False
    return bool(PureWindowsPath(name).anchor) or ".." in PureWindowsPath(name).parts


def _in_folder(folder: Path, name: str) -> Path | None:
    spellings = (folder / each for each in (name, name.upper(), name.lower()))
    return next(filter(os.path.isfile, spellings), None)


def _lines(path: Path) -> tuple[list[str], list[str]]:
    """Those that describe the record, and the comments."""
    lines = [line.strip() for line in read_text(path)[0].split("\n")]
    comments = [line for line in lines if line.startswith("#")]
    return [line for line in lines if line and not line.startswith("#")], comments


def frame_rate(path: Path) -> float:
    """From a header that may describe no signal, as those of beat annotations alone do."""
    described, _ = _lines(path)
    record = _RECORD_RATE.match(described[0]) if described else None
    if not record:
        raise FormatError("has a damaged WFDB header", path, EXPORT_AGAIN)
    return float(record[1] or DEFAULT_FS)


def read_header(path: Path) -> Header:
    (record, *rest), comments = _lines(path)
    name, count, rate, frames, clock, day = [*record.split(), "", "", "", ""][:6]
    # A slash may also follow a folder. A segment, unlike a file of samples, has no ending.
    counted = re.fullmatch(r"[^/]+/(\d+)", name)
    segmented = counted and not (rest and "." in rest[0].split()[0])
    wanted = int(counted[1] if counted and segmented else count)
    if int(count) > MAX_LEADS or len(rest) < wanted:
        cause = f"claims {wanted} signals or segments, and describes {len(rest)}"
        raise FormatError(cause, path, EXPORT_AGAIN)
    if not wanted:
        cause = "describes no signal, as in a record that has only beat annotations"
        raise FormatError(cause, path, "Choose a record with samples.")
    signals, warnings = ([], []) if segmented else _signals(path, rest, wanted)
    noted = map(_NOTED.fullmatch, comments)
    return Header(
        path,
        float(rate.partition("/")[0] or DEFAULT_FS),
        int(frames or 0),
        _start(clock, day),
        signals,
        [(line.split()[0], int(line.split()[1])) for line in rest[:wanted]] if segmented else [],
        fields.identifiers(**{n[1]: n[2] for n in noted if n and n[1] in IDENTIFIERS}),
        tuple(warnings),
    )


def _signals(path: Path, lines: list[str], count: int) -> tuple[list[Signal], list[str]]:
    """With warnings. Signals beyond the count are kept if they share a file with the others."""
    signals, warnings = [_signal(line) for line in lines[:count]], []
    files = dict.fromkeys(each.file for each in signals)
    if further := [line for line in lines[count:MAX_LEADS] if line.split()[0] in files]:
        signals += map(_signal, further)
        warnings.append(f"It lists {len(signals)} signals, and not the {count} that it claims.")
    for name in filterfalse(_is_bare, files):
        bare = PureWindowsPath(name).name
        is_found = not _is_outside(name) and _in_folder(path.parent, name)
        if bare != name and not is_found and _in_folder(path.parent, bare):
            signals = [replace(each, file=bare) if each.file == name else each for each in signals]
            warnings.append(_READ_BESIDE)
    return signals, warnings


def is_wfdb_annotations(head: bytes, end: bytes) -> bool:
    """From a file's first bytes, and its last two.

    They have no signature: but most of their words are a beat's code and a cycle's length.
    """
    words = np.frombuffer(head, "<u2", len(head) // 2)
    if len(words) < 3 or end != b"\0\0":
        return False
    codes, steps = words >> 10, words & 1023
    is_beat = (codes >= 1) & (codes <= _LAST_BEAT_CODE) & (steps >= _SHORTEST_CYCLE)
    return bool(np.bincount(codes[is_beat], minlength=1).max() > 0.4 * len(words))


def _signal(line: str) -> Signal:
    file, coding, gain, _, zero, initial, _, _, label = [*line.split(None, 8), *[""] * 8][:9]
    stored, scale = _CODING.fullmatch(coding), _GAIN.fullmatch(gain)
    if not stored or not scale or abs(baseline := int(scale[2] or zero or 0)) > _MOST_BASELINE:
        raise FormatError(f"has a damaged signal line: {line[:60]!a}", remedy=EXPORT_AGAIN)
    return Signal(
        file,
        int(stored[1]),
        int(stored[2] or 1) or 1,
        int(stored[3] or 0),
        int(stored[4] or 0),
        float(scale[1] or 0) or DEFAULT_GAIN,
        baseline,
        scale[3] or "mV",
        label,
        initial,
    )


def _start(clock: str, day: str) -> datetime | None:
    """Day first. The clock may lack its hours and minutes."""
    if not re.fullmatch(r"(\d+:){0,2}\d+(\.\d*)?", clock):
        return None
    whole, _, fraction = clock.partition(".")
    time_of_day = [0, 0, *map(int, whole.split(":"))][-3:]
    date = map(int, day.split("/")[::-1]) if re.fullmatch(r"\d+/\d+/\d+", day) else ()
    found = fields.moment(*date, *time_of_day) or fields.undated(*time_of_day)
    return found and found + timedelta(seconds=float(f"0.{fraction}"))
