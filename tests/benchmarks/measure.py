"""python -m benchmarks.measure: the time to measure one 10 s ECG of 12 leads.

The target is 50 ms for the measurement. NeuroKit2 is timed beside it where it is installed.
"""

import warnings
from importlib.util import find_spec

from threadpoolctl import threadpool_limits

from overread.beats.analysis import find_beats
from overread.formats.reader import read
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.study.ecgs import resting_ecg
from support.data import SHARED
from support.timing import median_ms

RECORDS = ("ludb/5.hea", "ptbdb/s0291lre.hea")


def neurokit_on_lead_ii(strip):
    import neurokit2

    rate = round(strip.fs)
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ecg_clean(strip.read()[strip.leads.index("II")] / 1000, rate)
        _, peaks = neurokit2.ecg_peaks(clean, rate)
        neurokit2.ecg_delineate(clean, peaks, rate)


def report(name):
    strip, settings = read(SHARED / "data" / name).strip(0, 10), MeasurementSettings()
    beats = find_beats(strip, workers=1)
    works = {
        "median beats, calipers and noise": lambda: measure_ecg(strip, beats, settings),
        "with beats, quality metrics and findings": lambda: resting_ecg(strip, settings),
    }
    if find_spec("neurokit2"):
        works["NeuroKit2, lead II alone"] = lambda: neurokit_on_lead_ii(strip)
    for title, work in works.items():
        print(f"{strip.fs:5.0f} Hz  {title:42}{median_ms(work, 21):6.1f} ms")


if __name__ == "__main__":
    with threadpool_limits(1):
        for record in RECORDS:
            report(record)
