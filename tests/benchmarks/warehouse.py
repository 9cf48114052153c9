"""Time, memory and file size for a warehouse of real, varied resting ECGs at full size.

python -m benchmarks.warehouse [COUNT...]

The counts are 5,000 and 50,000 unless given. Each step is a process of its own. It runs on Linux,
needs some 170 kB of disk for each ECG of the largest count, and leaves nothing behind.
"""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import h5py
import pandas as pd

from benchmarks.warehouse_files import make_warehouse
from support.timing import CACHE

COUNTS, EXTRAPOLATED = (5000, 50_000), 300_000
LOOK_EVERY_S = 0.05
COMMAND = ("-m", "overread_app")
IMPORT = """
import sys
from pathlib import Path
from overread.study import Study
from overread.study.intake import import_rows, rows_from

with Study(Path(sys.argv[2]), create=True) as study:
    summary = import_rows(study, rows_from([Path(sys.argv[1])]))
    assert not (summary.refused or summary.duplicates)
"""


class Figures(NamedTuple):
    wall_s: float
    peak_mb: float | None = None
    file_mb: float | None = None
    peer: str = ""
    peer_s: float | None = None


def peaks_mb(pid: int, *, is_child: bool = False) -> float:
    """The peaks so far of a process and its living descendants. Libraries are shared: once."""
    total = 0.0
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{pid}/status").read_text()
        peak_kb, files_kb = (int(status.split(n)[1].split()[0]) for n in ("VmHWM:", "RssFile:"))
        total += (peak_kb - files_kb * is_child) * 1024 / 1e6
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                total += peaks_mb(int(child), is_child=True)
    return total


def process_cost(*words: object) -> tuple[float, float]:
    """The time and the peak memory."""
    peak_mb, began = 0.0, time.perf_counter()
    with tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen([sys.executable, *map(str, words)], stdout=said, stderr=said)
        try:
            while process.poll() is None:
                time.sleep(LOOK_EVERY_S)
                peak_mb = max(peak_mb, peaks_mb(process.pid))
        finally:
            process.kill()
        if process.returncode:
            said.seek(0)
            raise RuntimeError(f"{words} failed:\n{said.read()[-3000:]}")
    return time.perf_counter() - began, peak_mb


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def size_mb(*files: Path) -> float:
    return sum(file.stat().st_size for file in files) / 1e6


def hash_files(*files: Path) -> None:
    for path in files:
        with path.open("rb") as file:
            hashlib.file_digest(file, "sha256")


def read_ecg_table(project: Path) -> pd.DataFrame:
    with h5py.File(project) as file:
        columns = file["tables/ecgs"].items()
        return pd.DataFrame({name: each[:] for name, each in columns if name != "%columns"})


def sync_a_page(path: Path) -> None:
    with path.open("wb", buffering=0) as file:
        file.write(bytes(4096))
        os.fsync(file.fileno())


def window_steps(project: Path) -> dict[str, Figures]:
    """The peak is that of the whole session, and stands beside its opening."""
    out = project.with_name("window.json")
    _, peak_mb = process_cost("-m", "benchmarks.warehouse_window", project, out)
    steps = {title: Figures(took_s) for title, took_s in json.loads(out.read_text()).items()}
    opening, read, *_ = steps
    steps[opening] = steps[opening]._replace(
        peak_mb=peak_mb,
        peer="h5py and pandas load the table of ECGs",
        peer_s=seconds(partial(read_ecg_table, project)),
    )
    sync_s = seconds(partial(sync_a_page, project.with_name("page")))
    return steps | {read: steps[read]._replace(peer="Syncing one page to disk", peer_s=sync_s)}


