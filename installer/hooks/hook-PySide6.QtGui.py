"""Leave out Qt's plugins for other devices and pictures, and with them the libraries they need."""

import re

from PyInstaller.utils.hooks.qt import add_qt6_dependencies

_UNUSED = re.compile(
    r"/(egldeviceintegrations|generic)/"
    r"|/(lib)?q(eglfs|linuxfb|minimal|minimalegl|vkkhrdisplay|vnc|gtk3|tvirtualkeyboardplugin)\."
    r"|/imageformats/(?!(lib)?qsvg\.)"  # PNG is built in.
)

hiddenimports, binaries, datas = add_qt6_dependencies(__file__)
binaries = [each for each in binaries if not _UNUSED.search(each[0].replace("\\", "/"))]
