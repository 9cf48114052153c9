"""The link from a project to the files that it was made from."""

import hashlib
import os
from pathlib import Path

import numpy as np

from overread.ecg.errors import FormatError
from overread.ecg.recording import Recording
from overread.formats.reader import read

_PROBES = 24
_PROBE_SAMPLES = 2048


def fingerprint(recording: Recording) -> str:
    """Of the size and of samples throughout, but not all: a day of 12 leads is 2 GB."""
    length = recording.n_samples
    digest = hashlib.sha256(f"{length} {recording.fs:.3f} {len(recording.leads)}".encode())
    if length <= _PROBES * _PROBE_SAMPLES:
        spans = [(0, length)]
    else:
        firsts = np.linspace(0, length - _PROBE_SAMPLES, _PROBES).astype(int).tolist()
        spans = [(first, first + _PROBE_SAMPLES) for first in firsts]
    for first, stop in spans:
        digest.update(np.rint(np.nan_to_num(recording.read(first, stop))).astype("<i4").tobytes())
    return digest.hexdigest()[:32]


def link_to(file: Path, project: Path) -> str:
    """Relative where it can be, so that a study's folder moves as a whole."""
    absolute = file.absolute().parent.resolve() / file.name
    try:
        return Path(os.path.relpath(absolute, project.parent)).as_posix()
    except ValueError:  # Another drive.
        return absolute.as_posix()


def linked_path(link: str, project: Path) -> Path:
    return Path(os.path.normpath(project.parent / link))


def open_source(path: Path, expected_fingerprint: str) -> Recording:
    if not path.exists():
        raise FormatError("is no longer there", path, "Put it back, or show Overread its folder.")
    recording = read(path)
    if fingerprint(recording) != expected_fingerprint:
        raise FormatError("has changed since it was imported", path, "Restore the original file.")
    return recording
