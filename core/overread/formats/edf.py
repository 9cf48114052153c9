"""EDF, EDF+ and their 24-bit form, BDF.

Not through edfio: it maps the file into memory, so a file that is cut short or a drive that drops
out would end the process, and it joins the records of EDF+D across their gaps.
"""

import re
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import cache
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

from overread.ecg.errors import FormatError
from overread.ecg.leads import distinct
from overread.ecg.recording import Recording
from overread.formats import fields
from overread.formats.channels import choose, commonest, cut_short, microvolts
from overread.formats.frames import PACKED_24, Frames, Piece, Scale, Stitched, at_rate
from overread.formats.limits import EXPORT_AGAIN, check_shape, checked_gain

_BLOCK_BYTES = 256
_BDF = 0xFF
_SIGNAL_FIELDS = {
    **{"label": 16, "transducer": 80, "unit": 8, "low": 8, "high": 8},
    **{"low_count": 8, "high_count": 8, "filter": 80, "per_record": 8},
}
_RANGE = ("low", "high", "low_count", "high_count")
_FIRST_YEAR = 1985
_MOST_RECORD_BYTES = 64 << 20
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])")


def _signals(file: BinaryIO, count: int) -> list[dict[str, str]]:
    block = file.read(_BLOCK_BYTES * count)
    if len(block) < _BLOCK_BYTES * count:
        raise FormatError("ends inside its EDF header", remedy=EXPORT_AGAIN)
    starts = accumulate((width * count for width in _SIGNAL_FIELDS.values()), initial=0)
    layout = list(zip(_SIGNAL_FIELDS.items(), starts, strict=False))
    return [
        {name: fields.c_text(block[at + n * size :][:size]) for (name, size), at in layout}
        for n in range(count)
    ]


def _scale(signal: dict[str, str]) -> Scale | None:
    """None for a dummy channel. Counts outside the declared range are not clipped."""
    low, high, low_count, high_count = (fields.number(signal[name]) or 0.0 for name in _RANGE)
    if low == high or low_count == high_count:
        return None
    gain = (high - low) / (high_count - low_count)
    return Scale(gain * (microvolts(signal["unit"]) or 0), low_count - low / gain)