def measure(manifest: Path, sources: list[Path]) -> dict[str, Figures]:
    project, table = manifest.with_name("study.h5"), manifest.with_name("ecgs.csv")
    steps = {}
    steps["Import alone"] = Figures(
        *process_cost("-c", IMPORT, manifest, project),
        size_mb(project),
        f"SHA-256 of the sources, {size_mb(*sources):,.0f} MB",
        seconds(partial(hash_files, *sources)),
    )
    project.unlink()
    run = (*COMMAND, "run", manifest, "--project", project)
    steps["Import and analysis: `run`"] = Figures(*process_cost(*run), size_mb(project))
    steps["`run` again, with nothing to do"] = Figures(*process_cost(*run))
    steps |= window_steps(project)
    cost = process_cost(*COMMAND, "export", project, "--csv", table)
    exported_mb, rows = size_mb(table), pd.read_csv(table, low_memory=False)
    assert 2 * len(rows) == len(sources) and rows["qt_ms"].notna().mean() > 0.5
    peer_s = seconds(partial(rows.to_csv, table))
    steps["`export --csv`"] = Figures(*cost, exported_mb, "pandas writes the same table", peer_s)
    cost = process_cost(*COMMAND, "verify", project)
    peer_s = seconds(partial(hash_files, project))
    steps["`verify`"] = Figures(*cost, None, "SHA-256 of the project", peer_s)
    project.unlink()
    table.unlink()
    return steps


def extrapolated(small: Figures, large: Figures, counts: list[int]) -> Figures:
    """On the straight line through both, and never less than the larger."""
    further = (EXTRAPOLATED - counts[1]) / (counts[1] - counts[0])
    pairs = zip(small[:3], large[:3], strict=True)
    return Figures(*(b and b + max(b - a, 0) * further for a, b in pairs))


def duration(time_s: float | None) -> str:
    if time_s is None:
        return ""
    if time_s < 1:
        return f"{1000 * time_s:.0f} ms"
    return f"{time_s:.1f} s" if time_s < 200 else f"{time_s / 60:.1f} min"


def megabytes(size_mb: float | None) -> str:
    return f"{size_mb:,.{int(size_mb < 10)}f} MB" if size_mb else ""


def print_table(found: dict[int, dict[str, Figures]]) -> None:
    counts = sorted(found)
    print("| Step | ECGs | Time | Peak memory | File | Beside it | Its time |")
    print("|---" * 7 + "|")
    for title in found[counts[0]]:
        rows = {f"{count:,}": found[count][title] for count in counts}
        if len(counts) > 1 and counts[-1] < EXTRAPOLATED:
            last_two = (found[count][title] for count in counts[-2:])
            rows[f"{EXTRAPOLATED:,}, extrapolated"] = extrapolated(*last_two, counts[-2:])
        for number, (count, each) in enumerate(rows.items()):
            sizes = (megabytes(each.peak_mb), megabytes(each.file_mb))
            cells = (count, duration(each.wall_s), *sizes, each.peer, duration(each.peer_s))
            print(f"| {'' if number else title} | {' | '.join(cells)} |")
    if len(counts) > 1:
        small, large = (found[count] for count in counts[-2:])
        growth = {title: large[title].wall_s / small[title].wall_s for title in small}
        worst = max(growth, key=growth.get)
        ratio = counts[-1] / counts[-2]
        print(f"\nFor {ratio:g} times the ECGs, the time that grows most is that of")
        print(f"“{worst}”: {growth[worst]:.1f} times.")


def main() -> None:
    counts, found = sorted({int(word) for word in sys.argv[1:]} or COUNTS), {}
    CACHE.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix="warehouse-", dir=CACHE) as folder:
        os.environ["OVERREAD_HOME"] = os.path.join(folder, "home")
        print(f"Making {counts[-1]:,} ECGs", file=sys.stderr)
        manifest = make_warehouse(Path(folder), counts[-1])
        os.sync()  # Or the first commit would wait for them.
        heading, *lines = manifest.read_text().splitlines()
        try:
            for count in counts:
                print(f"Measuring {count:,}", file=sys.stderr)
                manifest.write_text("\n".join([heading, *lines[:count]]))
                headers = [Path(folder, line.partition(",")[0]) for line in lines[:count]]
                samples = [header.with_suffix(".dat") for header in headers]
                found[count] = measure(manifest, headers + samples)
        finally:
            if found:
                print_table(found)


if __name__ == "__main__":
    main()
