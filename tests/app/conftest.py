import gc
import threading

import pytest
from PySide6.QtCore import QEvent

from overread_app.widgets import dialogs, exposure
from overread_app.window.problems import log_path
from overread_app.window.shell import Shell
from support.window import open_project


@pytest.fixture(autouse=True)
def quick_reader(request, monkeypatch):
    """Sees an ECG as soon as it is painted, unless the test is marked `real_time`."""
    if not request.node.get_closest_marker("real_time"):
        monkeypatch.setattr(exposure, "least_ms", lambda: 0)


@pytest.fixture(autouse=True)
def no_unexpected_question(monkeypatch):
    def refuse(_, *texts, **__):
        raise AssertionError(f"the window asked {texts}")

    for name in ("confirm", "ask_text"):
        monkeypatch.setattr(dialogs, name, refuse)


@pytest.fixture
def new_shell(qapp, qtbot):
    """Makes windows. The test fails if one meets a fault or leaves a thread behind."""
    qapp.setStyle("Fusion")
    shells, threads_before = [], set(threading.enumerate())
    gc.disable()  # As in `launch`: widgets must not be freed on a job's thread.

    def make():
        shells.append(shell := Shell())
        shell.resize(1366, 740)
        with qtbot.waitActive(shell):
            shell.show()
        return shell

    yield make
    jobs = [job for shell in shells for job in shell.session.jobs.running]
    for shell in shells:
        shell.session.adopt(None)  # With no question about what is unsaved.
        shell.close()
        shell.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    shells.clear()
    gc.collect()
    gc.enable()
    assert not any(job.isRunning() for job in jobs)
    started = set(threading.enumerate()) - threads_before
    assert not [each for each in started if not isinstance(each, threading._DummyThread)]
    assert not log_path().exists(), log_path().read_text()


@pytest.fixture
def shell(new_shell):
    return new_shell()


@pytest.fixture
def opened(shell, project):
    """The window, on a copy of the small trial."""
    open_project(shell, project)
    return shell


@pytest.fixture
def answer(monkeypatch):
    """`answer(file_to_save=path, confirm=True)` answers the window's questions."""

    def give(**answers):
        for name, value in answers.items():
            monkeypatch.setattr(dialogs, name, lambda *_, value=value, **__: value)

    return give


@pytest.fixture
def asked(monkeypatch):
    """The texts of the window's questions. Set `asked.reason` and `asked.agrees` to answer."""

    class Questions(list):
        reason, agrees = None, False

    texts = Questions()
    monkeypatch.setattr(
        dialogs, "confirm", lambda _, text, verb: texts.append(text) or texts.agrees
    )
    monkeypatch.setattr(
        dialogs, "ask_text", lambda _, title, text, *a, **k: texts.append(text) or texts.reason
    )
    return texts
