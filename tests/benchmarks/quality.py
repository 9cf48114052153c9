"""The Quality tab with 50,000 resting ECGs. Each time includes painting.

python -m benchmarks.quality [ECGS]

The rows are those of a small simulated trial, varied at random. Every ECG has its samples, cut to
a tenth of a second so that the file stays small: only the ECGs in view are ever read.
"""

import os
import statistics
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

import numpy as np
import pandas as pd

from overread.project.audit import About, Change
from overread.quality.conditions import Reading
from overread.study.ecgs import ECGS, PLACE_COLUMNS
from overread.study.recordings import MANIFEST, RECORDINGS, RESTING
from overread.study.study import Study
from support.timing import CACHE
from support.trials import make_small_trial


def large_project(count: int) -> Path:
    path = CACHE / f"quality-{count}.h5"
    if path.exists():
        return path
    CACHE.mkdir(exist_ok=True)
    rng, number = np.random.default_rng(0), np.arange(count)
    keys = [f"R{each:05}" for each in number]
    with tempfile.TemporaryDirectory() as folder, Study(make_small_trial(Path(folder))) as small:
        ecgs, recordings = (
            small.project.table(name).sample(count, replace=True, random_state=0, ignore_index=True)
            for name in (ECGS, RECORDINGS)
        )
        first = ecgs["ecg_id"][0]
        parts = {
            part: small.project.signal(f"{first}/{part}")[:, :50]
            for part in ("strip", "beats", "median")
        }
    noisy = [
        name
        for name in ecgs
        if "noise" in name or (name.startswith(("jump", "risk")) and name != "risk_causes")
    ]
    ecgs[noisy] = ecgs[noisy].mul(rng.lognormal(0, 0.6, count).astype(np.float32), axis=0)
    ecgs = ecgs.drop(
        columns=[name for name in PLACE_COLUMNS if name != "status"], errors="ignore"
    ).assign(
        ecg_id=[f"E{each:012X}" for each in rng.integers(0, 2**48, count)],
        recording_id=keys,
        t_end_ms=ecgs["t_end_ms"] + rng.normal(0, 4, count),
        risk=ecgs["risk"].clip(upper=1),
    )
    columns = {"subject": number // 30, "site": number // 600, "time_h": number // 3 % 10}
    manifest = pd.DataFrame(columns).astype(str).assign(recording_id=keys, treatment="Drug")
    recordings = recordings.assign(
        recording_id=keys, file=[f"{key}.xml" for key in keys], kind=RESTING
    )
    with Study(path, create=True) as study, study.project.transaction() as transaction:
        for name, table in ((ECGS, ecgs), (RECORDINGS, recordings), (MANIFEST, manifest)):
            transaction.put_table(name, table)
        transaction.record(
            [Change(f"import/{key}", "fingerprint", key) for key in keys], About("", "Import")
        )
        for ecg_id in ecgs["ecg_id"]:
            for part, signal in parts.items():
                transaction.put_signal(f"{ecg_id}/{part}", signal)
    return path


def report(title: str, work, repeats: int = 5, before=lambda: None) -> None:
    from PySide6.QtWidgets import QApplication

    wall, cpu = [], []
    for _ in range(repeats):
        before()
        began = time.perf_counter(), time.process_time()
        work()
        for _ in range(3):
            QApplication.processEvents()
        wall.append(1000 * (time.perf_counter() - began[0]))
        cpu.append(1000 * (time.process_time() - began[1]))
    wall_ms, cpu_ms = statistics.median(wall), statistics.median(cpu)
    print(f"{title:<36}{wall_ms:6.0f} ms ({max(wall):.0f} at most), CPU {cpu_ms:.0f} ms")


def in_window(path: Path) -> None:
    from PySide6.QtCore import QPoint, Qt
    from PySide6.QtTest import QTest
    from PySide6.QtWidgets import QApplication

    from overread_app.window.launch import prepare
    from overread_app.window.shell import Shell
    from overread_app.workspaces.quality.workspace import VIEWS
    from support.window import LEFT, open_project, pixel, settle, show

    application, shell = QApplication([]), Shell()
    prepare(application, shell)
    shell.show()
    report("Open the project", lambda: open_project(shell, path), 1)
    report("Show the Quality tab", lambda: show(shell, "Quality"), 1)
    quality = shell.tabs.workspace("Quality")

    def turn_to(title):
        quality.pages.setCurrentIndex(list(VIEWS).index(title))
        settle(shell)
        return quality.view(title)

    def next_of(picker):
        return lambda: QTest.keyClick(picker, Qt.Key.Key_Down)

    histogram = turn_to("Histogram")
    report("Histogram of another metric", next_of(histogram.picker.metrics))
    QTest.keyClicks(histogram.percentile, "50.")
    settle(shell)
    report("Select half, by percentile", lambda: QTest.keyClicks(histogram.percentile, "1"))
    histogram.picker.turn_to(Reading("hf_noise_uv"))
    plot, steps = histogram.plot, cycle([Qt.Key.Key_Left, Qt.Key.Key_Right])
    report("Move the handle by a key", lambda: QTest.keyClick(plot, next(steps)))
    grip = pixel(plot, plot.high_handle.value())
    places = cycle(grip - QPoint(px, 0) for px in range(20, 400, 20))
    QTest.mouseMove(plot.viewport(), grip)
    QTest.mousePress(plot.viewport(), LEFT, pos=grip)
    report(
        "A frame of the handle's drag",
        lambda: QTest.mouseMove(plot.viewport(), next(places)),
        15,
        lambda: time.sleep(0.02),
    )
    assert plot.is_dragged
    QTest.mouseRelease(plot.viewport(), LEFT, pos=next(places))
    quality.linked.clear()
    report("Box plots by site", next_of(turn_to("Box plots").picker.metrics))
    report("Scatter", next_of(turn_to("Scatter").up.metrics))
    table = turn_to("Table")
    for name in ("hf_noise_uv", "recording_title"):
        column, orders = table.list.frames.names.index(name), cycle(Qt.SortOrder)
        report(
            f"Sort by {name}", lambda at=column, by=orders: table.list.sortByColumn(at, next(by))
        )
    report("Group the table", next_of(table.group_by))
    report("Filter the table", lambda: QTest.keyClicks(table.filter, "1"), 3)
    number, typed = turn_to("Rules").form.rows[0].number, cycle(["-1", "0"])

    def retype():
        number.selectAll()
        QTest.keyClicks(number, next(typed))
        settle(shell)

    report("Counts as a threshold is typed", lambda: QTest.keyClicks(number, "1"))
    report("Change a rule", lambda: QTest.keyClick(number, Qt.Key.Key_Return), 6, retype)
    report("Site report (in the background)", lambda: turn_to("Sites"), 1)
    frame = quality.linked.table
    report("Peer: pandas sorts the same table", lambda: frame.sort_values("hf_noise_uv"))
    shell.session.adopt(None)  # With no question about the settings being tried.


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as home:
        os.environ["OVERREAD_HOME"] = home
        in_window(large_project(int(sys.argv[1]) if len(sys.argv) > 1 else 50_000))


if __name__ == "__main__":
    main()
