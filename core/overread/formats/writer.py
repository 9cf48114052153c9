"""Write a recording in the format that a name's ending asks for, keeping every sample."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from overread.ecg.errors import FormatError
from overread.ecg.leads import independent
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.formats import aecg_writer, ishne, signal_csv, wfdb_writer
from overread.formats.frames import Piece, Stitched
from overread.formats.grid import Grid, grids
from overread.formats.output import guard, refuse_inputs

KINDS = {".xml": "HL7 aECG", ".ecg": "ISHNE", ".hea": "WFDB", ".csv": "CSV"}
_MOST_INT16 = 32767
_USE_WFDB = "Write it as .hea instead."


def write(recording: Recording, path: Path, progress: Progress = no_progress) -> list[str]:
    """Write the recording in the format of the path's ending. Gives warnings of what it lost."""
    ending = path.suffix.lower()
    if ending not in KINDS:
        known = ", ".join(f"{each} ({name})" for each, name in KINDS.items())
        raise FormatError("has an ending that names no format", path, f"Use one of {known}.")
    refuse_inputs(path, recording.files)
    if ending == ".ecg":
        guard(path, ishne.KIND)
        return write_ishne(recording, path, progress)
    if ending == ".hea":
        refuse_inputs(wfdb_writer.samples_file(path), recording.files)
        wfdb_writer.write(recording, path, progress)
    elif ending == ".csv":
        guard(path, signal_csv.KIND)
        signal_csv.write(recording, path, progress)
    else:
        aecg_writer.write(recording, path)
    return []


def _nanovolts(grid: Grid) -> tuple[int, bool]:
    """A step that ISHNE can state, and whether every sample is a 16-bit multiple of it."""
    finest = max(math.ceil(grid.peak_uv * 1000 / _MOST_INT16 - 1e-3), 1)
    step, origin = grid.step_uv * 1000, grid.origin_uv * 1000
    if abs(step - round(step)) < 1e-6 and abs(origin - round(origin)) < 1e-6:
        common = math.gcd(round(step), round(origin))
        fitting = (common // parts for parts in range(1, 101) if common % parts == 0)
        if exact := next((each for each in fitting if finest <= each <= _MOST_INT16), None):
            return exact, True
    return finest, False


def write_ishne(
    recording: Recording, path: Path, progress: Progress = no_progress, note: bytes = b""
) -> list[str]:
    """At the finest resolution that holds it, with `note` in its header. Gives warnings."""
    if recording.fs != round(recording.fs):
        cause = f"cannot hold a sample rate of {recording.fs:g} Hz: ISHNE takes whole numbers"
        raise FormatError(cause, path, _USE_WFDB)
    warnings = []
    if len(recording.leads) > ishne.MOST_LEADS:
        rows = independent(recording.leads)
        if len(rows) > ishne.MOST_LEADS:
            raise FormatError(f"cannot hold {len(rows)} leads: ISHNE takes 12", path, _USE_WFDB)
        piece = Piece(0, recording.n_samples, recording.source, 0, dict(enumerate(rows)))
        leads = tuple(recording.leads[row] for row in rows)
        recording = replace(recording, leads=leads, source=Stitched((piece,)))
        warnings.append("ISHNE takes 12 leads, so III, aVR, aVL and aVF are left to be derived.")
    steps, exact = np.array([_nanovolts(g) for g in grids(recording, part(progress, 0, 0.5))]).T
    if steps.max() > _MOST_INT16:
        raise FormatError("cannot hold voltages as large as these", path, _USE_WFDB)
    if not exact.all():
        worst_uv = steps[exact == 0].max() / 2000
        warnings.append(f"ISHNE cannot hold this resolution: samples move by up to {worst_uv} µV.")
    ishne.write(recording, path, (steps / 1000).tolist(), part(progress, 0.5, 1), note)
    return warnings
