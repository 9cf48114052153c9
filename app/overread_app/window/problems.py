"""Tell the user what went wrong, and carry on."""

import traceback
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

from PySide6.QtWidgets import QMessageBox, QWidget

from overread import __version__
from overread.ecg.errors import OverreadError
from overread_app.state.preferences import user_folder
from overread_app.widgets import dialogs

_LISTED = 5


def log_path() -> Path:
    return user_folder() / "errors.log"


def report(window: QWidget, error: BaseException, blinded: bool = False) -> None:
    """The blinded are told no file's name, which often holds the subject's."""
    if blinded and isinstance(error, ExceptionGroup):
        dialogs.tell(window, f"{error.message} Leave blinded mode to see which, in Study.")
    elif blinded and isinstance(error, OverreadError):
        dialogs.tell(window, str(OverreadError(error.cause, None, error.remedy)))
    elif isinstance(error, OverreadError):
        dialogs.tell(window, str(error))
    elif isinstance(error, ExceptionGroup):
        lines = [str(each) for each in error.exceptions]
        more = [f"And {len(lines) - _LISTED} more."] if len(lines) > _LISTED else []
        text = "\n\n".join([error.message, *lines[:_LISTED], *more])
        dialogs.tell(window, text, "\n".join(lines) if more else "")
    else:
        _log(error)
        text = (
            f"Overread met a fault of its own ({type(error).__name__}). Your work is saved, and "
            f"you can carry on.\n\nThe details, which hold no patient data, are in {log_path()}"
        )
        # A fault in painting comes back with every frame.
        if not any(
            box.isVisible() and box.text() == text for box in window.findChildren(QMessageBox)
        ):
            dialogs.tell(window, text)


def _log(error: BaseException) -> None:
    """Only types and places in our code: an error's text can quote a file name or a cell."""
    lines = [f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} Overread {__version__}"]
    link: BaseException | None = error
    while link is not None:
        for frame, number in traceback.walk_tb(link.__traceback__):
            lines.append(f"  {frame.f_globals.get('__name__')}:{number} in {frame.f_code.co_name}")
        lines.append(type(link).__name__)
        link = link.__context__
    with suppress(OSError):
        log_path().parent.mkdir(parents=True, exist_ok=True)
        with log_path().open("a", encoding="utf-8") as log:
            log.write("\n".join(lines) + "\n\n")
