"""Find out that a window cannot open before Qt does, since Qt aborts the process."""

import ctypes
import importlib.util
import os
import re
import sys
from pathlib import Path

from overread.ecg.errors import OverreadError

DEBIAN_PACKAGES = (
    "libegl1 libgl1 libglib2.0-0 libfontconfig1 libdbus-1-3 libxkbcommon-x11-0 libxcb-cursor0 "
    "libxcb-icccm4 libxcb-keysyms1 libxcb-shape0 fonts-dejavu-core"
)


def _missing_library(error: Exception) -> OverreadError:
    named = re.search(r"lib[\w+.-]+\.so[\d.]*", str(error))
    return OverreadError(
        f"Qt needs the system library {named[0] if named else error}",
        remedy=f"On Debian or Ubuntu, run: sudo apt-get install {DEBIAN_PACKAGES}",
    )


def require_qt() -> None:
    """Enough of Qt to draw, with or without a screen."""
    try:
        importlib.import_module("PySide6.QtWidgets")
    except ImportError as error:
        raise _missing_library(error) from None


def require_display(alternative: str) -> None:
    platform = os.environ.get("QT_QPA_PLATFORM", "")
    if sys.platform != "linux" or platform not in ("", "xcb") or os.environ.get("WAYLAND_DISPLAY"):
        require_qt()
        return
    no_screen = OverreadError("there is no screen to open a window on", remedy=alternative)
    if not os.environ.get("DISPLAY"):
        raise no_screen
    require_qt()
    from PySide6.QtCore import QLibraryInfo

    plugin = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath)) / "platforms/libqxcb.so"
    try:
        ctypes.CDLL(str(plugin))
        xcb = ctypes.CDLL("libxcb.so.1")
    except OSError as error:
        raise _missing_library(error) from None
    xcb.xcb_connect.restype = ctypes.c_void_p
    connection = ctypes.c_void_p(xcb.xcb_connect(None, None))
    refused = xcb.xcb_connection_has_error(connection)
    xcb.xcb_disconnect(connection)
    if refused:
        raise no_screen


if __name__ == "__main__":  # The start script asks before it runs the tests.
    try:
        require_qt()
    except OverreadError as error:
        sys.exit(str(error))
