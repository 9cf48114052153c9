"""The process that the kill test kills: it analyses and corrects, and says what is saved."""

import itertools
import multiprocessing
import os
import signal
import sys

import pytest

import overread
from overread.project import journal
from overread.study import team
from overread.study.amendments import MethodMove
from overread.study.ecgs import load_ecg
from overread.study.intake import edit_cells
from overread.study.pipeline import publisher
from overread.study.reading import Reading, ecg_table
from overread.study.study import Study
from support import later_release
from support.reads import save_correction
from support.team import ONE, TWO, hand_out

KILLED = -signal.SIGTERM if sys.platform == "win32" else -signal.SIGKILL
"""The exit code of a killed process. Windows' TerminateProcess is as sudden as SIGKILL."""
WRITES_APART = 16 if sys.platform == "win32" else 1
"""Between kills. Without fork, each victim takes seconds to start."""
_TERMINATED = 0x10000
"""The code that multiprocessing reports so on Windows."""


def processes():
    """Each is forked from a server that has already imported what a victim needs."""
    if sys.platform == "win32":
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    ours = ["overread.library.projects", "overread.study.amendments", "overread.study.reading"]
    context.set_forkserver_preload([*ours, "pytest", "scipy.signal"])
    return context


def run(folder, project, pipe):
    publisher.PUBLISH_EVERY_S = 0  # As many commits as there can be.
    pipe.send("started")
    overread.run_study(folder / "manifest.csv", project, protocol=folder / "protocol.toml")
    pipe.send("analysed")
    with Study(project) as study:
        table = ecg_table(study)
        ecgs = [load_ecg(study, key) for key in table.index[table["qt_ms"].notna()]]
        for number, ecg in enumerate(itertools.cycle(ecgs), 1):
            t_end_ms = ecg.automatic.t_end_ms + number / 100
            save_correction(Reading(study, ecg.ecg_id), ecg.automatic.moved("t_end_ms", t_end_ms))
            pipe.send((ecg.ecg_id, t_end_ms))


def die(*_):
    os.kill(os.getpid(), _TERMINATED if sys.platform == "win32" else signal.SIGKILL)


def move(project):
    """Dies when a move's copy has been analysed."""
    with pytest.MonkeyPatch.context() as patch, Study(project) as study:
        later_release.with_later_t_ends(patch)
        patch.setattr("overread.study.amendments.methods.interval_shifts", die)
        MethodMove(study, "Killed")


def die_at_write(writes):
    """Half way through this write to the disk, if there are so many."""
    left, write_all = itertools.count(writes, -1), journal._write_all

    def write(file, data):
        if next(left) == 0:
            write_all(file, data[: len(data) // 2])
            die()
        write_all(file, data)

    journal._write_all = write


def migrate(project, writes):
    """Makes a first edit."""
    die_at_write(writes)
    with Study(project) as study:
        edit_cells(study, [("R0001", "site", "Bern")])


def merge(project, packets, writes):
    die_at_write(writes)
    with Study(project) as study:
        team.merge(study, packets)


def assign(project, writes):
    die_at_write(writes)
    with Study(project) as study:
        hand_out(study, ONE, TWO, ecg_ids=ecg_table(study).index[[0, -1]])
