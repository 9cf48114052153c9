"""The link from a project to the files that it was made from."""

import hashlib
import os
import zlib
from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.errors import FormatError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.formats.csv_options import NO_OPTIONS, CsvOptions
from overread.formats.frames import vanished
from overread.formats.reader import files_of_record, read_with

_PROBES = 24
_PROBE_SAMPLES = 2048
_MOST_UV = 2e9
_BLOCK_BYTES = 4 << 20
_checksums: dict[Hashable, int] = {}


def _probes(recording: Recording) -> Iterator[Floats]:
    """Samples throughout, but not all: a day of 12 leads is 2 GB."""
    length = recording.n_samples
    if length <= _PROBES * _PROBE_SAMPLES:
        spans = [(0, length)]
    else:
        firsts = np.linspace(0, length - _PROBE_SAMPLES, _PROBES).astype(int).tolist()
        spans = [(first, first + _PROBE_SAMPLES) for first in firsts]
    for first, stop in spans:
        signal = recording.read(first, stop)
        # Any NaN fails this test too.
        is_plain = not signal.size or -_MOST_UV <= signal.min() <= signal.max() <= _MOST_UV
        yield signal if is_plain else np.nan_to_num(signal).clip(-_MOST_UV, _MOST_UV)


def fingerprint(recording: Recording) -> str:
    """Of the size, and of samples throughout."""
    size = f"{recording.n_samples} {recording.fs:.3f} {len(recording.leads)}"
    digest = hashlib.sha256(size.encode())
    for signal in _probes(recording):
        digest.update(np.rint(signal, out=signal).astype("<i4", order="C").data)
    return digest.hexdigest()[:32]


def is_flat(recording: Recording) -> bool:
    """Failed recordings can be alike to the last sample, so theirs identify none of them."""
    return not any(np.ptp(signal, axis=1).any() for signal in _probes(recording))


def link_to(file: Path, project: Path) -> str:
    """Relative where it can be, so that a study's folder moves as a whole."""
    absolute = file.absolute().parent.resolve() / file.name
    try:
        return Path(os.path.relpath(absolute, project.parent)).as_posix()
    except ValueError:  # Another drive.
        return absolute.as_posix()


def linked_path(link: str, project: Path) -> Path:
    """The inverse of `link_to`."""
    return Path(os.path.normpath(project.parent / link))


def _sample_files(recording: Recording) -> tuple[Path, ...]:
    """A WFDB header is left out: its comments and line ends may change."""
    return tuple(file for file in recording.files if file.suffix.lower() != ".hea")


def _status(files: Iterable[Path]) -> str:
    found = [file.stat() for file in files]
    return f"{sum(each.st_size for each in found)} {max(each.st_mtime_ns for each in found)}"


def _checksum(recording: Recording, progress: Progress) -> str:
    """Of every byte. A file that is linked under several names is read once."""
    sums = []
    for file in _sample_files(recording):
        now = file.stat()
        key = (now.st_dev, now.st_ino or file, now.st_size, now.st_mtime_ns, now.st_ctime_ns)
        if key not in _checksums:
            crc = 0
            with file.open("rb") as stream:
                while block := stream.read(_BLOCK_BYTES):
                    progress(stream.tell() / now.st_size, f"Checking {file.name}")
                    crc = zlib.crc32(block, crc)
            _checksums[key] = crc
        sums.append(_checksums[key])
    return f"{zlib.crc32(repr(sums).encode()):08x}"


def file_check(recording: Recording, progress: Progress = no_progress) -> str:
    """The files' size and time, then a checksum where the fingerprint skips samples."""
    try:
        probed = recording.n_samples > _PROBES * _PROBE_SAMPLES
        return f"{_status(recording.files)}/{_checksum(recording, progress) if probed else ''}"
    except OSError:
        raise vanished(recording.files[0]) from None


def passes_check(
    recording: Recording, expected_check: str, progress: Progress = no_progress
) -> bool:
    """Files of the same size and time are trusted; others are read through."""
    status, _, checksum = expected_check.partition("/")
    try:
        untouched = not checksum or _status(recording.files) == status
        return untouched or _checksum(recording, progress) == checksum
    except OSError:
        raise vanished(recording.files[0]) from None


def _are_untouched(files: Iterable[Path], expected_check: str) -> bool:
    try:
        return expected_check.startswith(f"{_status(files)}/")
    except OSError:
        return False


def open_source(
    path: Path,
    expected_fingerprint: str,
    expected_check: str = "",
    progress: Progress = no_progress,
    *,
    options: CsvOptions = NO_OPTIONS,
) -> Recording:
    """With its `file_check` any change is noticed; without, only one in the fingerprint."""
    if not os.path.exists(path):
        raise FormatError("is no longer there", path, "Put it back, or show Overread its folder.")
    recording = read_with(path, options)
    same = fingerprint(recording) == expected_fingerprint
    if not same and _are_untouched(recording.files, expected_check):
        raise FormatError(
            "was misread by the release that imported it, and gives other samples now",
            path,
            "Remove the recording in the Study tab, or exclude it, and import a copy of the file.",
        )
    if not same or not passes_check(recording, expected_check, progress):
        raise FormatError(
            "has changed since it was imported",
            path,
            "Restore the original, or remove the recording in the Study tab and import it again.",
        )
    return recording


def check_source(
    path: Path,
    expected_fingerprint: str,
    expected_check: str,
    progress: Progress = no_progress,
    *,
    options: CsvOptions = NO_OPTIONS,
) -> None:
    """Raises as `open_source` does, but reads no samples of files that are untouched."""
    with suppress(FormatError):
        files = files_of_record(path) if path.suffix.lower() == ".hea" else [path]
        if _are_untouched(files, expected_check):
            return
    open_source(path, expected_fingerprint, expected_check, progress, options=options)
