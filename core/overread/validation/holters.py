"""Long recordings, labelled as `overread beats` does, and counted against their annotations."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np

from overread.atrial.episodes import find_episodes
from overread.atrial.settings import AtrialSettings
from overread.ecg.beats import Beats
from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread.formats.reader import read
from overread.formats.wfdb_header import read_header
from overread.labelling import label_beats
from overread.validation.beats import beat_series, confusion, reference_beats
from overread.validation.episodes import af_agreement, vf_agreement
from overread.validation.marks import Marks, read_marks

SERIES = {"afdb": "qrs", "nsr2db": "ecg"}
"""The databases of which we read no signal, and the annotator of their beats."""
NO_BEATS = Beats.given(1000.0, np.zeros(0, np.int64), "")


def labelled(header: Path, progress: Progress) -> Beats:
    """Our beats and episodes. A series keeps its own beats, and gets our episodes of AF."""
    if annotator := SERIES.get(header.parent.name):
        beats = beat_series(header, annotator)
        episodes = find_episodes(None, beats, AtrialSettings())
        return Beats.given(beats.fs, beats.sample, beats.label, episodes)
    return label_beats(read(header), AtrialSettings(), progress)


def _duration_s(header: Path, marks: Marks) -> float:
    """As published, so that a signal which is cut short or lost leaves its marks missed."""
    if annotator := SERIES.get(header.parent.name):
        with suppress(OverreadError):
            marks = read_marks(header, annotator)
    else:
        with suppress(OverreadError, OSError, ValueError):
            if (stated := read_header(header)).frames:
                return stated.frames / stated.frames_per_s
    return float(marks.time_s.max(initial=0))


def counted(header: Path, found: Beats) -> dict[str, Counter[str]]:
    """For each part of the report, the counts that add up over records."""
    marks = read_marks(header, "ecg" if header.parent.name == "nsr2db" else "atr")
    duration_s = _duration_s(header, marks)
    marked = reference_beats(marks, duration_s)
    return {
        "beats": confusion(marked, found),
        "af": af_agreement(marks, duration_s, found.episodes),
        "vf": vf_agreement(marked.flutter_s, duration_s, found.episodes),
    }
