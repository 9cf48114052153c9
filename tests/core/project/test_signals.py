"""Signals in the file: coded ones, and the plain ones of older formats beside them."""

import shutil
from contextlib import closing

import h5py
import numpy as np
import pytest

from overread.ecg.errors import ProjectError
from overread.project.file import Project
from overread.project.heap import CHUNK_BYTES, HEAP
from overread.project.signals import INDEX_TABLE, PLAIN, PLAIN_CHUNK
from overread.study.signing.contents import contents_digest
from support.data import ROOT

RELEASED = ROOT / "tests/releases/1.0.0/project.h5"
SIZES = {"short": 7, "none": 0, "across": CHUNK_BYTES}


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(size=(1, size)).astype(np.float32)


def put(project, signals):
    with project.transaction() as transaction:
        for key, signal in signals.items():
            transaction.put_signal(key, signal)


def read_all(path):
    with closing(Project(path, write=False)) as project:
        return {key: project.signal(key).tobytes() for key in project.signal_keys()}


@pytest.fixture
def path(tmp_path):
    """It holds both kinds."""
    shutil.copy(RELEASED, path := tmp_path / "p.h5")
    with closing(Project(path)) as project:
        put(project, {key: noise(size) for key, size in SIZES.items()})
    return path


def test_an_older_projects_signals_stay_as_they_are_beside_new_ones(path):
    new = {key: noise(size).tobytes() for key, size in SIZES.items()}
    assert read_all(path) == read_all(RELEASED) | new
    with h5py.File(path) as file, h5py.File(RELEASED) as released:
        assert file[PLAIN][:].tobytes() == released[PLAIN][:].tobytes()


def test_migrating_from_format_3_changes_nothing_that_a_lock_has_signed(tmp_path):
    shutil.copy(RELEASED, path := tmp_path / "p.h5")
    digests = []
    for _ in range(2):
        with closing(Project(path)) as project, project.transaction() as transaction:
            transaction.put_table("recordings", project.table("recordings"))
        with closing(Project(path)) as project:
            assert project.format_version == 4
            assert "coded_bytes" not in project.stored(INDEX_TABLE).columns
            digests.append(contents_digest(project))
        with h5py.File(path, "r+") as file:
            file.attrs.modify("format_version", 3)
    assert digests[0] == digests[1]


@pytest.mark.parametrize(
    "storage",
    [
        {},
        {"chunks": (PLAIN_CHUNK,)},
        {"chunks": (1000,), "compression": "gzip"},
        {"chunks": (PLAIN_CHUNK,), "compression": "gzip", "shuffle": True},
    ],
)
def test_samples_that_another_tool_has_stored_anew_are_the_same(path, storage):
    before = read_all(path)
    with h5py.File(path, "r+") as file:
        for name in (PLAIN, HEAP):
            file.create_dataset(name, data=file.pop(name)[:], **storage)
    assert read_all(path) == before


@pytest.mark.parametrize(("name", "key"), [(PLAIN, ".*"), (HEAP, "across")])
@pytest.mark.parametrize("is_cut", [False, True])
def test_a_change_is_noticed_in_samples_that_were_read_before(path, name, key, is_cut):
    read_all(path)
    with h5py.File(path, "r+") as file:
        if is_cut:
            file[name].resize((len(file[name]) // 2,))
        else:
            file[name][len(file[name]) // 2] = 1 + (file[name][len(file[name]) // 2] == 1)
    with pytest.raises(ProjectError, match=f"samples of {key} were changed"):
        read_all(path)


@pytest.mark.parametrize(
    "false", [{"coded_bytes": 2**60}, {"coded_bytes": -1}, {"offset": -1}, {"columns": 2**50}]
)
def test_an_index_that_is_false_is_damage(path, false):
    with closing(Project(path)) as project:
        with project.transaction() as transaction:
            transaction.name_signal("x", project.signal_index().extent("short")._replace(**false))
        with pytest.raises(ProjectError, match="is damaged: the samples of x were changed"):
            project.signal("x")


def test_signals_that_are_replaced_leave_their_space_to_others(tmp_path):
    rng, lengths = np.random.default_rng(0), []
    with closing(Project(tmp_path / "p.h5", create=True)) as project:
        for turn in range(8):
            signals = {f"{n}": noise(rng.integers(500, 1500), turn) for n in range(20)}
            put(project, signals)
            lengths.append(max(sum(project.signal_index().spans())))
            for key, signal in signals.items():
                np.testing.assert_array_equal(project.signal(key), signal)
    assert max(lengths) < 2.5 * lengths[0]
