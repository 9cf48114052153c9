import os

# Before Qt and numpy load. Test workers fill the cores themselves.
os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import shutil
import time
from pathlib import Path

import pytest

from overread.project.lock import WriterLock
from overread.study.study import Study
from support.trials import make_small_trial


@pytest.fixture(autouse=True)
def own_preferences(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("OVERREAD_HOME", str(tmp_path_factory.mktemp("preferences")))


@pytest.fixture(scope="session")
def small_trial(tmp_path_factory) -> Path:
    """An analysed project, made once for all workers. Do not change it: use `project`."""
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "small-trial"
    lock = WriterLock(folder)
    while not lock.acquire():
        time.sleep(0.1)
    try:
        return make_small_trial(folder)
    finally:
        lock.release()


@pytest.fixture
def project(small_trial, tmp_path) -> Path:
    """A copy of the small trial's project, with its recordings and manifest beside it."""
    shutil.copytree(small_trial.parent, tmp_path / "trial")
    return tmp_path / "trial" / small_trial.name


@pytest.fixture
def study(project):
    with Study(project) as opened:
        yield opened
