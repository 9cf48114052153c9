"""A crossover made of real beats under recorded noise, in which the drug lengthens QT by 12 ms."""

from datetime import datetime

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly

import overread
from overread.beats.analysis import find_beats
from overread.ecg.leads import independent
from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.formats.reader import read
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from support.data import headers, shared

EFFECT_MS, FS = 12.0, 250
DOSE_S, DURATION_S = 240, 480
BEFORE_QRS_MS = 280
NOISE_SHARES = {"bw": 0.3, "ma": 0.15, "em": 0.1}
LENGTHENED = {
    "ST segment": lambda at: (at.qrs_end_ms, at.qrs_end_ms + 60),
    "ST segment and T wave": lambda at: (at.qrs_end_ms, at.t_end_ms),
    "T peak to T end": lambda at: (at.t_peak_ms, at.t_end_ms),
}
"""The part of the beat that takes the whole change."""
PROTOCOL = '[extraction]\ntime_points = ["-2m", "2m"]\nwindow = "3m"\n'


def _lengthened(cycle_uv, from_ms, to_ms, t_end_ms):
    """The cycle keeps its length: the time is taken from after the T wave."""
    times_ms = np.arange(cycle_uv.shape[1]) - BEFORE_QRS_MS
    old_ms = np.array([times_ms[0], from_ms, to_ms, t_end_ms + 20, times_ms[-1]])
    new_ms = old_ms + np.array([0, 0, EFFECT_MS, EFFECT_MS, 0])
    assert (np.diff(new_ms) > 0).all()
    return CubicSpline(times_ms, cycle_uv, axis=1)(np.interp(times_ms, new_ms, old_ms))


def real_cycles(header, part):
    """The leads, a healthy subject's sinus cycles at 1000 Hz, and the same on the drug."""
    ecg = read(header)
    found = measure_ecg(ecg, find_beats(ecg), MeasurementSettings())
    rows, at = independent(ecg.leads), found.calipers
    signal = ecg.read(rows=rows).astype(float)
    edges = np.rint(1000 * found.beat_times_s).astype(int) - BEFORE_QRS_MS
    cycles = [signal[:, edges[n] : edges[n + 1]] for n in np.flatnonzero(found.used[:-1])]
    cycles = [each for each in cycles if each.shape[1] > BEFORE_QRS_MS + at.t_end_ms + 50]
    # Level at both ends, so that any cycle can follow any other.
    cycles = [
        each - np.linspace(each[:, :20].mean(1), each[:, -20:].mean(1), each.shape[1], axis=1)
        for each in cycles
    ]
    on_drug = [_lengthened(each, *LENGTHENED[part](at), at.t_end_ms) for each in cycles]
    return [ecg.leads[row] for row in rows], cycles, on_drug


def recorded_noise():
    parts = (
        share * read(shared(f"noise/{name}.hea")).read() for name, share in NOISE_SHARES.items()
    )
    noise = resample_poly(sum(parts), FS, 360, axis=1)
    return noise - noise.mean(axis=1, keepdims=True)


def holter(leads, before, after, noise, rng) -> Recording:
    drawn, length_ms = [], 0
    while length_ms < 1000 * DURATION_S:
        cycles = before if length_ms < 1000 * DOSE_S else after
        drawn.append(cycles[rng.integers(len(cycles))])
        length_ms += drawn[-1].shape[1]
    count = FS * DURATION_S
    signal = resample_poly(np.hstack(drawn), FS, 1000, axis=1)[:, :count]
    for row, first in enumerate(rng.integers(noise.shape[1] - count, size=len(leads))):
        signal[row] += noise[row % 2, first : first + count]
    return Recording.from_array(signal, FS, leads, datetime(2025, 3, 10, 8))


def write_crossover(folder, part, subjects=slice(6)):
    noise, rng, rows = recorded_noise(), np.random.default_rng(0), []
    for header in headers("ptbdb-long")[subjects]:
        leads, usual, on_drug = real_cycles(header, part)
        for period, (treatment, after) in enumerate({"Placebo": usual, "Drug": on_drug}.items(), 1):
            name = f"{header.stem}-{period}.ecg"
            ishne.write(holter(leads, usual, after, noise, rng), folder / name)
            rows.append((name, header.stem, period, treatment, "2025-03-10 08:04"))
    columns = ["file", "subject", "period", "treatment", "dose_time"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "manifest.csv", index=False)


def recovered_ms(folder, name="study", protocol="") -> pd.Series:
    """Each subject's placebo-corrected change of QT, by the machine alone."""
    (settings := folder / f"{name}.toml").write_text(PROTOCOL + protocol)
    assert (
        overread.run_study(folder / "manifest.csv", folder / f"{name}.h5", protocol=settings) == []
    )
    ecgs = overread.read_results(folder / f"{name}.h5").assign(after=lambda own: own["time_h"] > 0)
    means = ecgs.groupby(["subject", "treatment", "after"])["qt_ms"].mean().unstack()
    changes = (means[True] - means[False]).unstack()
    return changes["Drug"] - changes["Placebo"]
