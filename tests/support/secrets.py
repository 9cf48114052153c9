"""What a blinded reader of the small trial must not find in the window."""

import re

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QAbstractItemView, QComboBox, QGraphicsView, QWidget

SECRETS = re.compile(r"SIM0\d|Placebo|Simulated drug|-90s|\b4m\b|Small simulated|\.ecg\b|\bP[12]\b")
_PROPERTIES = ("text", "plainText", "windowTitle", "title", "toolTip", "statusTip")


def texts(shell, hidden_too):
    """Of every widget, list, plot and action."""
    found = [shell.statusBar().currentMessage()]
    for each in (shell, *shell.findChildren(QWidget), *shell.findChildren(QAction)):
        owner = each if isinstance(each, QWidget) else each.parent()
        if not hidden_too and isinstance(owner, QWidget) and not owner.isVisible():
            continue
        found += [each.property(name) for name in _PROPERTIES]
        if isinstance(each, QAbstractItemView | QComboBox) and (model := each.model()):
            for row in range(model.rowCount()):
                cells = (model.index(row, column) for column in range(40))
                found += [
                    cell.data(Qt.ItemDataRole.DisplayRole) for cell in cells if cell.isValid()
                ]
        if isinstance(each, QGraphicsView):
            found += [item.toPlainText() for item in each.items() if hasattr(item, "toPlainText")]
    return [text for text in found if isinstance(text, str)]


def leaks(shell, hidden_too=True):
    return sorted({text for text in texts(shell, hidden_too) if SECRETS.search(text)})
