"""SCP-ECG (EN 1064): numbered sections, with Huffman-coded differences."""

import binascii
import struct
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Ints
from overread.ecg.errors import FormatError
from overread.ecg.recording import Recording
from overread.formats import fields, scp_huffman
from overread.formats.channels import rate_of
from overread.formats.lead_codes import LEADS
from overread.formats.limits import EXPORT_AGAIN, read_whole
from overread.formats.traces import Trace, rhythm, stored_analysis

POINTERS, PATIENT, HUFFMAN, LEAD_LIST, QRS_LIST, REFERENCE, RHYTHM, GLOBALS = range(8)
_RECORD_HEADER_BYTES, _SECTION_HEADER_BYTES = 6, 16
_NOT_MEASURED_FROM = 19999
"""29999, 29998 and 19999 each give a reason for a missing value."""
_PATIENT_ID, _DEVICE, _DATE, _TIME, _LAST_TAG = 2, 14, 25, 26, 255
_MARKS = ("p_onset_ms", "p_end_ms", "qrs_onset_ms", "qrs_end_ms", "t_end_ms")
_OTHER_EXPORT = "Export it without that compression, or as aECG or DICOM."


class _Lead(NamedTuple):
    first: int
    last: int
    code: int


def _sections(data: bytes) -> tuple[dict[int, bytes], list[str]]:
    """Each section's content, and warnings."""

    def section(number: int, at: int) -> bytes:
        if at + _SECTION_HEADER_BYTES > len(data):
            raise FormatError(f"is cut short before section {number}", remedy=EXPORT_AGAIN)
        crc, found, length = struct.unpack_from("<HHI", data, at)
        if found != number or length < _SECTION_HEADER_BYTES:
            raise FormatError(
                f"does not conform to SCP-ECG: section {number} is not where it belongs",
                remedy="Export it in another format.",
            )
        if at + length > len(data):
            raise FormatError(f"is cut short in section {number}", remedy=EXPORT_AGAIN)
        if crc not in (0, binascii.crc_hqx(data[at + 2 : at + length], 0xFFFF)):
            wrong.append(str(number))
        return data[at + _SECTION_HEADER_BYTES : at + length]

    wrong: list[str] = []
    pointers = section(POINTERS, _RECORD_HEADER_BYTES)
    listed = struct.iter_unpack("<HII", pointers[: len(pointers) // 10 * 10])
    places = {n: at - 1 for n, length, at in listed if length and at and POINTERS < n <= GLOBALS}
    sections = {number: section(number, at) for number, at in places.items()}
    note = f"The checksum of section {', '.join(wrong)} is wrong, so it may be damaged."
    return {n: content for n, content in sections.items() if content}, [note] if wrong else []


def _undifferenced(values: Ints, order: int) -> Ints:
    """The first `order` values are samples. Encoders let 16 bits overflow, so we do too."""
    if order == 2 and len(values) > 1:
        values = np.concatenate([values[:1], np.cumsum([values[1] - values[0], *values[2:]])])
    return (np.cumsum(values) if order else values).astype(np.int16)


def _traces(
    section: bytes,
    leads: list[_Lead],
    tables: list[scp_huffman.Table],
    length_ms: int | None = None,
) -> list[Trace]:
    """Section 5 or 6. The reference beat's length is given; the rhythm's is in `leads`."""
    nanovolts, interval_us, order = struct.unpack_from("<HHB", section)
    if order > 2:
        raise FormatError(f"claims differences of order {order}", remedy=EXPORT_AGAIN)
    fs, at, traces = rate_of(interval_us / 1e6), 6 + 2 * len(leads), list[Trace]()
    for lead, size in zip(leads, struct.unpack_from(f"<{len(leads)}H", section, 6), strict=True):
        data, at = section[at : at + size], at + size
        count, start_s = max(lead.last - lead.first + 1, 0), lead.first / fs
        if length_ms is not None:
            count, start_s = round(length_ms * fs / 1000) or 8 * size, 0.0
        if tables:
            values = np.array(scp_huffman.decode(data, tables, count), np.int64)
        else:
            values = np.frombuffer(data, "<i2", min(len(data) // 2, count)).astype(np.int64)
        label, counts = LEADS.get(lead.code, f"ECG{len(traces) + 1}"), _undifferenced(values, order)
        traces.append(Trace(label, counts, fs, nanovolts / 1000, start_s=start_s))
    return traces


def _with_reference(residual: Trace, beat: Trace, first: int, qrs_list: bytes) -> Trace:
    """Add the reference beat back at each complex of its type. Samples count from 1."""
    if residual.fs != beat.fs:
        cause = "uses reference-beat subtraction at two sample rates, which Overread does not read"
        raise FormatError(cause, remedy=_OTHER_EXPORT)
    signal, reference = residual.signal_uv(), beat.signal_uv()
    _, own_fiducial, count = struct.unpack_from("<3H", qrs_list)
    for kind, low, fiducial, high in struct.iter_unpack("<H3I", qrs_list[6 : 6 + 14 * count]):
        shift = fiducial - own_fiducial
        low = max(low, first, shift + 1)
        high = min(high, first + len(signal) - 1, shift + len(reference))
        if kind == 0 and low <= high:
            signal[low - first : high - first + 1] += reference[low - shift - 1 : high - shift]
    return residual._replace(counts=signal, gain=1.0, invalid=None)


def _tags(section: bytes) -> dict[int, bytes]:
    tags: dict[int, bytes] = {}
    at = 0
    while at + 3 <= len(section) and section[at] != _LAST_TAG:
        tag, length = struct.unpack_from("<BH", section, at)
        tags.setdefault(tag, section[at + 3 : at + 3 + length])
        at += 3 + length
    return tags


def _globals(section: bytes) -> tuple[dict[str, float | None], dict[str, float | None]]:
    """Measurements and calipers of the reference beat."""

    def numbers(at: int, count: int) -> list[float | None]:
        whole = section[at : at + 2 * count]
        found = struct.unpack(f"<{count}h", whole) if len(whole) == 2 * count else [None] * count
        return [None if n is None or not -360 <= n < _NOT_MEASURED_FROM else n for n in found]

    if len(section) < 6:
        return {}, {}
    beats, spikes = section[:2]
    measured = {"rr_ms": numbers(2, 1)[0]}
    *times, p_axis, qrs_axis, t_axis = numbers(6, 8) if beats else [None] * 8
    marks = {name: ms or None for name, ms in zip(_MARKS, times, strict=True)}
    p_onset, _, onset, end, t_end = marks.values()
    spans = {"pr_ms": (p_onset, onset), "qrs_ms": (onset, end), "qt_ms": (onset, t_end)}
    measured |= {name: high - low for name, (low, high) in spans.items() if low and high}
    measured |= {"p_axis_deg": p_axis, "qrs_axis_deg": qrs_axis, "t_axis_deg": t_axis}
    at = 6 + 16 * beats + 10 * spikes
    complexes = int(numbers(at, 1)[0] or 0)
    hr_bpm, _, qtc_ms = numbers(at + 2 + max(complexes, 0), 3)
    return measured | {"hr_bpm": hr_bpm, "qtc_ms": qtc_ms}, marks


def read(path: Path) -> Recording:
    sections, warnings = _sections(read_whole(path))
    if LEAD_LIST not in sections or RHYTHM not in sections:
        raise FormatError("holds no rhythm waveform", path, "Export it with its waveforms.")
    count, flags = sections[LEAD_LIST][:2]
    listed = struct.iter_unpack("<IIB", sections[LEAD_LIST][2 : 2 + 9 * count])
    leads = [_Lead(*each) for each in listed]
    if sections[RHYTHM][5]:
        cause = "uses bimodal compression, which smooths the T wave and is not read"
        raise FormatError(cause, path, _OTHER_EXPORT)
    tables = scp_huffman.tables(sections[HUFFMAN]) if HUFFMAN in sections else []
    traces, beat = _traces(sections[RHYTHM], leads, tables), []
    if REFERENCE in sections:
        length_ms = int.from_bytes(sections.get(QRS_LIST, b"")[:2], "little")
        beat = _traces(sections[REFERENCE], leads, tables, length_ms)
    if flags & 1:
        if not beat or QRS_LIST not in sections:
            raise FormatError("uses reference-beat subtraction, and lacks the reference beat", path)
        traces = [
            _with_reference(residual, own, lead.first, sections[QRS_LIST])
            for residual, own, lead in zip(traces, beat, leads, strict=True)
        ]
    recording, tags = rhythm(traces), _tags(sections.get(PATIENT, b""))
    when = tags.get(_DATE, b"")[:4] + tags.get(_TIME, b"")[:3]
    return replace(
        recording,
        start=fields.moment(*struct.unpack("<H5B", when)) if len(when) == 7 else None,
        identifiers=fields.identifiers(device=fields.c_text(tags.get(_DEVICE, b"")[8:14])),
        stored=stored_analysis(*_globals(sections.get(GLOBALS, b"")), beat),
        warnings=(*warnings, *recording.warnings),
        patient_id=fields.name(fields.c_text(tags.get(_PATIENT_ID, b""))),
    )
