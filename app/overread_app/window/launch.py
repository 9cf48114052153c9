"""Start Qt and show the window."""

import gc
import signal
import sys
from collections.abc import Callable
from importlib import resources

from PySide6.QtCore import QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from overread_app.window.problems import report
from overread_app.window.shell import Shell

_COLLECT_EVERY_MS = 500
_SWITCH_INTERVAL_S = 0.0002


def _collect_garbage() -> None:
    counts, limits = gc.get_count(), gc.get_threshold()
    if counts[0] > limits[0]:
        gc.collect(0 if counts[1] < limits[1] else 1 if counts[2] < limits[2] else 2)


def prepare(application: QApplication, shell: Shell) -> None:
    application.setApplicationName("Overread")
    application.setDesktopFileName("overread")
    application.setWindowIcon(QIcon(str(resources.files("overread_resources") / "icon.svg")))
    application.setStyle("Fusion")
    sys.excepthook = lambda _, error, __: report(shell, error)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Safe: every edit is already on disk.
    # Painting gives up the GIL at each call into Qt, and waits this long to get it back from a job.
    sys.setswitchinterval(_SWITCH_INTERVAL_S)
    # Python collects on whichever thread happens to allocate, and a widget freed on a job's
    # thread crashes Qt. So only the GUI thread collects.
    gc.disable()
    collector = QTimer(application, interval=_COLLECT_EVERY_MS)
    collector.timeout.connect(_collect_garbage)
    collector.start()


def launch(then: Callable[[Shell], object]) -> int:
    application = QApplication(["Overread"])
    shell = Shell()
    prepare(application, shell)
    shell.show()
    QTimer.singleShot(0, lambda: then(shell))
    return application.exec()
