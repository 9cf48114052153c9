"""Leads in turn and lone beats: `python -m validation.in_turn_figures`, from tests/."""

import numpy as np
import pandas as pd

import overread
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.measure.settings import MeasurementSettings
from overread.study.ecgs import resting_ecg
from support.data import headers
from support.turns import LAYOUTS, in_turn, twelve

INTERVALS = ["qt_ms", "pr_ms", "qrs_ms", "rr_ms"]


def thirds(starts_s=(0, 10, 20)):
    """The twelve leads of ten seconds of each healthy subject."""
    for header in headers("ptbdb-long"):
        for start_s in starts_s:
            yield twelve(read(header).strip(start_s, 10))


def as_lone_beat(strip):
    """1.2 s of its median at 500 Hz, as a cart keeps it."""
    median = resting_ecg(strip, MeasurementSettings()).measurement.median
    return Recording.from_array(median.signal_uv[:, :1200:2].round(), 500, median.leads)


def measured(strips):
    return pd.DataFrame([overread.measure_ecg(each) for each in strips])


def errors_ms(found, whole):
    return found[INTERVALS].astype(float) - whole[INTERVALS].astype(float)


def show(title, found, whole):
    cells = [
        f"{each.mean():+.1f} ± {each.std():.1f}, worst {each.abs().max():.0f}, "
        f"{(each.abs() <= 15).sum()} of {len(each)}"
        for _, each in errors_ms(found, whole).items()
    ]
    good = f"{(found['bucket'] == 'good').sum()} good of {(whole['bucket'] == 'good').sum()}"
    print(" | ".join([title, *cells, good, f"{(found['alerts'] != '').sum()} alerts"]))


if __name__ == "__main__":
    strips = list(thirds())
    whole = measured(strips)
    for title, (columns, rhythm) in LAYOUTS.items():
        for padding in (np.nan, 0):
            found = measured(in_turn(each, columns, rhythm, padding) for each in strips)
            show(f"{title}, padded with {padding}", found, whole)
    show("median alone", measured(map(as_lone_beat, strips)), whole)
