"""A project of 1.0.0 becomes today's format with its first change, whole or not at all."""

import itertools
import shutil
from pathlib import Path

import h5py
import pandas as pd

import overread
from overread.project.layout import FORMAT_VERSION
from overread.study import Study
from releases import promises
from support import victim

RELEASED = Path(promises.__file__).with_name("1.0.0") / "project.h5"


def chain(project):
    with h5py.File(project, locking=False) as file:
        return list(zip(file["audit/entry"][()], file["audit/hash"][()], strict=True))


def test_a_kill_at_any_write_of_the_migration_leaves_the_old_project(tmp_path):
    context, before = victim.processes(), overread.read_results(RELEASED)
    project = Path(shutil.copy(RELEASED, tmp_path))
    for writes in itertools.count(0, victim.WRITES_APART):
        process = context.Process(target=victim.migrate, args=(project, writes))
        process.start()
        process.join()
        if process.exitcode != victim.KILLED:
            break
        Study(project).close()
        assert project.read_bytes() == RELEASED.read_bytes()
    assert process.exitcode == 0 and writes > 4
    assert overread.verify_project(project) == []
    assert chain(project)[:-1] == chain(RELEASED)
    after = overread.read_results(project)
    pd.testing.assert_frame_equal(after.drop(columns="site"), before.drop(columns="site"))
    with h5py.File(project, locking=False) as file:
        assert file.attrs["format_version"] == FORMAT_VERSION == 4
        assert {"beats_digest", "ecgs_digest", "file_check"} <= set(file["tables/recordings"])
        assert "digest" in file["tables/bin_runs"] and "stamp" not in file["tables/bin_runs"]
