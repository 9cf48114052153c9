"""Nothing that was typed or tuned is dropped without a question."""

from PySide6.QtCore import QEvent
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.workspace import Workspace


def finish_typing(window: QWidget) -> None:
    """A field gives up its text when it loses the focus."""
    if isinstance(field := window.focusWidget(), QLineEdit):
        field.clearFocus()
        for workspace in window.findChildren(Workspace):
            QApplication.sendPostedEvents(workspace, QEvent.Type.MetaCall)


def unsaved_in_tabs(window: QWidget) -> list[str]:
    """What would be lost if the tabs were built anew.

    A widget that holds work has a method `unsaved`, which saves what it can and names the rest.
    """
    finish_typing(window)
    return [
        text
        for workspace in window.findChildren(Workspace)
        if not workspace.retired
        for each in (workspace, *workspace.findChildren(QWidget))
        if hasattr(each, "unsaved") and (text := each.unsaved())
    ]


def may_drop(window: QWidget, unsaved: list[str], verb: str) -> bool:
    lines = [f"•  {text}" for text in dict.fromkeys(unsaved)]
    return not lines or dialogs.confirm(window, "\n".join(["This would drop:", *lines]), verb)


def may_close(window: QWidget, session: Session) -> bool:
    unsaved, draft = unsaved_in_tabs(window), session.draft
    unsaved += ["Changes to the protocol that are not applied"] * bool(draft.sections)
    unsaved += ["Settings being tried for one time point"] * bool(draft.overrides)
    return may_drop(window, unsaved, "Drop them and close")
