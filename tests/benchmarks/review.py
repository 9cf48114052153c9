"""From a key or a move of the mouse to the painted window, at 1920×1080, among many resting ECGs.

The tables are full size. Their rows are copies of those of 24 real ECGs, which are the ones shown.

python -m benchmarks.review [ECGS]
"""

import os
import statistics
import sys
import tempfile
import time
from functools import partial
from itertools import cycle
from pathlib import Path

import pandas as pd
import pyqtgraph as pg
from PySide6.QtCore import QPoint
from PySide6.QtGui import QKeySequence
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
from support.data import headers
from support.window import LEFT, open_project, pixel, press, settle, wait

REAL, FRAMES = 24, 60
NEXT_MS, FRAME_MS = 50, 1000 / 60
SCREEN = (1920, 1080)


def make_study(folder: Path, count: int) -> list[str]:
    """Real ECGs, whose ids it gives, among copies of their rows."""
    files = headers("ludb")[:REAL]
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


def report(what: str, work, repeats: int = REAL - 1, before=lambda: None) -> None:
    wall_ms, cpu_ms = [], []
    for _ in range(repeats):
        before()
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


def key(shell, keys: str) -> None:
    QTest.keySequence(QApplication.focusWidget() or shell, QKeySequence(keys))


def dragging(what: str, widget, start: QPoint, px_a_frame: float) -> None:
    places = (start + QPoint(round(px_a_frame * (15 + n)), 0) for n in range(FRAMES))
    QTest.mousePress(widget, LEFT, pos=start)
    QApplication.processEvents()  # A change of scale before it is timed as a zoom, not as a frame.
    what = f"{what} (target {FRAME_MS:.1f} ms a frame)"
    report(what, lambda: QTest.mouseMove(widget, next(places)), FRAMES)
    QTest.mouseRelease(widget, LEFT, pos=start + QPoint(round(px_a_frame * (15 + FRAMES)), 0))
    QApplication.processEvents()


def in_window(project: Path, real: list[str]) -> None:
    exposure.least_ms = lambda: 0  # The window is timed here, not a reader's look at each ECG.
    shell = Shell()
    prepare(QApplication.instance(), shell)
    shell.resize(*SCREEN)
    shell.show()
    open_project(shell, project)
    shell.session.review([*real, *ecg_table(shell.session.study).index.drop(real)], "Benchmark")
    settle(shell)
    review = shell.tabs.workspace("Review")
    look = partial(wait, shell, exposure.LEAST_MS, jobs=False)
    assert shell.size().toTuple() == SCREEN
    # Return alone would stay on an ECG whose findings await a reader.
    confirm = partial(key, shell, "Shift+Return")
    report(f"Confirm, accept and next (target {NEXT_MS} ms)", confirm, before=look)
    assert review.desk.reading.ecg_id == real[-1]
    report("Previous ECG, with no look between, so none is drawn ahead", lambda: key(shell, "PgUp"))
    report("A caliper stepped and saved", lambda: key(shell, "Right"))
    plot, paper = review.editor.butterfly, review.paper
    dragging("A caliper on the butterfly", plot.viewport(), pixel(plot, plot.calipers.t_end_ms), 1)
    report("Three beats proposed, or the median again", lambda: key(shell, "Z"), 11)
    for view, keys in (("beside the editor", ()), ("filling the window", ("W",))):
        for each in keys:
            press(shell, each)
        paper.fit()
        beat = review.measuring.marked
        at = paper.pixel_of(beat.beat_s + beat.calipers.t_end_ms / 1000, beat.lead).toPoint()
        dragging(f"A raw beat's caliper, on the strip {view}", paper, at, 0.3)
        assert review.measuring.marked.calipers != beat.calipers
        paper.set_scale(mm_per_s=100.0)
        paper.centre_on(0, "I")
        dragging(f"A pan of 12 leads at 100 mm/s, {view}", paper, paper.area.topRight(), -14)
        assert paper.sheet().time_at(paper.area.left()) > 1
        paper.set_scale(mm_per_s=25.0)
    factors = cycle((1.25, 1.25, 1.25, 0.8, 0.8, 0.8))
    report("A step of zoom, filling the window", lambda: paper.zoom(next(factors)))
    report("Next ECG, filling the window", lambda: key(shell, "PgDown"), 10, look)
    for each in ("W", "V", "B"):
        press(shell, each)
    report("Next ECG, with the baseline and single beats", lambda: key(shell, "PgDown"), 10, look)
    peer(review.desk.reading.ecg)
    shell.close()


def peer(ecg) -> None:
    view, signal = pg.GraphicsLayoutWidget(size=(1900, 800)), ecg.strip.read()
    plots = [view.addPlot(0, column) for column in range(2)]
    view.show()

    def redraw() -> None:
        for plot, waves in zip(plots, (ecg.median.signal_uv, signal), strict=True):
            plot.clear()
            for wave in waves:
                plot.plot(wave, antialias=True)

    report("pyqtgraph, drawing only the same medians and strip", redraw)
    strip, starts = plots[1], iter(range(0, 14 * FRAMES, 14))

    def pan() -> None:
        strip.setXRange(first := next(starts), first + 1250, padding=0)

    report("pyqtgraph, a pan of the same strip", pan, FRAMES)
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
