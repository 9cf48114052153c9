"""The window's part of `warehouse`: each gesture until all is painted, in seconds, as JSON.

python -m benchmarks.warehouse_window PROJECT OUT

It reads some of the project's ECGs, and amends its protocol.
"""

import json
import os
import statistics
import sys
import time
from itertools import cycle
from pathlib import Path

from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.review import key
from overread.quality.conditions import Reading
from overread.study.reading import READS, ecg_table
from overread_app.widgets import dialogs, exposure
from overread_app.window.launch import prepare
from overread_app.window.shell import Shell
from overread_app.workspaces.quality.workspace import VIEWS
from support.window import LEFT, amend, pixel, settle, show, wait

READS_MADE, LOOK_MS = 15, 700


def painted_s(work, repeats: int = 5, before=lambda: None) -> float:
    """The median."""
    times_s = []
    for _ in range(repeats):
        before()
        began = time.perf_counter()
        work()
        for _ in range(3):
            QApplication.processEvents()
        times_s.append(time.perf_counter() - began)
    return statistics.median(times_s)


def opening_s(shell: Shell, project: Path) -> float:
    def open_it():
        shell.studies.open_paths([project])
        while shell.session.study is None:
            assert shell.session.jobs.running, "the project did not open"
            wait(shell, 1, jobs=False)

    took_s = painted_s(open_it, 1)
    settle(shell)
    return took_s


def read_s(shell: Shell) -> float:
    study = shell.session.study
    table, before = ecg_table(study), len(READS.keys(study.log))
    unread = table[(table["status"] == "automatic") & table["qt_ms"].notna()]
    shell.session.review(unread.index, "Benchmark")
    settle(shell)
    took_s = painted_s(lambda: key(shell, "Shift+Return"), READS_MADE, lambda: wait(shell, LOOK_MS))
    assert len(READS.keys(study.log)) == before + READS_MADE
    return took_s


def turn_to(shell: Shell, title: str):
    quality = show(shell, "Quality")
    quality.pages.setCurrentIndex(list(VIEWS).index(title))
    settle(shell)
    return quality.view(title)


def rule_times_s(shell: Shell) -> dict[str, float]:
    number, typed = turn_to(shell, "Rules").form.rows[0].number, iter("12345")
    before = shell.session.study.protocol

    def retype():
        number.selectAll()
        QTest.keyClicks(number, next(typed))
        QTest.keyClick(number, Qt.Key.Key_Return)
        settle(shell)

    tried_s = painted_s(retype)
    dialogs.ask_text = lambda *_, **__: "A benchmark"
    amended_s = painted_s(lambda: amend(shell), 1)
    assert shell.session.study.protocol.quality != before.quality
    return {
        "Type a quality rule's limit, and press Return": tried_s,
        "Amend the protocol with it": amended_s,
    }


def quality_times_s(shell: Shell) -> dict[str, float]:
    histogram = turn_to(shell, "Histogram")
    another_s = painted_s(lambda: QTest.keyClick(histogram.picker.metrics, Qt.Key.Key_Down))
    histogram.picker.turn_to(Reading("hf_noise_uv"))
    QTest.keyClicks(histogram.percentile, "50")
    settle(shell)
    plot = histogram.plot
    grip = pixel(plot, plot.high_handle.value())
    places = cycle(grip + QPoint(px, 0) for px in range(20, 400, 20))
    QTest.mouseMove(plot.viewport(), grip)
    QTest.mousePress(plot.viewport(), LEFT, pos=grip)
    frame_s = painted_s(
        lambda: QTest.mouseMove(plot.viewport(), next(places)), 15, lambda: time.sleep(0.02)
    )
    assert plot.is_dragged
    QTest.mouseRelease(plot.viewport(), LEFT, pos=next(places))
    shell.tabs.workspace("Quality").linked.clear()
    rows, orders = turn_to(shell, "Table").list, cycle(Qt.SortOrder)
    column = rows.frames.names.index("hf_noise_uv")
    return {
        "Show another metric's histogram": another_s,
        "A frame of the drag of its tail": frame_s,
        "Sort by a metric": painted_s(lambda: rows.sortByColumn(column, next(orders))),
    }


def main() -> None:
    project, out = map(Path, sys.argv[1:])
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    exposure.least_ms = lambda: 0
    application, shell = QApplication([]), Shell()
    prepare(application, shell)
    shell.show()
    settle(shell)
    times_s = {"Open, until the Study tab is painted": opening_s(shell, project)}
    times_s["Accept a read, and show the next ECG"] = read_s(shell)
    times_s |= rule_times_s(shell) | quality_times_s(shell)
    shell.close()
    out.write_text(json.dumps(times_s))


if __name__ == "__main__":
    main()
