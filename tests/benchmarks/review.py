"""From a key or a move of the mouse to the painted window, in a study of many resting ECGs.

python -m benchmarks.review [ECGS]
"""

import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import QPoint
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

import overread
from overread.study.ecgs import ECGS
from overread.study.reading import ecg_table
from overread.study.recordings import MANIFEST, RECORDINGS
from overread.study.study import Study
from overread_app.widgets import exposure
from overread_app.window.launch import prepare
from overread_app.window.shell import Shell
from support.data import SHARED
from support.window import LEFT, open_project, pixel, press, settle

REAL = 24
TARGET_MS = 100


def make_study(folder: Path, count: int) -> list[str]:
    """Real ECGs, whose ids it gives, among copies of their rows."""
    files = sorted((SHARED / "data" / "ludb").glob("*.hea"))[:REAL]
    lines = [f"{file},S{number // 8},{number % 8 - 1}" for number, file in enumerate(files)]
    (folder / "manifest.csv").write_text("\n".join(["file,subject,time_h", *lines]))
    overread.run_study(folder / "manifest.csv", folder / "study.h5")
    with Study(folder / "study.h5") as study, study.project.transaction() as transaction:
        real = list(study.project.table(ECGS)["ecg_id"])
        for name in (ECGS, RECORDINGS, MANIFEST):
            table = pd.concat([study.project.table(name)] * (count // REAL), ignore_index=True)
            copy = (table.index // REAL).astype(str).where(table.index >= REAL, "")
            for key in {"ecg_id", "recording_id", "subject"} & set(table):
                table[key] = copy + table[key]
            transaction.put_table(name, table)
    return real


def report(what: str, work, repeats: int = REAL - 1) -> None:
    wall_ms, cpu_ms = [], []
    for _ in range(repeats):
        began, began_cpu = time.perf_counter(), time.process_time()
        work()
        for _ in range(3):
            QApplication.processEvents()
        wall_ms.append(1000 * (time.perf_counter() - began))
        cpu_ms.append(1000 * (time.process_time() - began_cpu))
    print(
        f"{what}: median {statistics.median(wall_ms):.0f} ms, longest {max(wall_ms):.0f} ms "
        f"(CPU {statistics.median(cpu_ms):.0f} and {max(cpu_ms):.0f} ms)"
    )


def in_window(project: Path, real: list[str]) -> None:
    exposure.least_ms = lambda: 0  # The window is timed here, not a reader's look at each ECG.
    shell = Shell()
    prepare(QApplication.instance(), shell)
    shell.show()
    open_project(shell, project)
    shell.session.review([*real, *ecg_table(shell.session.study).index.drop(real)], "Benchmark")
    settle(shell)
    review = shell.tabs.workspace("Review")
    report(f"Accept and next (target {TARGET_MS} ms)", lambda: press(shell, "Return"))
    assert review.desk.reading.ecg_id == real[-1]
    report("Previous ECG", lambda: press(shell, "PgUp"))
    report("A caliper stepped and saved", lambda: press(shell, "Right"))
    plot, steps = review.editor.butterfly, iter(range(4, 99))
    start = pixel(plot, plot.calipers.t_end_ms)
    QTest.mousePress(plot.viewport(), LEFT, pos=start)
    report("A drag", lambda: QTest.mouseMove(plot.viewport(), start + QPoint(next(steps), 0)))
    QTest.mouseRelease(plot.viewport(), LEFT)
    press(shell, "V")
    press(shell, "B")
    report("Next ECG, with the baseline and single beats", lambda: press(shell, "PgDown"))
    peer(review.desk.reading.ecg)
    shell.close()


def peer(ecg) -> None:
    view, signal = pg.GraphicsLayoutWidget(size=(1130, 400)), ecg.strip.read()
    plots = [view.addPlot(0, column) for column in range(2)]
    view.show()

    def redraw() -> None:
        for plot, waves in zip(plots, (ecg.median.signal_uv, signal), strict=True):
            plot.clear()
            for wave in waves:
                plot.plot(wave, antialias=True)

    report("pyqtgraph, drawing only the same medians and strip", redraw)
    view.close()


def main() -> None:
    count = max(int(sys.argv[1]) if len(sys.argv) > 1 else 24_000, REAL)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["OVERREAD_HOME"] = folder
        real = make_study(Path(folder), count)
        print(f"{count // REAL * REAL} ECGs")
        application = QApplication([])
        in_window(Path(folder) / "study.h5", real)
        application.quit()


if __name__ == "__main__":
    main()
