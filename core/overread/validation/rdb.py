"""Prepare the Resting ECG Segmentation Dataset from the ZIP that a person has downloaded."""

import io
import re
from pathlib import Path
from zipfile import ZipFile

import numpy as np

from overread.ecg.leads import STANDARD
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.formats import wfdb_writer
from overread.formats.rhythm_marks import Mark
from overread.formats.table_writer import write_rows
from overread.formats.wfdb_marks import packed_marks
from overread.validation.development import chapman_names
from overread.validation.marks import LABELS, REFERENCE, read_marks
from overread.validation.waves import INTERVALS, median_intervals

FS = 500
_SIGNAL = re.compile(r"(.*)dat_csv/(([A-Z]+)\d{4})\.csv")
_WAVE = re.compile(r"(?m)^\s*([012])(?:\.0*)?\s*,\s*(-?[\d.]+)\s*,\s*(-?[\d.]+)")
"""Its kind, and its first and last samples."""
_SYMBOLS = "pNt"
_RHYTHMS = {"AF": "flutter", "AFIB": "af", "AT": "svt", "VT": "svt"}
_RHYTHMS |= dict.fromkeys(("SB", "SI", "SR", "ST"), "sinus")
"""By the letters of a record's name. Its VT is Chapman's supraventricular tachycardia."""


def _marks(text: str, n_samples: int) -> list[Mark]:
    """A wave that an end of the strip cuts off has no true bound, and is left out."""
    waves = [(float(first), float(last), int(kind)) for kind, first, last in _WAVE.findall(text)]
    marks: list[Mark] = []
    for first, last, kind in sorted(waves):
        if 0 < first < last < n_samples - 1:
            samples = map(round, (first, (first + last) / 2, last))
            marks += map(Mark, samples, f"({_SYMBOLS[kind]})")
    return marks


def prepare(archive: Path, drafts: Path, progress: Progress) -> None:
    """Each ECG as WFDB, with the marks that its leads share as `.man`."""
    intervals, labels = [], []
    with ZipFile(archive) as opened:
        signals = [
            found for name in sorted(opened.namelist()) if (found := _SIGNAL.fullmatch(name))
        ]
        for number, found in enumerate(signals):
            above, name, letters = found.groups()
            progress(number / len(signals), name)
            text = opened.read(found[0]).decode("utf-8-sig")
            signal_uv = np.loadtxt(io.StringIO(text), delimiter=",").T
            draft = drafts / f"{name}.hea"
            wfdb_writer.write(Recording.from_array(signal_uv, FS, STANDARD), draft)
            text = opened.read(f"{above}ann_txt/{name}.all.txt").decode("utf-8-sig")
            marks = _marks(text, signal_uv.shape[1])
            draft.with_suffix(".man").write_bytes(packed_marks(marks, FS))
            intervals.append([name, *median_intervals(read_marks(draft, "man"))])
            labels.append([name, _RHYTHMS[letters], "yes", chapman_names().get(name)])
    if not signals:
        raise ValueError("no ECG in a folder dat_csv")
    write_rows(drafts / REFERENCE, ["record", *INTERVALS], intervals)
    write_rows(drafts / LABELS, ["record", "findings", "true_rr", "also_in_chapman"], labels)
