"""A trial of the published size: 24 h of 12 leads each, 11 time points in triplicate.

python -m benchmarks.trial [RECORDINGS]    (Linux: it reads memory from /proc)
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

import overread
from overread.study.reading import Reading
from support.reads import save_correction
from support.timing import long_holter

TIME_POINTS = ["-30m", "30m", "1h", "1.5h", "2h", "3h", "4h", "6h", "8h", "12h", "22h"]


def write_trial(folder: Path, count: int) -> None:
    source = long_holter(12)
    lines = ["file,subject,period,treatment,dose_time"]
    for number in range(count):
        (folder / f"h{number}.ecg").symlink_to(source)
        subject, period = divmod(number, 2)
        # Each has its own dose time, and so its own strips.
        dose = f"{3600 + 7 * number}s"
        lines.append(f"h{number}.ecg,S{subject},{period + 1},{('Placebo', 'Drug')[period]},{dose}")
    (folder / "manifest.csv").write_text("\n".join(lines) + "\n")
    (folder / "protocol.toml").write_text(f"[extraction]\ntime_points = {TIME_POINTS}\n")


def resident_mb(pid: int) -> float:
    """Of a process and its workers together."""
    total = 0.0
    with suppress(OSError):
        total = (
            int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize() / 1e6
        )
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            total += sum(resident_mb(int(child)) for child in children.read_text().split())
    return total


def run_command(folder: Path, count: int) -> None:
    write_trial(folder, count)
    words = ["run", "manifest.csv", "--project", "trial.h5", "--protocol", "protocol.toml"]
    began, peak_mb, before = time.perf_counter(), 0.0, os.times()
    process = subprocess.Popen([sys.executable, "-m", "overread_app", *words], cwd=folder)
    while process.poll() is None:
        peak_mb = max(peak_mb, resident_mb(process.pid))
        time.sleep(0.1)
    wall_s, cpu_s = time.perf_counter() - began, sum(os.times()[2:4]) - sum(before[2:4])
    ecgs = overread.read_results(folder / "trial.h5")
    print(
        f"{count} recordings: {wall_s:.0f} s ({wall_s / count:.1f} s each), "
        f"{cpu_s / wall_s:.2f} cores busy, {peak_mb:.0f} MB at most; "
        f"{ecgs['start_s'].count()} of {len(ecgs)} strips from {ecgs['file'].nunique()} files, "
        f"in {(folder / 'trial.h5').stat().st_size / 1e6:.0f} MB"
    )


def peer() -> None:
    from sleepecg import detect_heartbeats

    recording, began = overread.read(long_holter(12)), time.perf_counter()
    detect_heartbeats(recording.read(rows=[1])[0].astype(float), recording.fs)
    print(f"sleepecg, detecting in one lead of one recording: {time.perf_counter() - began:.1f} s")


def in_window(project: Path) -> None:
    """Open the finished trial, analyse it all again while reviewing, then cancel."""
    from dataclasses import replace

    from PySide6.QtCore import QEventLoop, Qt, QTimer
    from PySide6.QtWidgets import QApplication

    from overread.study.ecgs import load_ecg
    from overread.study.reading import ecg_table
    from overread.study.recordings import RECORDINGS
    from overread_app.window.launch import prepare
    from overread_app.window.shell import Shell
    from support.window import open_project, settle

    application = QApplication([])
    shell = Shell()
    prepare(application, shell)
    shell.show()
    began = time.perf_counter()
    open_project(shell, project)
    print(f"Opening it in the window: {time.perf_counter() - began:.2f} s")
    session, study = shell.session, shell.session.study
    table = ecg_table(study)
    queue = list(table.index[table["qt_ms"].notna()])[::-1]
    session.review(queue, "Benchmark")
    settle(shell)
    extraction = replace(study.protocol.extraction, duration_s=11.0)
    study.set_protocol(replace(study.protocol, extraction=extraction))
    with study.project.transaction() as transaction:
        transaction.put_table(
            RECORDINGS, study.project.table(RECORDINGS).assign(beats_digest="old")
        )
    settle(shell)

    def read_one() -> None:
        ecg = load_ecg(study, queue.pop(0))
        moved = ecg.automatic.moved("t_end_ms", ecg.automatic.t_end_ms + 2)
        session.edit(lambda study: save_correction(Reading(study, ecg.ecg_id), moved))
        QTimer.singleShot(350, lambda: session.select(ecg_id=queue[0]))

    ticks, loop = [], QEventLoop()
    pulse, reader = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer), QTimer(interval=700)
    pulse.timeout.connect(lambda: ticks.append(time.perf_counter()))
    reader.timeout.connect(read_one)
    session.analyse()
    for timer in (pulse, reader):
        timer.start()
    QTimer.singleShot(40_000, loop.quit)
    loop.exec()
    reader.stop()
    stalls_ms = 1000 * np.diff(ticks)
    print(
        f"Reviewing during analysis for 40 s: longest stall {stalls_ms.max():.0f} ms, "
        f"{(stalls_ms > 100).sum()} over 100 ms in {table['qt_ms'].count() - len(queue)} reads"
    )
    began = time.perf_counter()
    session.jobs.cancel_shown()
    settle(shell)
    print(f"Cancel: {time.perf_counter() - began:.2f} s")
    shell.close()


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 78
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as full:
        os.environ["OVERREAD_HOME"] = small
        run_command(Path(small), 10)
        run_command(Path(full), count)
        in_window(Path(full) / "trial.h5")
    peer()


if __name__ == "__main__":
    main()
