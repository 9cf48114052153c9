"""Drive the Review workspace as a reader does."""

from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from support.window import press, settle, show


def keys(shell, *sequences):
    for each in sequences:
        press(shell, each)


def pick(shell, key, text):
    """Open a menu by its key, and press the number of the entry that begins with this text."""
    press(shell, key)
    menu = QApplication.activePopupWidget()
    number = next(each.text()[0] for each in menu.actions() if each.text()[4:].startswith(text))
    QTest.keyClick(menu, number)
    back_to(shell)


def back_to(shell):
    """What a window manager does when a dialog closes."""
    shell.activateWindow()
    settle(shell)


def read_all(shell):
    """Gives the workspace, with every ECG as its queue."""
    review = show(shell, "Review")
    pick(shell, "Ctrl+L", "All ECGs")
    return review


def shown(review, name="qt_ms"):
    return float(review.editor.values[name].text().replace("−", "-"))
