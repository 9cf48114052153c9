import os

# Before Qt and numpy load. Test workers fill the cores themselves.
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# For the workers: glibc would give each large array back to the system, and fault it in again.
os.environ.setdefault("MALLOC_MMAP_THRESHOLD_", str(32 << 20))
os.environ.setdefault("MALLOC_TRIM_THRESHOLD_", str(256 << 20))

import gc
import shutil
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import pytest

from overread.project.lock import WriterLock
from overread.study.study import Study
from support.cli import run
from support.reuse import ANALYSIS, LABELLING, PURE_FUNCTIONS, Reuse
from support.trials import make_small_trial

TESTS = Path(__file__).parent
REUSED_IN = {
    TESTS / "app": PURE_FUNCTIONS,
    TESTS / "core" / "study": PURE_FUNCTIONS,
    TESTS / "core" / "project": ANALYSIS,
    TESTS / "validation": LABELLING,
}
"""The tests of the analyses themselves compute everything; those of the project read its file."""
REUSE = Reuse()
REUSE.install()

if sys.platform == "win32":
    # Off screen, Qt there finds no fonts by itself, and would then take the first in the alphabet.
    from PySide6.QtGui import QFont

    os.environ.setdefault("QT_QPA_FONTDIR", os.path.expandvars(r"%SystemRoot%\Fonts"))
    QFont.insertSubstitutions("Sans Serif", ["Segoe UI", "DejaVu Sans"])


@cache
def freeze_before(test_file):
    """Garbage collection need not go through the modules, and what earlier files left, again."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    freeze_before(item.path)
    needs_time = any(item.iter_markers("real_time")) or any(item.iter_markers("real_analysis"))
    reused = (each for folder, each in REUSED_IN.items() if item.path.is_relative_to(folder))
    REUSE.wanted = () if needs_time else next(reused, ())
    # Accuracy tests see thousands of resting ECGs, and few of them twice.
    REUSE.shortest_s = 30 if item.path.is_relative_to(TESTS / "validation") else 0


@pytest.fixture(scope="session", autouse=True)
def run_folder(tmp_path_factory) -> Path:
    """Shared by all workers, and new for each run."""
    base = tmp_path_factory.getbasetemp()
    folder = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    REUSE.folder = folder / "reused"
    REUSE.folder.mkdir(exist_ok=True)
    return folder


@pytest.fixture(autouse=True)
def own_preferences(run_folder, monkeypatch):
    # pytest's own `mktemp` would list every earlier test's folder, to number this one.
    home = Path(tempfile.mkdtemp(prefix="preferences", dir=run_folder))
    monkeypatch.setenv("OVERREAD_HOME", str(home))
    monkeypatch.setenv("OVERREAD_KEYS", str(home / "keys"))
    # No test may reach a publisher, even if it names no mirror.
    monkeypatch.setattr("overread.validation.download.PHYSIONET", str(home))


@contextmanager
def one_worker_at_a_time(folder):
    lock = WriterLock(folder)
    while not lock.acquire():
        time.sleep(0.1)
    try:
        yield folder
    finally:
        lock.release()


@pytest.fixture(scope="session")
def small_trial(run_folder) -> Path:
    """An analysed project, made once for all workers. Do not change it: use `project`."""
    with one_worker_at_a_time(run_folder / "small-trial") as folder:
        return make_small_trial(folder)


@pytest.fixture(scope="session")
def demo(run_folder) -> Path:
    """As `overread demo` makes it, once for all workers. Do not change it."""
    with one_worker_at_a_time(run_folder / "demo") as folder:
        if not (project := folder / "demo.h5").exists():
            assert run("demo", "--no-window", "--project", project).code == 0
        return project


@pytest.fixture(scope="session")
def spare_holters(tmp_path_factory) -> Path:
    """This worker's copies of the small trial's recordings, between the tests that have them."""
    return tmp_path_factory.mktemp("holters")


def state_of(path):
    """Any write, link or renaming changes it."""
    status = path.lstat()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, status.st_nlink


@pytest.fixture
def project(small_trial, spare_holters, tmp_path):
    """A copy of the small trial's project, with its recordings and manifest beside it.

    Recordings that a test has left alone go on to the next, which saves copying gigabytes.
    """

    def move_or_copy(source, target):
        spare = spare_holters / Path(source).name
        return spare.rename(target) if spare.exists() else shutil.copy2(source, target)

    folder = shutil.copytree(small_trial.parent, tmp_path / "trial", copy_function=move_or_copy)
    states = {path: state_of(path) for path in folder.glob("*.ecg")}
    yield folder / small_trial.name
    for path, state in states.items():
        with suppress(OSError):
            if state_of(path) == state:
                path.rename(spare_holters / path.name)


@pytest.fixture
def made_once(run_folder, tmp_path):
    """`made_once(make)` copies the folder that `make` fills once a run, and gives its project."""

    def copy_of(make):
        with one_worker_at_a_time(run_folder / make.__name__) as folder:
            if not folder.exists():
                draft = Path(tempfile.mkdtemp(dir=run_folder))
                make(draft)
                draft.rename(folder)
        (copy,) = shutil.copytree(folder, tmp_path, dirs_exist_ok=True).glob("*.h5")
        return copy

    return copy_of


@pytest.fixture
def study(project):
    with Study(project) as opened:
        yield opened
