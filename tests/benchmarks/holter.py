"""Frames of the full disclosure, anywhere in a day of 12 leads at 1000 Hz, in the real window.

A frame is the gesture and all the painting that follows; the target is 33 ms. Beside it stands
pyqtgraph, drawing the same samples as twelve curves in one plot.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtWidgets import QApplication

import overread
from overread.study.holter import relabel_beat
from overread_app.window.launch import prepare
from overread_app.window.shell import Shell
from overread_app.workspaces.holter.pages import SPEEDS_MM_S
from support import window
from support.timing import CACHE, long_holter

FRAMES = 40
SIZES = ((1366, 740), (1920, 1040))


def measure(title, gesture, frames=FRAMES):
    wall, cpu = [], []
    for number in range(frames):
        began = time.perf_counter(), time.thread_time()
        gesture(number)
        QApplication.processEvents()
        wall.append(1000 * (time.perf_counter() - began[0]))
        cpu.append(1000 * (time.thread_time() - began[1]))
    print(
        f"{title:<44} median {np.median(wall):5.1f} ms, 95th centile {np.percentile(wall, 95):5.1f}"
        f" (CPU {np.median(cpu):5.1f}, {np.percentile(cpu, 95):5.1f})"
    )


def analysed_day() -> Path:
    """Kept, since the analysis is not what is timed."""
    manifest, project = CACHE / "holter-benchmark.csv", CACHE / "holter-benchmark.h5"
    recording = long_holter(12)
    manifest.write_text(f"file\n{recording.name}\n")
    (protocol := CACHE / "holter-benchmark.toml").write_text('[extraction]\ntime_points = ["1h"]\n')
    assert overread.run_study(manifest, project, protocol=protocol) == []
    return project


def frames(paper, places_s):
    for speed in SPEEDS_MM_S:
        paper.rescale(rows=tuple(range(12)), mm_per_s=speed, page=False)
        title = f"{speed:g} mm/s, {paper.duration_s:.0f} s"
        measure(f"  Jump anywhere at {title}", lambda n: paper.centre_on(places_s[n]))
    paper.rescale(mm_per_s=25.0)
    measure("  Pan at 25 mm/s", lambda _: paper.turn(0.05))
    measure("  Zoom in and out", lambda n: paper.zoom(1 if n // 4 % 2 else -1))
    paper.rescale(page=True, mm_per_s=6.25, mm_per_mv=5.0)
    measure(f"  Jump by pages of {paper.duration_s:.0f} s", lambda n: paper.centre_on(places_s[n]))
    paper.rescale(page=False, mm_per_s=25.0, mm_per_mv=10.0)


def peer(paper, places_s):
    plot = pg.PlotWidget()
    plot.resize(paper.size())
    plot.show()
    curves = [plot.plot(autoDownsample=True, clipToView=True) for _ in range(12)]

    def jump(number):
        signal = paper.recording.strip(places_s[number], paper.duration_s).read()
        for row, curve in enumerate(curves):
            curve.setData(signal[row] - 1500 * row)

    measure("  pyqtgraph: traces alone at 25 mm/s", jump)
    plot.close()


def main():
    os.environ["OVERREAD_HOME"] = tempfile.mkdtemp()
    project, app, shell = analysed_day(), QApplication(["Overread"]), Shell()
    prepare(app, shell)
    shell.show()
    window.open_project(shell, project)
    holter = window.show(shell, "Holter")
    paper, random = holter.paper, np.random.default_rng(0)
    for size in SIZES:
        shell.resize(*size)
        window.settle(shell)
        print(f"Window {size[0]}×{size[1]}, paper {paper.width()}×{paper.height()}, 12 leads")
        frames(paper, random.uniform(0, 86_000, FRAMES))
        peer(paper, random.uniform(0, 86_000, FRAMES))

    def relabel(number):
        sample = int(paper.beats.sample[1000 * number])
        key = shell.session.selection.recording_id
        shell.session.edit(lambda study: relabel_beat(study, key, sample, "V"))

    measure(f"Relabel one of {len(paper.beats):,} beats", relabel, 10)
    for _ in range(10):
        shell.session.undo()
    window.settle(shell)
    shell.close()


if __name__ == "__main__":
    main()
