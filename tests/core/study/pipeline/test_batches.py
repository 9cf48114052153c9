"""Many resting ECGs at once: no result depends on the batch, or on how many work on it."""

import os

import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

import overread
from overread.ecg import workers
from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.formats.archive.inputs import Input
from overread.formats.csv_options import NO_OPTIONS
from overread.library import batches
from overread.quality.rules import DEFAULT_RULES
from overread.quality.waves import WAVE_METRICS
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario
from support import cli, errands

pytestmark = pytest.mark.real_analysis


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Sinus rhythm, AF, two leads, a flat ECG, and in their midst a file that is damaged."""
    folder = tmp_path_factory.mktemp("batch")
    ecgs = [simulate(Scenario(seed, duration_s=10)).stored for seed in range(4)]
    ecgs.append(simulate(Scenario(4, duration_s=10, af_spans_s=((0, 10),))).stored)
    ecgs.append(Recording.from_array(ecgs[0].read(rows=[1, 2]), ecgs[0].fs, ["II", "V1"]))
    ecgs.append(ecgs[1].with_samples(np.zeros_like(ecgs[1].read())))
    for number, ecg in enumerate(ecgs):
        ishne.write(ecg, folder / f"{number}.ecg")
    (folder / "3 cut.ecg").write_bytes((folder / "3.ecg").read_bytes()[:100])
    return sorted(folder.iterdir())


def measured(files):
    outcomes = batches.measure_files([Input(file, file) for file in files], NO_OPTIONS, None)
    return {each.ecg.name: each.row or str(each.error) for each in outcomes}


@pytest.mark.parametrize(("helpers", "a_task", "a_table"), [(0, 4, 500), (1, 1, 3)])
def test_each_result_is_that_of_its_ecg_alone(files, monkeypatch, helpers, a_task, a_table):
    monkeypatch.setattr(batches, "helpers_for", lambda count: helpers)
    monkeypatch.setattr(batches, "FILES_A_TASK", a_task)
    monkeypatch.setattr(batches, "ROWS_A_TABLE", a_table)
    together = measured(files)
    assert list(together) == files
    assert together.pop(files[3]).startswith(f"{files[3]}: ")
    assert together == {file: overread.measure_ecg(file) for file in together}
    assert len({row["bucket"] for row in together.values()}) > 1


def test_no_result_depends_on_the_threads_of_blas(files):
    with threadpool_limits(1):
        alone = overread.measure_ecg(files[0])
    with threadpool_limits(4):
        assert overread.measure_ecg(files[0]) == alone


def test_measure_gives_what_a_study_gives(files, tmp_path):
    ruled = {each.reading.name for rule in DEFAULT_RULES for each in rule.conditions}
    assert ruled.isdisjoint(WAVE_METRICS), "`measure` leaves these out"
    result = cli.run("measure", *files, "--csv", tmp_path / "measured.csv")
    assert result.code == 1 and "3 cut.ecg" in result.err
    cli.run("run", files[0].parent, "--project", tmp_path / "study.h5")
    cli.run("export", tmp_path / "study.h5", "--csv", tmp_path / "study.csv")
    columns = ["rr_ms", "qt_ms", "noise_uv", "risk", "bucket", "reason", "findings"]
    alone, study = (
        pd.read_csv(tmp_path / name)[columns].sort_values(columns, ignore_index=True)
        for name in ("measured.csv", "study.csv")
    )
    pd.testing.assert_frame_equal(alone, study)


def test_a_fault_in_one_file_leaves_the_others(files, monkeypatch):
    real = batches.resting_row
    monkeypatch.setattr(
        batches, "resting_row", lambda ecg, lead: real(ecg, lead) if len(ecg.leads) > 2 else 1 / 0
    )
    found = measured(files[5:7])
    assert found[files[5]]["rr_ms"] and "through a fault in Overread" in found[files[6]]


def test_a_worker_that_is_killed_is_told_and_replaced():
    pool = workers.Workers()
    try:
        first = pool.call(errands.process_id, None)
        with pytest.raises(workers.WorkerLost):
            pool.call(errands.die, None)
        assert pool.call(errands.process_id, None) not in (first, os.getpid())
    finally:
        pool.stop()
        pool.close()


def test_processes_that_were_started_ahead_are_used_or_ended():
    pool = workers.Workers()
    with workers.started_ahead(2, "json"):
        ahead = [workers._spares.get() for _ in range(2)]
        for each in ahead:
            workers._spares.put(each)
        pool.call(errands.process_id, None)
    assert [each.poll() is None for each in ahead] == [True, False]
    pool.stop()
    pool.close()
