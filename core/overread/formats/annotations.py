"""Beat annotations in files of their own: ISHNE `.ann` and WFDB."""

import binascii
import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from overread.ecg.arrays import Ints, Labels
from overread.ecg.beats import (
    ASYSTOLE,
    UNREADABLE,
    VF,
    Beats,
    Episode,
)
from overread.ecg.errors import FormatError
from overread.ecg.recording import Recording
from overread.formats.ishne import HEADER_BYTES, LEAD_CODES, has_our_header, pack_dates
from overread.formats.limits import EXPORT_AGAIN, MAX_DURATION_S, MAX_FS, MIN_FS, read_whole
from overread.formats.output import Kind, head_of, replacing
from overread.formats.rhythm_marks import NOTES, Mark, episodes_of, marks_of
from overread.formats.wfdb_header import frame_rate
from overread.formats.wfdb_marks import OPENING_MARKS, packed_marks, stated_rate, unpacked_marks
from overread.holter import spans

ISHNE_ENDING, WFDB_ENDING = ".ann", ".atr"
UNMARKED_END_S = 5.0
"""A recording's end that goes longer without a mark was not annotated."""

_ISHNE_MAGIC = (b"ANN  1.0", b"ISHNE1.0")
_ISHNE_RECORD = np.dtype([("label", "S1"), ("spare", "u1"), ("step", "<u2")])
_LONGEST_STEP = 0xFFFF
_FROM_ISHNE = {"N": "NB", "S": "S", "V": "V", "Q": "PU", "X": "XC"}
_TO_ISHNE = {"N": "N", "S": "S", "V": "V", "F": "V", "Q": "U", "X": "X"}
# The classes of ANSI/AAMI EC57, with flutter waves as ventricular beats. Its N also has escape
# beats, which must not count for the sinus rhythm.
_FROM_WFDB = {"N": "NLRB", "S": "AaJSnej", "V": "VEr!", "F": "F", "Q": "/fQ?", "X": "|"}


@dataclass(frozen=True, eq=False)
class Annotations:
    beats: Beats
    """A rhythm that the file never closes ends at its last mark; VF and asystole never end."""
    marks_rhythm: bool = False
    """Whether having no episode of a rhythm means that there was none."""


def read_annotations(path: Path, fs: float | None = None) -> Annotations:
    """By content, at the file's own rate. `fs` serves a WFDB file with no rate and no header."""
    content = read_whole(path)
    ishne = content.startswith(_ISHNE_MAGIC)
    found = _read_ishne(path, content) if ishne else _read_wfdb(path, content, fs)
    if not (found.beats.label != "X").any():
        raise FormatError("holds no beat annotations", path, "Choose a file that labels beats.")
    if found.beats.sample[0] < 0 or found.beats.time_s[-1] > MAX_DURATION_S:
        raise FormatError("has damaged annotation times", path, EXPORT_AGAIN)
    return found


def annotations_beside(recording_file: Path) -> list[Path]:
    """Files with the recording's name and the ending of validated annotations."""
    names = [
        base + spelling
        for base in (recording_file.stem, recording_file.name)
        for ending in (ISHNE_ENDING, WFDB_ENDING)
        for spelling in (ending, ending.upper())
    ]
    found: list[Path] = []
    for path in map(recording_file.with_name, names):
        if path.is_file() and not any(map(path.samefile, found)):
            found.append(path)
    return found


