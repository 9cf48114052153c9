"""SIGKILL at random moments. OVERREAD_KILLS=200 gives the full test."""

import os
import random
import time
from contextlib import suppress

import pandas as pd

import overread
from overread.study.ecgs import automatic_table
from overread.study.study import Study
from support import victim
from support.trials import make_small_trial

KILLS = int(os.environ.get("OVERREAD_KILLS", 12))


def killed_run(context, folder, project, after, delay_s):
    """Gives what the process confirmed, and how long it took to reach `after`."""
    ours, theirs = context.Pipe(duplex=False)
    process = context.Process(target=victim.run, args=(folder, project, theirs))
    process.start()
    theirs.close()
    said, began = [ours.recv()], time.monotonic()
    while said[-1] != after:
        said.append(ours.recv())
    took_s = time.monotonic() - began
    time.sleep(delay_s)
    process.kill()
    process.join()
    assert process.exitcode == victim.KILLED
    with suppress(EOFError, OSError):
        while True:
            said.append(ours.recv())
    return [each for each in said if isinstance(each, tuple)], took_s


def automatic_results(project):
    with Study(project, write=False) as study:
        return automatic_table(study).sort_index(axis=1)


def test_a_killed_run_opens_verifies_keeps_its_edits_and_resumes(tmp_path):
    unbroken = automatic_results(make_small_trial(tmp_path, subjects=1))
    context = victim.processes()
    _, run_s = killed_run(context, tmp_path, tmp_path / "timed.h5", "analysed", 0)
    chance, edits_checked = random.Random(1), 0
    for number in range(KILLS):
        project = tmp_path / f"killed-{number}.h5"
        after, span_s = [("started", run_s / 5), ("started", run_s), ("analysed", run_s)][
            number % 3
        ]
        confirmed, _ = killed_run(context, tmp_path, project, after, chance.uniform(0, span_s))
        if project.exists():
            assert overread.verify_project(project) == []
            with Study(project, write=False) as study:
                saved = {
                    (entry.target, entry.new["t_end_ms"])
                    for entry in study.log.entries()
                    if entry.field == "calipers"
                }
            assert {(f"ecg/{key}", at_ms) for key, at_ms in confirmed} <= saved
            edits_checked += len(confirmed)
        protocol = tmp_path / "protocol.toml"
        assert overread.run_study(tmp_path / "manifest.csv", project, protocol=protocol) == []
        pd.testing.assert_frame_equal(automatic_results(project), unbroken)
        project.unlink()
    assert edits_checked
