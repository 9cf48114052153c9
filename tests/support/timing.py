"""What the benchmarks share. Tests never assert on time."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.formats.reader import read
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario
from support.data import DATA

CACHE = Path(os.environ.get("OVERREAD_BENCHMARK_FILES", Path(tempfile.gettempdir()) / "long"))
_REPEATED = {3: ("1-300m.ecg", 200.0), 12: ("ECG_P28.01.ecg", 1000.0)}


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def _to_repeat(leads: int) -> Recording:
    """A real Holter's first minutes; or, without the sample files, simulated ones."""
    name, fs = _REPEATED[leads]
    if (sample := DATA / "formats" / "ishne" / name).exists():
        return read(sample)
    print(f"{name} is absent, so a simulated Holter is repeated in its place.", file=sys.stderr)
    simulated = simulate(Scenario(fs=fs)).recording
    rows = range(len(simulated.leads)) if leads == 12 else (0, 5, 7)
    names = [simulated.leads[row] for row in rows]
    return Recording.from_array(simulated.read(rows=rows), fs, names, datetime(2000, 1, 1, 7))


def long_holter(leads: int, hours: int = 24) -> Path:
    """3 leads at 200 Hz, or 12 at 1000 Hz: a short recording over and over. Made on first use."""
    path = CACHE / f"{hours}h-{leads}.ecg"
    if not path.exists():
        short = _to_repeat(leads)
        signal_uv = short.read()

        def repeated(first, stop, rows):
            return signal_uv[list(rows)].take(np.arange(first, stop) % short.n_samples, axis=1)

        samples = round(hours * 3600 * short.fs)
        ishne.write(Recording(short.leads, short.fs, samples, repeated, short.start), path)
    return path


def command_cost(*words) -> Cost:
    """Of one `overread` command, start-up included."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, "-m", "overread_app", *map(str, words)])
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise RuntimeError(f"overread {words[0]} failed")
    return Cost(
        time.perf_counter() - began, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    )


def median_ms(work, repeats: int = 9) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(1000 * (time.perf_counter() - began))
    return statistics.median(times)
