"""Questions to the user. Tests answer them by replacing these functions."""

from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QLineEdit,
    QMessageBox,
    QWidget,
)

from overread_app.state.preferences import recall, remember
from overread_app.widgets.controls import column, label, tipped

_Button = QDialogButtonBox.StandardButton
_SHORT_QUESTION = 200


def _folder() -> Path:
    return Path(recall("folder", str(Path.home())))


def _remembered(name: str) -> Path | None:
    if name:
        remember("folder", str(Path(name).parent))
    return Path(name) if name else None


def files_to_open(parent: QWidget, title: str, kinds: str = "All files (*)") -> list[Path]:
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(_folder()), kinds)
    _remembered(names[0] if names else "")
    return [Path(name) for name in names]


def file_to_open(parent: QWidget, title: str, kinds: str = "All files (*)") -> Path | None:
    return _remembered(QFileDialog.getOpenFileName(parent, title, str(_folder()), kinds)[0])


def folder(parent: QWidget, title: str) -> Path | None:
    return _remembered(QFileDialog.getExistingDirectory(parent, title, str(_folder())))


def file_to_save(parent: QWidget, title: str, name: str, kinds: str) -> Path | None:
    """A name typed without an ending gets that of the kind chosen."""
    dialog = QFileDialog(parent, title, str(_folder() / name), kinds)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(Path(name).suffix.lstrip("."))
    dialog.filterSelected.connect(
        lambda kind: dialog.setDefaultSuffix(kind.rpartition("*.")[2].rstrip(")"))
    )
    chosen = dialog.selectedFiles()[0] if dialog.exec() else ""
    dialog.deleteLater()
    return _remembered(chosen)


def _message(parent: QWidget, text: str, icon: QMessageBox.Icon) -> QMessageBox:
    box = QMessageBox(icon, "Overread", "", parent=parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    return box


def _open(box: QMessageBox, details: str) -> None:
    box.setDetailedText(details)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


def tell(parent: QWidget, text: str, details: str = "") -> None:
    """Does not wait, so that jobs and their results go on behind it."""
    _open(_message(parent, text, QMessageBox.Icon.Warning), details)


def inform(parent: QWidget, text: str, details: str = "") -> None:
    """Like `tell`, for what is not a problem."""
    _open(_message(parent, text, QMessageBox.Icon.Information), details)


def confirm(parent: QWidget, text: str, verb: str) -> bool:
    box = _message(parent, text, QMessageBox.Icon.Question)
    go = box.addButton(verb, QMessageBox.ButtonRole.AcceptRole)
    # So that a key which is still held, or was typed ahead, agrees to nothing.
    box.setDefaultButton(box.addButton(QMessageBox.StandardButton.Cancel))
    box.exec()
    box.deleteLater()
    return box.clickedButton() is go


def ask_text(
    parent: QWidget, title: str, question: str, typed: str = "", *, verb: str = "OK"
) -> str | None:
    """An answer that is not blank, such as the reason for a change; None when cancelled."""
    dialog = QDialog(parent)
    dialog.setWindowTitle(title)
    dialog.setMinimumWidth(560 if len(question) > _SHORT_QUESTION else 420)
    answer = tipped(QLineEdit(typed), title)
    buttons = QDialogButtonBox(_Button.Ok | _Button.Cancel)
    go = buttons.button(_Button.Ok)
    go.setText(verb)
    go.setEnabled(bool(typed.strip()))
    answer.textChanged.connect(lambda text: go.setEnabled(bool(text.strip())))
    buttons.accepted.connect(dialog.accept)
    buttons.rejected.connect(dialog.reject)
    dialog.setLayout(layout := column(label(question, wrap=True), answer, buttons))
    layout.setContentsMargins(12, 12, 12, 12)
    accepted = dialog.exec()
    dialog.deleteLater()
    return answer.text().strip() if accepted else None
