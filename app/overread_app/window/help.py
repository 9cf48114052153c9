"""The shortcut sheet."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QDialog, QTreeWidget, QTreeWidgetItem, QWidget

from overread_app.widgets.controls import column, tipped


def show_shortcuts(parent: QWidget, groups: Mapping[str, Sequence[QAction]]) -> None:
    tree = tipped(QTreeWidget(), "A workspace's keys work while its tab is shown.")
    tree.setHeaderLabels(["Action", "Keys", "What it does"])
    for title, actions in groups.items():
        if keyed := [action for action in actions if action.shortcuts()]:
            group = QTreeWidgetItem(tree, [title])
            for action in keyed:
                native = QKeySequence.SequenceFormat.NativeText
                keys = " or ".join(each.toString(native) for each in action.shortcuts())
                QTreeWidgetItem(group, [action.iconText(), keys, action.statusTip()])
    tree.expandAll()
    for number in range(2):
        tree.resizeColumnToContents(number)
    dialog = QDialog(parent)
    dialog.setWindowTitle("Keyboard shortcuts")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setLayout(column(tree))
    dialog.resize(900, 620)
    dialog.show()
