"""Drive the window as a user does."""

import sys
import time

from PySide6.QtCore import QEvent, QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QMessageBox

from overread_app.widgets.picker import ListDialog, Picker
from overread_app.widgets.time_point_list import TimePointList

LEFT = Qt.MouseButton.LeftButton
NO_KEY = Qt.KeyboardModifier.NoModifier
MARKED_UP_NAME = "&lt;notes.h5" if sys.platform == "win32" else "<b>notes.h5"
"""A file's name that must not be shown as HTML. Windows allows no `<` in one."""


def settle(shell, timeout_s=300):
    """Until every job has ended and every view has caught up."""
    quiet = 0
    for _ in range(timeout_s * 100):
        # Not qWait, which would keep the jobs' threads from running.
        QApplication.processEvents()
        QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        running = list(shell.session.jobs.running)
        quiet = 0 if running else quiet + 1
        if quiet >= 4:
            return
        if running:
            running[0].wait(10)
    raise TimeoutError("the jobs did not end")


def open_project(shell, path):
    shell.studies.open_paths([path])
    settle(shell)
    assert shell.session.study is not None


def show(shell, title):
    """Click a tab, and give its workspace."""
    bar = shell.tabs.tabBar()
    number = [bar.tabText(each) for each in range(bar.count())].index(title)
    QTest.mouseClick(bar, LEFT, pos=bar.tabRect(number).center())
    settle(shell)
    return shell.tabs.workspace(title)


def click(shell, widget):
    """Near its left edge, where a tick box has its box."""
    assert widget.isVisible() and widget.isEnabled()
    QTest.mouseClick(widget, LEFT, pos=QPoint(8, widget.height() // 2))
    settle(shell)


def press(shell, keys):
    """Keys such as `Ctrl+Z`, sent to whatever has the focus."""
    QTest.keySequence(QApplication.focusWidget() or shell, QKeySequence(keys))
    settle(shell)


def open_picker(picker):
    QTest.keyClick(picker, Qt.Key.Key_Space)
    (dialog,) = (each for each in picker.findChildren(ListDialog) if each.isVisible())
    return dialog


def close_picker(dialog, button=QDialogButtonBox.StandardButton.Ok):
    window = dialog.parent().window()
    QTest.mouseClick(dialog.buttons.button(button), LEFT)
    if not dialog.isVisible():
        window.activateWindow()
        QApplication.processEvents()


def tick(dialog, name):
    """Tick or untick one of a list's names."""
    names = [dialog.list.item(row).text().split(" (")[0] for row in range(dialog.list.count())]
    click_row(dialog.list, names.index(name))
    QTest.keyClick(dialog.list, Qt.Key.Key_Space)


def type_into(field, text):
    """Into a field, or in place of the list in a picker's dialog."""
    if isinstance(field, Picker):
        dialog = open_picker(field)
        if isinstance(dialog, TimePointList):
            QTest.mouseClick(dialog.clear, LEFT)
        else:
            for name in dialog.items():
                tick(dialog, name)
        QTest.keyClicks(dialog.entry, text)
        close_picker(dialog)
        return
    field.setFocus()
    field.selectAll()
    QTest.keyClicks(field, text)
    QTest.keyClick(field, Qt.Key.Key_Return)


def click_row(table, row, *, double=False, column=0):
    index = table.model().index(row, column)
    table.scrollTo(index)
    at = table.visualRect(index).center()
    QTest.mouseClick(table.viewport(), LEFT, pos=at)
    if double:
        QTest.mouseDClick(table.viewport(), LEFT, pos=at)


def pixel(plot, x, y=None):
    """Where a point of a pyqtgraph plot is; by default, half way up."""
    view = plot.getViewBox()
    y = view.viewRect().center().y() if y is None else y
    return plot.mapFromScene(view.mapViewToScene(QPointF(x, y)))


def drag(widget, start, end, steps=4):
    target = widget.viewport() if hasattr(widget, "viewport") else widget
    # pyqtgraph drops moves that come less than 10 ms apart.
    QTest.mouseMove(target, start, 20)
    QTest.qWait(20)
    QTest.mousePress(target, LEFT, pos=start)
    for step in range(1, steps + 1):
        QTest.qWait(20)
        QTest.mouseMove(target, start + (end - start) * (step / steps))
    QTest.mouseRelease(target, LEFT, pos=end)


def drop(shell, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    shell.dropEvent(QDropEvent(QPointF(50, 50), Qt.DropAction.CopyAction, data, LEFT, NO_KEY))


def messages(shell):
    """The texts of the message boxes on show, which it closes."""
    boxes = [box for box in shell.findChildren(QMessageBox) if box.isVisible()]
    texts = [box.text() for box in boxes]
    for box in boxes:
        box.done(0)
    shell.activateWindow()
    settle(shell)
    return texts


def amend(shell):
    """Press Amend, for the settings being tried. The test answers the question that follows."""
    settle(shell)
    assert shell.tabs.draft_bar.isVisible()
    QTest.mouseClick(shell.tabs.draft_bar.amend, LEFT)
    settle(shell)


def wait(shell, ms, jobs=True):
    """With the window running, as it does while a user looks; then for its `jobs` too."""
    until = time.monotonic() + ms / 1000
    while time.monotonic() < until:
        QApplication.processEvents()
        time.sleep(0.002)
    if jobs:
        settle(shell)
