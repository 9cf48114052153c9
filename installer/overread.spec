# PyInstaller's recipe for all three systems. Run it through installer/build.py.
import sys
from pathlib import Path

from PyInstaller.utils.hooks import collect_data_files, collect_submodules

from overread import __version__

ROOT = Path(SPECPATH).parent
STAGE = ROOT / "build" / "stage"
ICON = None if sys.platform == "linux" else str(STAGE / "overread.png")
# Imported only by code that Overread never calls. Some are there only in a developer's environment.
NEVER_CALLED = [
    *("PySide6.QtDBus", "PySide6.QtNetwork", "PySide6.QtTest", "lxml.html", "lxml.objectify"),
    *("distutils", "pkg_resources", "pydoc_data", "setuptools", "sqlite3", "tkinter"),
    *("IPython", "PIL", "aiohttp", "fsspec", "matplotlib", "requests", "sklearn", "torch"),
    *("hypothesis", "mypy", "pytest"),
]

analysis = Analysis(
    [str(ROOT / "installer" / "entry.py")],
    pathex=[str(ROOT / name) for name in ("core", "app", "resources")],
    # Commands, readers and workspaces are imported by name.
    hiddenimports=[
        *collect_submodules("overread"),
        *collect_submodules("overread_app"),
        *collect_submodules("pydicom.pixels"),
        *collect_submodules("pyreadstat"),
        "_cffi_backend",  # cryptography's compiled part loads it.
        "overread_resources",
        "tzdata",  # Not every system has time zones of its own.
    ],
    hookspath=[str(ROOT / "installer" / "hooks")],
    datas=[*collect_data_files("overread_resources"), (str(STAGE / "licences"), "licences")],
    excludes=["readline", *NEVER_CALLED],  # readline is under the GPL.
)
# Overread speaks only English.
analysis.datas = [each for each in analysis.datas if not each[0].endswith(".qm")]
archive = PYZ(analysis.pure)
options = {"exclude_binaries": True, "icon": ICON}
programs = [EXE(archive, analysis.scripts, name="overread", console=True, **options)]
if sys.platform != "linux":
    programs.insert(
        0, EXE(archive, analysis.scripts, name="overread-window", console=False, **options)
    )
folder = COLLECT(*programs, analysis.binaries, analysis.datas, name="Overread")
if sys.platform == "darwin":
    BUNDLE(
        folder,
        name="Overread.app",
        icon=ICON,
        version=__version__,
        info_plist={
            "CFBundleExecutable": "overread-window",
            "LSBackgroundOnly": False,
            "NSHighResolutionCapable": True,
        },
    )
