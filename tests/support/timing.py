"""What the benchmarks share. Tests never assert on time."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from support.data import SHARED

CACHE = Path(os.environ.get("OVERREAD_BENCHMARK_FILES", Path(tempfile.gettempdir()) / "long"))


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def long_holter(leads: int, hours: int = 24) -> Path:
    """3 leads, or 12 at 1000 Hz. Made on first use."""
    path = CACHE / f"{hours}h-{leads}.ecg"
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        maker = SHARED / "acceptance" / "long_holter.py"
        subprocess.run([sys.executable, maker, str(leads), str(hours), path], check=True)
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
