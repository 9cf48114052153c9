"""The header of a WFDB record.

The wfdb library drops the µ of µV, which makes it volts, and takes 7 ms a header.
"""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from overread.ecg.errors import FormatError
from overread.ecg.recording import IDENTIFIERS
from overread.formats import fields
from overread.formats.limits import EXPORT_AGAIN, MAX_LEADS
from overread.formats.text import read_text

DEFAULT_FS, DEFAULT_GAIN = 250.0, 200.0
_MOST_BASELINE = 1 << 40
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

    def beside(self, name: str) -> Path:
        """Only a file of the header's own folder, or below it, in any letter case."""
        if Path(name).anchor or ".." in Path(name).parts:
            raise FormatError(f"points outside its folder, to '{name}'", self.path, EXPORT_AGAIN)
        path = self.path.parent / name
        if path.is_file():
            return path
        for other in (name.upper(), name.lower()):
            if (self.path.parent / other).is_file():
                return self.path.parent / other
        raise FormatError(f"needs {name}, which is not beside it", self.path, "Copy both files.")


def read_header(path: Path) -> Header:
    lines = [line.strip() for line in read_text(path)[0].split("\n")]
    record, *rest = [line for line in lines if line and not line.startswith("#")]
    name, count, rate, frames, clock, day = [*record.split(), "", "", "", ""][:6]
    wanted = int(name.partition("/")[2] or count)
    if int(count) > MAX_LEADS or len(rest) < wanted:
        cause = f"claims {wanted} signals or segments, and describes {len(rest)}"
        raise FormatError(cause, path, EXPORT_AGAIN)
    rest, segmented = rest[:wanted], "/" in name
    noted = (re.fullmatch(r"#\s*(\w+):(.*)", line) for line in lines)
    return Header(
        path,
        float(rate.partition("/")[0] or DEFAULT_FS),
        int(frames or 0),
        _start(clock, day),
        [] if segmented else [_signal(line) for line in rest],
        [(line.split()[0], int(line.split()[1])) for line in rest] if segmented else [],
        fields.identifiers(**{n[1]: n[2] for n in noted if n and n[1] in IDENTIFIERS}),
    )


def _signal(line: str) -> Signal:
    file, coding, gain, _, zero, _, _, _, label = [*line.split(None, 8), *[""] * 8][:9]
    stored, scale = _CODING.fullmatch(coding), _GAIN.fullmatch(gain)
    if not stored or not scale or abs(baseline := int(scale[2] or zero or 0)) > _MOST_BASELINE:
        raise ValueError(f"the signal line '{line[:60]}'")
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
