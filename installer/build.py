"""Build the self-contained application for this system into dist/.

Run it as `python3 installer/start.py build`.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from PySide6.QtCore import QSize
from PySide6.QtGui import QImageReader

from overread import __version__

INSTALLER = Path(__file__).resolve().parent
ROOT = INSTALLER.parent
STAGE, DIST = ROOT / "build" / "stage", ROOT / "dist"
RESOURCES = ROOT / "resources" / "overread_resources"
GNU_TEXTS = ("LGPL-3", "GPL-3")
_LICENCE_NAMES = ("LICEN", "COPYING", "NOTICE")


def bundled_packages() -> list[metadata.Distribution]:
    found: dict[str, metadata.Distribution] = {}
    left = ["overread"]
    while left:
        package = metadata.distribution(left.pop())
        if found.setdefault(package.name, package) is package:
            needs = map(Requirement, package.requires or ())
            left += [n.name for n in needs if not n.marker or n.marker.evaluate({"extra": ""})]
    return list(found.values())


def stage_licences(gnu_folder: Path) -> None:
    """Qt's wheels do not carry the licence texts that must go with them."""
    folder = STAGE / "licences"
    folder.mkdir(parents=True)
    for name in GNU_TEXTS:
        if not (gnu_folder / name).is_file():
            sys.exit(f"Save the GNU licence text as {name}, and give its folder as --gnu-texts.")
        shutil.copy(gnu_folder / name, folder / f"{name}.txt")
    shutil.copy(ROOT / "docs" / "LICENSE", folder / "LICENSE.txt")
    shutil.copy(RESOURCES / "NOTICES.txt", folder)
    for package in bundled_packages():
        files = [
            file for file in package.files or () if file.name.upper().startswith(_LICENCE_NAMES)
        ]
        texts = [file.read_binary() for file in files if file.suffix not in (".py", ".pyc")]
        if texts:
            (folder / f"{package.name}-{package.version}.txt").write_bytes(b"\n\n".join(texts))


def stage_icon() -> None:
    reader = QImageReader(str(RESOURCES / "icon.svg"))
    reader.setScaledSize(QSize(512, 512))
    if not reader.read().save(str(STAGE / "overread.png")):
        sys.exit(f"The icon could not be drawn: {reader.errorString()}")


def strip_debugging(folder: Path) -> None:
    """Only where it takes much room: stripping breaks libraries that a wheel's maker patched."""
    bulky = ("libpython*.so*", "python3*/lib-dynload/*.so", "pyreadstat/*.so")
    files = [file for pattern in bulky for file in folder.glob(pattern)]
    subprocess.run(["strip", "--strip-debug", *files], check=True)


def inno_setup() -> str:
    """Its compiler, which its own installer does not put on the PATH."""
    homes = ("%ProgramFiles(x86)%", "%ProgramFiles%", r"%LOCALAPPDATA%\Programs")
    usual = os.pathsep.join(os.path.expandvars(rf"{home}\Inno Setup 6") for home in homes)
    if found := shutil.which("iscc") or shutil.which("iscc", path=usual):
        return found
    sys.exit(f"{DIST / 'Overread'} is built. For its installer, install Inno Setup 6.3 or later.")


def package(stem: str) -> None:
    if sys.platform == "win32":
        script = INSTALLER / "windows" / "overread.iss"
        subprocess.run([inno_setup(), f"/DVersion={__version__}", f"/F{stem}", script], check=True)
    elif sys.platform == "darwin":
        image = ["-volname", "Overread", "-srcfolder", DIST / "Overread.app", DIST / f"{stem}.dmg"]
        subprocess.run(["hdiutil", "create", "-ov", *image], check=True)
    else:
        strip_debugging(DIST / "Overread" / "_internal")
        for extra in (*(INSTALLER / "linux").iterdir(), STAGE / "overread.png"):
            shutil.copy(extra, DIST / "Overread")
        subprocess.run(["tar", "-czf", f"{stem}.tar.gz", "Overread"], cwd=DIST, check=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--gnu-texts",
        type=Path,
        default=Path("/usr/share/common-licenses"),
        help="a folder that holds the files LGPL-3 and GPL-3",
    )
    options = parser.parse_args()
    shutil.rmtree(STAGE, ignore_errors=True)
    stage_licences(options.gnu_texts)
    stage_icon()
    freeze = [sys.executable, "-m", "PyInstaller", "--noconfirm", str(INSTALLER / "overread.spec")]
    subprocess.run(freeze, cwd=ROOT, check=True)
    package(f"Overread-{__version__}-{platform.system()}-{platform.machine()}")


if __name__ == "__main__":
    main()
