"""How soon the choice of strips follows the user, on 12 leads at 1000 Hz.

python -m benchmarks.extraction
"""

import itertools
import os
import statistics
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QApplication

import overread
from overread.extract.candidates import candidates_in
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import Request, choose_strips
from overread.extract.time_points import TimePoint
from overread.formats import ishne
from overread.formats.reader import read
from overread.measure.settings import MeasurementSettings
from overread.study.recordings import recording_table
from overread.study.strips import measured_span, open_noise_map
from overread_app.window.launch import prepare
from overread_app.window.shell import Shell
from support.timing import long_holter
from support.window import open_project, settle, show

POINT = TimePoint("20m", 1200.0)
"""The middle of the excerpt, where the default protocol puts its time point."""


def report(what, work, then=lambda: None, repeats=15):
    wall, cpu = [], []
    for _ in range(repeats):
        began = time.perf_counter(), time.thread_time()
        work()
        wall.append(1000 * (time.perf_counter() - began[0]))
        cpu.append(1000 * (time.thread_time() - began[1]))
        then()
    print(
        f"{what:<52} median {statistics.median(wall):6.1f} ms, worst {max(wall):6.1f} ms; "
        f"CPU {statistics.median(cpu):6.1f} ms"
    )


def engine(noise):
    usual = ExtractionSettings()
    cold = [Request(POINT, usual)]
    report(
        "First sight of a 5 min window",
        lambda: choose_strips(NoiseMap(noise.recording, noise.beats), cold),
    )
    for minutes in (5, 30):
        wanted = [Request(POINT, replace(usual, window_s=60.0 * minutes))]
        choose_strips(noise, wanted)
        report(f"Choosing in {minutes} min", lambda wanted=wanted: choose_strips(noise, wanted))
    starts_s = candidates_in(noise, POINT.at_s, usual).start_s
    report(
        f"Without sums: measuring all {len(starts_s)} candidates",
        lambda: all(measured_span(noise, at_s, 10, MeasurementSettings()) for at_s in starts_s),
        repeats=1,
    )


def window(shell):
    tab = show(shell, "Extraction")
    changes = {
        "window_s": (240.0, 420.0, 560.0, 300.0),
        "stability_ms": (5.0, 40.0, 20.0),
        "rule": ("paper", "least error"),
        "noise_leads": (("aVF",), ("II", "V5"), ()),
        "duration_s": (15.0, 10.0),
    }

    def change(name, values):
        tab.form.changed.emit(settings := replace(tab.form.settings, **{name: next(values)}))
        while tab.tuning.preview.request.settings != settings:
            QApplication.processEvents()
        tab.repaint()

    for name, values in changes.items():
        work = partial(change, name, itertools.cycle(values))
        report(f"In the window, until painted: {name}", work, lambda: settle(shell), 12)


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["OVERREAD_HOME"] = str(folder / "preferences")
        ishne.write(read(long_holter(12)).strip(0, 2 * POINT.at_s), folder / "in" / "holter.ecg")
        assert overread.run_study(folder / "in", folder / "study.h5") == []
        app, shell = QApplication(["Overread"]), Shell()
        prepare(app, shell)
        shell.show()
        open_project(shell, folder / "study.h5")
        window(shell)
        study = shell.session.study
        engine(open_noise_map(study, recording_table(study).index[0]))
        shell.session.adopt(None)  # With no question about the settings being tried.


if __name__ == "__main__":
    main()