def annotations_of(path: Path, fs: float, duration_s: float) -> Annotations:
    """The file's beats and episodes, for a recording of `fs` Hz and this length.

    The ends that they leave out are unreadable.
    """
    found = read_annotations(path, fs)
    times_s = found.beats.time_s
    if times_s[-1] > duration_s + UNMARKED_END_S:
        raise FormatError(
            f"runs to {times_s[-1]:.0f} s, but the recording ends at {duration_s:.0f} s",
            path,
            "Choose the annotations of this recording.",
        )
    episodes = [replace(each, end_s=min(each.end_s, duration_s)) for each in found.beats.episodes]
    first_s, last_s = float(times_s[0]), float(times_s[-1])
    if first_s > UNMARKED_END_S:
        episodes.append(Episode(0.0, first_s - 1 / fs, UNREADABLE))
    if last_s < duration_s - UNMARKED_END_S:
        episodes.append(Episode(last_s + 1 / fs, duration_s, UNREADABLE))
    sample = np.rint(times_s * fs).astype(np.int64)
    kept = (sample < round(duration_s * fs)) & (np.diff(sample, prepend=-1) > 0)
    lasting = readable_where_beatless([each for each in episodes if each.end_s > each.start_s])
    return replace(found, beats=Beats.given(fs, sample[kept], found.beats.label[kept], lasting))


def readable_where_beatless(episodes: Sequence[Episode]) -> tuple[Episode, ...]:
    """VF and asystole explain why a span has no marks, so it is not unreadable as well."""
    beatless = spans.joined(spans.of_kind(episodes, VF), spans.of_kind(episodes, ASYSTOLE))
    unreadable = spans.without(spans.of_kind(episodes, UNREADABLE), beatless)
    return spans.replacing(episodes, {UNREADABLE: unreadable})


def _beats(fs: float, sample: Ints, symbol: Labels, classes: dict[str, str]) -> Beats:
    label = np.full(len(symbol), "", "U1")
    for name, symbols in classes.items():
        label[np.isin(symbol, list(symbols))] = name
    # A file that marks each lead has a beat several times over.
    sample, first = np.unique(sample[label != ""], return_index=True)
    return Beats.given(fs, sample, label[label != ""][first])


def _checked_rate(fs: float, path: Path) -> float:
    if not MIN_FS <= fs <= MAX_FS:
        raise FormatError(f"claims a sample rate of {fs:g} Hz", path, EXPORT_AGAIN)
    return float(fs)


