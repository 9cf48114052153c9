"""How often the cross-checks warn: of real ECGs that agree with themselves, and of planted slips.

Overread's own median and intervals stand in for a cart's.
"""

from collections import Counter
from dataclasses import replace

import numpy as np

from overread import read
from overread.beats.analysis import find_beats
from overread.ecg.recording import Recording, StoredAnalysis
from overread.formats.cross_check.recording import cross_checked
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from support.data import headers

DATABASES = ("ptbxl", "ludb", "chapman", "challenge2011")


def as_stored(recording):
    beats = find_beats(recording, workers=1)
    found = measure_ecg(recording, beats, MeasurementSettings())
    if found.calipers.t_end_ms is None or found.rr_ms is None:
        return None
    intervals = found.calipers.intervals(found.rr_ms)
    names = ("rr_ms", "hr_bpm", "pr_ms", "qrs_ms", "qt_ms", "qtcf_ms")
    stated = {name: round(intervals[name]) for name in names if np.isfinite(intervals[name])}
    marks = found.calipers.shifted(-found.median.first_ms)
    return StoredAnalysis(stated, marks, replace(found.median, first_ms=0.0))


def slips(recording, other):
    """`other` is another person's median."""
    stored, median = recording.stored, recording.stored.median
    changes = {
        "none": {},
        "RR doubled": {"measurements": {"rr_ms": 2 * stored.measurements["rr_ms"]}},
        "median doubled in size": {"median": replace(median, signal_uv=2 * median.signal_uv)},
        "median at half its rate": {"median": replace(median, fs=median.fs / 2)},
        "marks 200 ms late": {"calipers": stored.calipers.shifted(200)},
        "another person's median": {"median": other},
    }
    for name, change in changes.items():
        yield name, replace(recording, stored=replace(stored, **change))
    for factor in (1e3, 1e-3):
        scaled = Recording.from_array(recording.read() * factor, recording.fs, recording.leads)
        yield f"samples times {factor:g}", scaled


def caught(files):
    """The count of ECGs, and for each slip how many were warned of or had their marks set aside."""
    recordings = [replace(each, stored=as_stored(each)) for each in map(read, files)]
    recordings = [each for each in recordings if each.stored]
    counts = Counter()
    for before, recording in zip(np.roll(recordings, 1), recordings, strict=True):
        for name, changed in slips(recording, before.stored.median):
            checked = cross_checked(changed)
            is_set_aside = changed.stored.marks_median and not checked.stored.marks_median
            counts[name] += bool(checked.warnings or is_set_aside)
    return len(recordings), counts


if __name__ == "__main__":
    total, found = caught(f for name in DATABASES for f in headers(name))
    for slip, count in found.items():
        print(f"{slip:25}{count} of {total}")