def read(path: Path) -> Recording:
    with path.open("rb") as file:
        header = file.read(_BLOCK_BYTES)
        signals = _signals(file, int(fields.c_text(header[252:256])))
        offset, value_bytes = file.tell(), 3 if header[0] == _BDF else 2
        record_s = fields.number(fields.c_text(header[244:252])) or 0.0
        widths = [int(each["per_record"]) for each in signals]
        notes = [n for n, each in enumerate(signals) if each["label"][1:] == "DF Annotations"]
        usable = [n for n, s in enumerate(signals) if widths[n] and _scale(s) and n not in notes]
        chosen, warnings = choose(
            [signals[n]["label"] for n in usable],
            [signals[n]["unit"] for n in usable],
            [widths[n] for n in usable],
            record_s,
        )
        kept, record_bytes = [usable[n] for n in chosen], sum(widths) * value_bytes
        if min(widths) < 0 or record_s <= 0 or record_bytes > _MOST_RECORD_BYTES:
            raise FormatError("claims an impossible size of data record", path, EXPORT_AGAIN)
        per_record, columns = (
            int(commonest(widths[n] for n in kept)),
            list(accumulate(widths, initial=0)),
        )
        fs = float(f"{per_record / record_s:.10g}")
        records, spare = divmod(path.stat().st_size - offset, record_bytes)
        claimed = int(fields.number(fields.c_text(header[236:244])) or -1)
        if claimed > records:
            warnings.append(cut_short(records * record_s, claimed * record_s))
        elif claimed > 0:
            records = claimed
        elif spare:
            warnings.append("The file is cut short: its last data record is left out.")
        check_shape(len(kept), fs, records)

        @cache
        def onset_s(record: int) -> float | None:
            if not notes:
                return None
            file.seek(offset + record * record_bytes + columns[notes[0]] * value_bytes)
            found = _ONSET.match(file.read(min(widths[notes[0]] * value_bytes, 40)))
            return float(found[0]) if found else None

        first_s = onset_s(0) or 0.0
        broken = header[193:197] == b"DF+D"
        spans = _unbroken(onset_s, records, record_s, fs) if broken else [(0, records, 0)]
    scales = tuple(scale for n in kept if (scale := _scale(signals[n])))
    for scale in scales:
        checked_gain(scale.uv_per_count)
    coding = PACKED_24 if value_bytes == 3 else "<i2"
    pieces = []
    for width in sorted({widths[n] for n in kept}):
        alike = [row for row, n in enumerate(kept) if widths[n] == width]
        layout = tuple(columns[kept[row]] for row in alike), tuple(scales[row] for row in alike)
        frames = Frames(path.absolute(), offset, coding, sum(widths), width, *layout)
        source = at_rate(frames, records, width, per_record)
        rows = {row: own for own, row in enumerate(alike)}
        pieces += [
            Piece(at, at + (stop - first) * per_record, source, first * per_record, rows)
            for first, stop, at in spans
        ]
    if len(spans) > 1:
        warnings.append(f"The recording was interrupted; gaps: {len(spans) - 1}.")
    patient, about = (fields.c_text(header[at : at + 80]).split() for at in (8, 88))
    plus, start = about[:1] == ["Startdate"], _start(header, about)
    return Recording(
        distinct([signals[n]["label"] for n in kept]),
        fs,
        pieces[-1].stop,
        Stitched(tuple(pieces)) if len(pieces) > 1 else pieces[0].source,
        start and start + timedelta(seconds=first_s),
        identifiers=fields.identifiers(device="".join(about[4:5]) if plus else ""),
        warnings=tuple(warnings),
        patient_id=fields.name("".join(patient[:1])) if plus else "",
    )


def _unbroken(
    onset_s: Callable[[int], float | None], records: int, record_s: float, fs: float
) -> list[tuple[int, int, int]]:
    """Runs of records as (first, stop, sample). Bisection reads only the onsets near gaps."""

    def lag(record: int) -> float:
        """Samples missing before a record."""
        at_s, first_s = onset_s(record), onset_s(0)
        if at_s is None or first_s is None:
            cause = f"is discontinuous, and does not say when data record {record + 1} begins"
            raise FormatError(cause, remedy=EXPORT_AGAIN)
        return (at_s - first_s - record * record_s) * fs

    def breaks(low: int, high: int) -> list[int]:
        if round(lag(high)) == round(lag(low)):
            return []
        if lag(high) < lag(low) - 1.5:
            raise FormatError("has data records that overlap in time", remedy=EXPORT_AGAIN)
        middle = (low + high) // 2
        return [high] if middle == low else breaks(low, middle) + breaks(middle, high)

    firsts = [0]
    for record in breaks(0, records - 1):
        if lag(record) - lag(firsts[-1]) > 0.99:  # Less is the rounding of the onsets.
            firsts.append(record)
    stops = [*firsts[1:], records]
    return [
        (first, stop, round(first * record_s * fs + lag(first)))
        for first, stop in zip(firsts, stops, strict=True)
    ]


def _start(header: bytes, about: list[str]) -> datetime | None:
    """An anonymised file keeps its clock time, and gives its date as X or as 1 January 1985."""
    parts = [int(each) for each in re.findall(rb"\d+", header[168:176] + b" " + header[176:184])]
    if len(parts) != 6:
        return None
    day, month, year, *clock = parts
    spelled = re.fullmatch(r"Startdate \d+-\w+-(\d{4})", " ".join(about[:2]))
    year = int(spelled[1]) if spelled else (year - _FIRST_YEAR) % 100 + _FIRST_YEAR
    masked = about[:2] == ["Startdate", "X"] or (year, month, day) == (_FIRST_YEAR, 1, 1)
    return (None if masked else fields.moment(year, month, day, *clock)) or fields.undated(*clock)
