"""Open 100,000 ECGs whose log has 500,000 entries, and read them during an analysis.

python -m benchmarks.large_study [ECGS]

The rows are copies of those of 24 real ECGs, and each copy's keys lead to its original's samples.
"""

import json
import os
import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from benchmarks.review import REAL, make_study
from benchmarks.warehouse_window import opening_s
from overread.project.audit import About
from overread.study.ecgs import ECGS, SIGNAL_PARTS
from overread.study.reading import READS, Reading, ecg_table, reads_of
from overread.study.recordings import IMPORTS, RECORDINGS
from overread.study.study import Study
from overread_app.state.stages import ANALYSIS
from overread_app.widgets import exposure
from overread_app.window.launch import prepare
from overread_app.window.shell import Shell
from support.timing import CACHE
from support.window import settle, wait

ENTRIES_AN_ECG = 5
READS_A_STEP = 1000
QUEUED = 500
"""Of the unread ECGs. The others, a third of the study, are analysed again."""
READING_S, LOOK_MS = 120, 700


def copied_study(folder: Path, count: int) -> list[str]:
    """`study.h5`, with at least this many ECGs. Gives the ids of the real ones."""
    real = make_study(folder, count + REAL - 1)
    with Study(folder / "study.h5") as study, study.project.transaction() as transaction:
        project = study.project
        ids, recordings = project.table(ECGS)["ecg_id"].tolist(), project.table(RECORDINGS)
        for number, ecg_id in enumerate(ids[REAL:]):
            for part in SIGNAL_PARTS:
                if extent := project.signal_index().extent(f"{real[number % REAL]}/{part}"):
                    transaction.name_signal(f"{ecg_id}/{part}", extent)
        files = zip(recordings["recording_id"], recordings["fingerprint"], strict=True)
        imports = [IMPORTS.change("fingerprint", value, key) for key, value in files]
        transaction.record(imports, About(study.user, "Import"))
    return real


def large_project(count: int) -> Path:
    folder = CACHE / f"large-{count}"
    if (folder / "done").exists():
        return folder / "study.h5"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    real = copied_study(folder, count)
    with Study(folder / "study.h5") as study:
        log, ids = study.log, study.project.table(ECGS)["ecg_id"].tolist()
        for ecg_id in real:
            Reading(study, ecg_id).accept()
        reads, first = [reads_of(study, ecg_id) for ecg_id in real], REAL
        while len(log) < ENTRIES_AN_ECG * count:
            places = range(first, min(first + READS_A_STEP, len(ids)))
            changes = [c for at in places for c in READS.changes(log, reads[at % REAL], ids[at])]
            study.edit(changes, "Accept")
            first += READS_A_STEP
    (folder / "done").touch()
    return folder / "study.h5"


def tell(what: str, times_ms: list[float]) -> None:
    slow = statistics.quantiles(times_ms, n=20, method="inclusive")[-1]
    print(
        f"{what}: median {statistics.median(times_ms):.0f} ms, 95 % within {slow:.0f} ms, "
        f"longest {max(times_ms):.0f} ms, of {len(times_ms)}"
    )


def read_for(shell: Shell, duration_s: float) -> None:
    """Confirm and accept one ECG after another."""
    saved_ms, shown_ms, accept = [], [], Reading.accept

    def timed_accept(reading: Reading, *, confirming: bool) -> None:
        accept(reading, confirming=confirming)
        saved_ms.append(1000 * (time.perf_counter() - pressed))

    ticks, pulse = [], QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    pulse.timeout.connect(lambda: ticks.append(time.perf_counter()))
    pulse.start()
    Reading.accept, began = timed_accept, time.monotonic()
    while time.monotonic() < began + duration_s:
        wait(shell, LOOK_MS, jobs=False)
        pressed = time.perf_counter()
        QTest.keySequence(QApplication.focusWidget(), QKeySequence("Shift+Return"))
        for _ in range(3):
            QApplication.processEvents()
        shown_ms.append(1000 * (time.perf_counter() - pressed))
    Reading.accept = accept
    assert len(saved_ms) == len(shown_ms)
    tell("From the key until the read is on disk", saved_ms)
    tell("Until the next ECG is painted", shown_ms)
    stalls_ms = 1000 * np.diff(ticks)
    print(f"Longest stall: {stalls_ms.max():.0f} ms; {(stalls_ms > 100).sum()} over 100 ms")


def in_window(project: Path) -> None:
    exposure.least_ms = lambda: 0
    shell = Shell()
    prepare(QApplication.instance(), shell)
    shell.show()
    print(f"Opening, until the Study tab is painted: {opening_s(shell, project):.2f} s")
    session, study = shell.session, shell.session.study
    table = ecg_table(study)
    print(f"{len(table):,} ECGs, {len(study.log):,} entries")
    unread = table[table["status"] == "automatic"]
    session.review(unread.index[:QUEUED], "Benchmark")
    settle(shell)

    recordings = study.project.table(RECORDINGS)
    stale = recordings["recording_id"].isin(unread["recording_id"][QUEUED:])
    with study.project.transaction() as transaction:
        digests = recordings["ecgs_digest"].mask(stale, "old")
        transaction.put_table(RECORDINGS, recordings.assign(ecgs_digest=digests))
    wait(shell, 1000)
    session.analyse()
    read_for(shell, READING_S)
    assert session.jobs.is_running(ANALYSIS)
    left = (study.project.table(RECORDINGS)["ecgs_digest"] == "old").sum()
    print(f"Meanwhile the analysis stored {stale.sum() - left:,} ECGs")
    session.jobs.cancel_shown()
    settle(shell)
    began = time.perf_counter()
    shell.close()
    print(f"Closing: {time.perf_counter() - began:.2f} s")


def peer(project: Path) -> None:
    began = time.perf_counter()
    with h5py.File(project) as file:
        entries = [json.loads(line) for line in file["audit/entry"][()]]
    print(
        f"h5py and json, only parsing {len(entries):,} entries: {time.perf_counter() - began:.2f} s"
    )


def main() -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    made = large_project(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000)
    # Beside it, since its links to the recordings are relative.
    project = Path(shutil.copy(made, made.with_name("copy.h5")))
    with project.open("r+b") as file:
        os.fsync(file.fileno())  # Or the first read's commit would wait for the whole copy.
    with tempfile.TemporaryDirectory() as home:
        os.environ["OVERREAD_HOME"] = home
        application = QApplication([])
        in_window(project)
        application.quit()
    peer(project)
    project.unlink()


if __name__ == "__main__":
    main()
