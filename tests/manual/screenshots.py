"""Walk through the demo as the manual does, and save a picture of each tab.

xvfb-run -a -s '-screen 0 1920x1080x24' python -m manual.screenshots
"""

import argparse
import os
import random
import shutil
import tempfile
from pathlib import Path

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from overread.study import Study
from overread.study.demo import prepare_demo
from overread.study.ecgs import stored_rows
from overread.study.reading import Reading
from overread_app.state.preferences import remember
from overread_app.widgets import dialogs
from overread_app.widgets.exposure import least_ms
from overread_app.window.launch import prepare
from overread_app.window.shell import Shell
from support.data import ROOT
from support.review import keys
from support.team import JUDGE, ONE, THREE, TWO, hand_out, read_later
from support.window import LEFT, amend, drag, open_project, pixel, settle, show, type_into, wait


def click(shell, widget):
    QTest.mouseClick(widget, LEFT)
    settle(shell)


def merge_packets(shell, tab):
    """Three readers, each with a bias of their own. The last is half way."""
    paths = hand_out(shell.session.study, ONE, TWO, THREE, second_percent=50, repeat_percent=10)
    draw = random.Random(1)
    for path, bias_ms, step in zip(paths, (0, 5, -3), (1, 1, 2), strict=True):
        with Study(path) as packet:
            for code in stored_rows(packet).index[::step]:
                read_later(Reading(packet, code), round(draw.gauss(bias_ms, 6)))
    dialogs.files_to_open = lambda *_: paths
    tab.catch_up()
    keys(shell, "Ctrl+G")


def walk(shell):
    """Yields the name of each picture when the window shows it."""
    show(shell, "Study")
    yield "study"
    show(shell, "Holter")
    shell.session.select(time_s=540.0)
    yield "holter"
    show(shell, "Atrial")
    yield "atrial"

    quality = show(shell, "Quality")
    click(shell, quality.bar.buttons[-1])
    yield "quality"
    keys(shell, "Return")
    wait(shell, 2 * least_ms())
    keys(shell, "T", "Shift+Right", "Right")
    yield "review"
    keys(shell, "2", "Return")
    # A quiet ECG shows the tangent better than the next of the low bucket.
    click(shell, show(shell, "Quality").bar.buttons[0])
    keys(shell, "Return")
    wait(shell, 2 * least_ms())
    keys(shell, "Z", "Ctrl+T", "Shift+V")
    yield "three-beats"
    keys(shell, "Shift+R", "Shift+V")

    shell.session.select(recording_id="R0002")
    extraction = show(shell, "Extraction")
    type_into(extraction.form.fields["window_s"], "4m")
    yield "extraction"
    click(shell, extraction.revert)

    bins = show(shell, "RR bins")
    click(shell, bins.controls.add)
    trend = bins.controls.trend
    drag(trend, pixel(trend, 2340), pixel(trend, 3840))
    dialogs.ask_text = lambda *_, **__: "Periods for the RR bins"
    amend(shell)
    yield "bins"

    show(shell, "Results")
    keys(shell, "]")
    yield "results"

    merge_packets(shell, show(shell, "Team"))
    yield "team"

    dialogs.ask_text, dialogs.confirm = lambda *_, **__: JUDGE, lambda *_: True
    show(shell, "Review")
    keys(shell, "Ctrl+U")
    shell.session.adjudicate()
    yield "adjudication"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "images")
    parser.add_argument("--size", type=int, nargs=2, default=(1366, 768))
    parser.add_argument("--dark", action="store_true")
    parser.add_argument("--demo", type=Path, help="A folder with a ready demo.h5, to copy.")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ |= {"OVERREAD_HOME": folder, "LOGNAME": "reader"}
        if asked.demo:
            shutil.copytree(asked.demo, folder, dirs_exist_ok=True)
        prepare_demo(project := Path(folder) / "demo.h5")
        application = QApplication(["Overread"])
        remember("theme", "dark" if asked.dark else "light")
        prepare(application, shell := Shell())
        shell.resize(*asked.size)
        shell.show()
        shell.activateWindow()
        open_project(shell, project)
        asked.out.mkdir(parents=True, exist_ok=True)
        for name in walk(shell):
            settle(shell)
            shell.statusBar().clearMessage()
            shell.grab().save(str(asked.out / f"{name}.png"))
        shell.close()


if __name__ == "__main__":
    main()
