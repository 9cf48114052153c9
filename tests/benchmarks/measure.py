"""python -m benchmarks.measure: `overread measure` and `run` on Chapman's resting ECGs.

The peer is NeuroKit2, which cleans, detects and delineates lead II alone, in one process. Each is
timed as a whole process, in turn, and the median of the rounds is given.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support.data import DATA

ROUNDS = 5
PEER = """
import sys, warnings
from pathlib import Path
import neurokit2, wfdb
warnings.simplefilter("ignore")
for header in sorted(Path(sys.argv[1]).glob("*.hea")):
    record = wfdb.rdrecord(str(header.with_suffix("")), channel_names=["II"])
    clean = neurokit2.ecg_clean(record.p_signal[:, 0], record.fs)
    _, peaks = neurokit2.ecg_peaks(clean, record.fs)
    neurokit2.ecg_delineate(clean, peaks, record.fs, method="prominence")
"""


def seconds(*words):
    began = time.perf_counter()
    subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def one_round(folder):
    with tempfile.TemporaryDirectory() as scratch:
        table, project = Path(scratch) / "measured.csv", Path(scratch) / "study.h5"
        times = {
            "NeuroKit2": seconds("-c", PEER, folder),
            "measure": seconds("-m", "overread_app", "measure", folder / "*.hea", "--csv", table),
            "run": seconds("-m", "overread_app", "run", folder, "--project", project),
        }
        return times, project.stat().st_size


def main():
    folder = DATA / "chapman"
    count = len(list(folder.glob("*.hea")))
    rounds, sizes = zip(*(one_round(folder) for _ in range(ROUNDS)), strict=True)
    medians = {name: statistics.median(each[name] for each in rounds) for name in rounds[0]}
    print(f"{count} ECGs; the project takes {sizes[-1] / count / 1000:.1f} kB for each")
    for name, median_s in medians.items():
        print(f"{name:10}{median_s:6.2f} s  {median_s / medians['NeuroKit2']:5.2f} times the peer")


if __name__ == "__main__":
    main()
