"""PhysioNet's WFDB records, of one segment or many."""

from dataclasses import replace
from pathlib import Path

from overread.ecg.errors import FormatError
from overread.ecg.leads import distinct
from overread.ecg.recording import Recording, SampleSource
from overread.formats.channels import choose, commonest, cut_short, microvolts
from overread.formats.frames import (
    PACKED_12,
    PACKED_24,
    Frames,
    Piece,
    Scale,
    Stitched,
    at_rate,
    bytes_a_value,
)
from overread.formats.limits import EXPORT_AGAIN, check_shape, checked_gain
from overread.formats.wfdb_codings import (
    FLAC_BITS,
    TEN_BITS,
    Differences,
    Flac,
    TenBits,
    flac_samples,
    ten_bit_values,
)
from overread.formats.wfdb_header import Header, Signal, read_header

_PLAIN = {16: "<i2", 61: ">i2", 32: "<i4", 80: "u1", 160: "<u2", 212: PACKED_12, 24: PACKED_24}
_UNSIGNED_ZERO = {80: 128, 160: 32768}
_BITS = {16: 16, 61: 16, 32: 32, 80: 8, 160: 16, 212: 12, 24: 24, 310: 10, 311: 10} | FLAC_BITS
_DIFFERENCES = 8
_NO_FILE = "~"
_LONGER = 1.05


def read(path: Path) -> Recording:
    header = read_header(path)
    recording = _segments(header) if header.segments else _single(header)
    warnings = (*header.warnings, *recording.warnings)
    return replace(recording, start=header.start, identifiers=header.identifiers, warnings=warnings)


def _scale(signal: Signal) -> Scale:
    gain = checked_gain((microvolts(signal.unit) or 0) / signal.counts_per_unit)
    shift, bits = _UNSIGNED_ZERO.get(signal.format, 0), _BITS.get(signal.format)
    return Scale(gain, signal.baseline + shift, bits and shift - (1 << bits - 1))


def _file_source(header: Header, path: Path, channels: list[int]) -> tuple[SampleSource, int]:
    """For some of one file's channels; with the frames that the file holds."""
    signals, own = header.signals, [header.signals[index] for index in channels]
    sharing = [index for index, each in enumerate(signals) if each.file == own[0].file]
    first, per_frame = signals[sharing[0]], own[0].per_frame
    widths = [signals[index].per_frame for index in sharing]
    columns = tuple(sum(widths[: sharing.index(index)]) for index in channels)
    width, offset = sum(widths), first.offset
    size = max(path.stat().st_size - offset, 0)
    layout = (width, per_frame, columns, tuple(map(_scale, own)))
    if coding := _PLAIN.get(first.format):
        return Frames(path, offset, coding, *layout), int(size / bytes_a_value(coding)) // width
    if coding := TEN_BITS.get(first.format):
        return TenBits(path, offset, coding, *layout), ten_bit_values(size, coding) // width
    if first.format == _DIFFERENCES:
        check_shape(len(sharing), header.frames_per_s * per_frame, size // width, in_memory=True)
        initial = tuple(int(each.initial or 0) for each in own)
        return Differences(path, offset, "i1", *layout, initial), size // width
    if first.format not in FLAC_BITS:
        raise FormatError(f"uses signal format {first.format}, which WFDB does not define")
    if len(set(widths)) > 1:
        raise FormatError("gives one FLAC file several sample rates", remedy=EXPORT_AGAIN)
    frames = max(flac_samples(path) - offset, 0) // per_frame
    return Flac(path, offset, "<i4", *layout, FLAC_BITS[first.format]), frames


def _longer(name: str, times: float) -> str:
    return (
        f"{name} holds {times:.3g} times the samples that its header describes. Check the "
        "header's length, count of signals and format."
    )


def _single(header: Header) -> Recording:
    signals = header.signals
    kept, warnings = choose(
        [each.label for each in signals],
        [each.unit if each.file != _NO_FILE else "" for each in signals],
        [each.per_frame for each in signals],
        1 / header.frames_per_s if header.frames_per_s > 0 else 0,
    )
    per_frame = int(commonest(signals[index].per_frame for index in kept))
    fs = header.frames_per_s * per_frame
    check_shape(len(kept), fs, 1)
    groups: dict[tuple[str, int, int], list[int]] = {}
    for index in kept:
        each = signals[index]
        groups.setdefault((each.file, each.skew, each.per_frame), []).append(index)
    paths = {name: header.beside(name) for name, *_ in groups}
    pieces, held = [], []
    for (name, skew, own), channels in groups.items():
        source, frames = _file_source(header, paths[name].absolute(), channels)
        if header.frames and frames > _LONGER * header.frames:
            warnings.append(_longer(name, frames / header.frames))
        held.append(frames := min(frames, header.frames or frames))
        source = at_rate(source, frames, own, per_frame)
        rows = {kept.index(index): row for row, index in enumerate(channels)}
        pieces.append(Piece(0, (frames - skew) * per_frame, source, skew * per_frame, rows))
    if min(held) < header.frames:
        warnings.append(cut_short(*(n / header.frames_per_s for n in (min(held), header.frames))))
    plain = len(pieces) == 1 and not pieces[0].skip
    return Recording(
        distinct([signals[index].label for index in kept]),
        fs,
        max(held) * per_frame,
        pieces[0].source if plain else Stitched(tuple(pieces)),
        files=tuple(dict.fromkeys(paths.values())),
        warnings=tuple(warnings),
    )


def _segments(header: Header) -> Recording:
    """Leads come and go between segments. A segment that cannot be read is a gap."""
    parts, failures, frame = [], [], 0
    for name, frames in header.segments:
        if frames > 0 and name != _NO_FILE:
            try:
                own = read_header(header.beside(f"{name}.hea"))
                part = _single(own)
                parts.append((frame, frames, replace(part, files=(own.path, *part.files))))
            except FormatError as error:
                failures.append(f"segment {name} {error.cause}")
        frame += max(frames, 0)
    if not parts:
        raise FormatError(next(iter(failures), "holds no ECG signal"), remedy=EXPORT_AGAIN)
    fs = parts[0][2].fs
    per_frame, leads, pieces = round(fs / header.frames_per_s), dict[str, int](), []
    for first, frames, part in parts:
        if part.fs != fs:
            failures.append(f"segment {part.files[0].stem} has another sample rate")
            continue
        rows = {leads.setdefault(lead, len(leads)): row for row, lead in enumerate(part.leads)}
        stop = first * per_frame + min(frames * per_frame, part.n_samples)
        pieces.append(Piece(first * per_frame, stop, part.source, 0, rows))
    warnings = dict.fromkeys(warning for *_, part in parts for warning in part.warnings)
    gaps = [f"Segments left as gaps: {len(failures)}; {failures[0]}."] if failures else []
    return Recording(
        tuple(leads),
        fs,
        frame * per_frame,
        Stitched(tuple(pieces)),
        files=tuple(file for *_, part in parts for file in part.files),
        warnings=(*warnings, *gaps),
    )