def _read_ishne(path: Path, content: bytes) -> Annotations:
    if len(content) < HEADER_BYTES + 4:
        raise FormatError("ends inside its ISHNE header", path, EXPORT_AGAIN)
    offset = HEADER_BYTES + struct.unpack_from("<i", content, 10)[0]
    if not HEADER_BYTES <= offset <= len(content) - 4:
        raise FormatError("has a damaged ISHNE header", path, EXPORT_AGAIN)
    fs = _checked_rate(struct.unpack_from("<H", content, 272)[0], path)
    (first,) = struct.unpack_from("<I", content, offset)
    records = np.frombuffer(content, _ISHNE_RECORD, (len(content) - offset) // 4 - 1, offset + 4)
    codes = records["label"].view(np.uint8)
    if ((codes < ord("!")) | (codes > ord("~"))).any():
        raise FormatError("holds samples or damage, not ISHNE annotations", path, EXPORT_AGAIN)
    symbol = records["label"].astype("U1")
    # A maker's own label still marks a beat: without it there would seem to be a pause.
    symbol[~np.isin(symbol, [*"".join(_FROM_ISHNE.values()), "!"])] = "U"
    sample = first + np.cumsum(records["step"], dtype=np.int64)
    return Annotations(_beats(fs, sample, symbol, _FROM_ISHNE))


def _read_wfdb(path: Path, content: bytes, fallback_fs: float | None) -> Annotations:
    try:
        marks = unpacked_marks(content)
    except ValueError:
        cause = "is cut short, or holds no ISHNE or WFDB annotations"
        raise FormatError(cause, path, EXPORT_AGAIN) from None
    fs, header = stated_rate(marks), path.with_suffix(".hea")
    if fs is None:
        fs = (header.is_file() and frame_rate(header)) or fallback_fs
    if fs is None:
        raise FormatError("does not give its sample rate", path, "Put its .hea file beside it.")
    fs = _checked_rate(fs, path)
    samples = np.array([mark.sample for mark in marks], np.int64)
    beats = _beats(fs, samples, np.array([mark.symbol for mark in marks], "U1"), _FROM_WFDB)
    marks_rhythm = any(mark.is_rhythm for mark in marks)
    return Annotations(replace(beats, episodes=episodes_of(marks, fs)), marks_rhythm)


def _is_our_wfdb(path: Path) -> bool:
    """The format has no field for a mark. Ours use few of its symbols, and none of its extras."""
    if not head_of(path)[4:].startswith(b"## time resolution"):
        return False
    content = read_whole(path)
    try:
        every = unpacked_marks(content)
    except ValueError:
        return False
    fs, marks = stated_rate(every), every[OPENING_MARKS:]
    plain = all(mark.symbol in "NSVFQ|+~[]" and mark.note in ("", *NOTES) for mark in marks)
    return plain and fs is not None and packed_marks(marks, fs) == content


ANNOTATION_KINDS = {
    ISHNE_ENDING: Kind(
        "ISHNE annotation file", (ISHNE_ENDING,), partial(has_our_header, magic=_ISHNE_MAGIC[0])
    ),
    WFDB_ENDING: Kind("WFDB annotation file", (WFDB_ENDING,), _is_our_wfdb),
}


def write_annotations(beats: Beats, recording: Recording, path: Path, ending: str = "") -> None:
    """Write the beats as ISHNE if `ending`, or else the path's own, is `.ann`; otherwise WFDB."""
    if not len(beats):
        raise FormatError("would hold no beats", path, "The recording has none to export.")
    ishne = (ending or path.suffix.lower()) == ISHNE_ENDING
    if ishne and (beats.fs != round(beats.fs) or beats.fs > 0xFFFF):
        raise FormatError(f"cannot hold a rate of {beats.fs:g} Hz", path, "Export WFDB instead.")
    with replacing(path, ANNOTATION_KINDS[ISHNE_ENDING if ishne else WFDB_ENDING]) as draft:
        draft.write_bytes(
            _ishne_bytes(beats, recording) if ishne else _wfdb_bytes(beats, recording)
        )


def _ishne_bytes(beats: Beats, recording: Recording) -> bytes:
    marks: dict[int, str | None] = {}
    # The format has no spans. An artefact at each end keeps one from reading as a pause.
    for each in beats.episodes:
        if each.kind in (UNREADABLE, VF):
            ends = round(each.start_s * beats.fs), round(each.end_s * beats.fs) - 1
            marks |= dict.fromkeys(ends, "X")
    marks |= zip(beats.sample.tolist(), map(_TO_ISHNE.get, beats.label.tolist()), strict=True)
    records, before = [], 0
    for sample, symbol in sorted(marks.items()):
        waits, step = divmod(max(sample - before, 0), _LONGEST_STEP)
        records += [("!", 0, _LONGEST_STEP)] * waits + [(symbol, 0, step)]
        before = max(sample, before)
    code_of = {lead: code for code, lead in LEAD_CODES.items()}
    codes = [code_of.get(lead, 0) for lead in recording.leads[:12]]
    header = bytearray(_ISHNE_MAGIC[0].ljust(HEADER_BYTES, b"\0"))
    length = min(recording.n_samples, 0x7FFFFFFF)
    struct.pack_into("<4ih", header, 10, 0, length, HEADER_BYTES, HEADER_BYTES, 1)
    pack_dates(header, recording.start)
    struct.pack_into("<13h", header, 156, len(codes), *codes, *[-9] * (12 - len(codes)))
    struct.pack_into("<H", header, 272, round(beats.fs))
    struct.pack_into("<H", header, 8, binascii.crc_hqx(header[10:], 0xFFFF))
    return bytes(header) + struct.pack("<I", 0) + np.array(records, _ISHNE_RECORD).tobytes()


def _wfdb_bytes(beats: Beats, recording: Recording) -> bytes:
    marks = marks_of(beats.episodes, beats.fs, recording.n_samples)
    symbols = np.where(beats.label == "X", "|", beats.label).tolist()
    marks += [Mark(at, symbol) for at, symbol in zip(beats.sample.tolist(), symbols, strict=True)]
    return packed_marks(sorted(marks, key=lambda mark: mark.sample), beats.fs)
