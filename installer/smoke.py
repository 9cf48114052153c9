"""Install the last commit in each of three ways, and use each as a newcomer would.

Run it as `python3 installer/start.py smoke`, on Linux, with git, Xvfb and xdotool.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import zipfile
from collections.abc import Iterable
from pathlib import Path

from newcomer import Failure, Newcomer, call, screen

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = "installer/constraints.txt"
PACKAGES = ("core/overread", "app/overread_app", "resources/overread_resources")
FROZEN, WHEEL, GIT = WAYS = ("frozen", "wheel", "git")
_PIP = ("-m", "pip", "--quiet", "--disable-pip-version-check")


def megabytes(path: Path) -> str:
    """The files' own lengths, which do not depend on the disk."""
    files = path.rglob("*") if path.is_dir() else [path]
    size = sum(each.stat().st_size for each in files if each.is_file() and not each.is_symlink())
    return f"{size / 1e6:.1f} MB"


def installed(folder: Path, *wanted: str | Path) -> Path:
    call(sys.executable, "-m", "venv", folder)
    call(folder / "bin" / "python", *_PIP, "install", *wanted)
    print(f"  the environment takes {megabytes(folder)}")
    return folder / "bin" / "overread"


def require_exactly(archive: Path, held: Iterable[str], wanted: Iterable[str]) -> None:
    if differing := set(held) ^ set(wanted):
        raise Failure(f"{archive.name} lacks or should not hold {', '.join(sorted(differing))}")
    print(f"  {archive.name} takes {megabytes(archive)}")


def from_frozen(source: Path, folder: Path) -> Path:
    tools = {"OVERREAD_VENV": str(source.with_name("tools"))}
    call(sys.executable, source / "installer" / "start.py", "build", more=tools)
    (archive,) = (source / "dist").glob("Overread-*.tar.gz")
    call("tar", "-xzf", archive, "--one-top-level=" + folder.name, folder=folder.parent)
    print(f"  {archive.name} takes {megabytes(archive)}, and {megabytes(folder)} unpacked")
    shutil.rmtree(tools["OVERREAD_VENV"])
    return folder / "Overread" / "overread"


def from_wheel(source: Path, folder: Path) -> Path:
    """The wheel is made from the source archive, which so is tried as well."""
    tools, dist = source.with_name("tools"), source / "dist"
    call(sys.executable, "-m", "venv", tools)
    call(tools / "bin" / "python", *_PIP, "install", "build")
    call(tools / "bin" / "python", "-m", "build", source)
    shutil.rmtree(tools)
    (sdist,), (wheel,) = dist.glob("overread-*.tar.gz"), dist.glob("*.whl")
    tracked = call("git", "ls-files", "-z", ":!.ci", folder=source).split("\0")[:-1]
    with tarfile.open(sdist) as opened:
        held = [name.partition("/")[2] for name in opened.getnames()]
    require_exactly(sdist, held, [*tracked, "PKG-INFO"])
    with zipfile.ZipFile(wheel) as zipped:
        held = [name for name in zipped.namelist() if ".dist-info/" not in name]
    product = [name.partition("/")[2] for name in tracked if name.startswith(PACKAGES)]
    require_exactly(wheel, held, product)
    return installed(folder, "-c", source / CONSTRAINTS, wheel)


def from_git(source: Path, folder: Path) -> Path:
    """With the newest versions of the dependencies, as anyone gets who names none."""
    return installed(folder, f"git+{source.as_uri()}")


def try_one(way: str, commit: str, scratch: Path, display: str) -> bytes:
    """Gives the table that it measured."""
    source = scratch / "source"
    call("git", "clone", "--quiet", ROOT, source)
    call("git", "checkout", "--quiet", "-B", "smoke", commit, folder=source)
    install = {FROZEN: from_frozen, WHEEL: from_wheel, GIT: from_git}[way]
    program = install(source, scratch / way)
    shutil.rmtree(source)  # So that nothing can lean on it.
    return Newcomer(program, scratch / f"{way} home", display).try_everything()


def try_all(ways: Iterable[str], scratch: Path) -> None:
    commit, tables = call("git", "rev-parse", "--short", "HEAD", folder=ROOT).strip(), {}
    with screen() as display:
        for way in ways:
            print(f"{way}, from {commit}:")
            started = time.monotonic()
            tables[way] = try_one(way, commit, scratch, display)
            print(f"  passed in {time.monotonic() - started:.0f} s")
    if {FROZEN, WHEEL} <= tables.keys() and tables[FROZEN] != tables[WHEEL]:
        raise Failure("the frozen application and the wheel measure differently")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=WAYS, action="append", help="one way; may be repeated")
    parser.add_argument("--keep", action="store_true", help="leave the temporary folder")
    options = parser.parse_args()
    if sys.platform != "linux" or not all(map(shutil.which, ("git", "Xvfb", "xdotool"))):
        sys.exit("This needs Linux. On Debian, run: sudo apt-get install git xvfb xdotool")
    os.environ.pop("PYTHONPATH", None)
    scratch = Path(tempfile.mkdtemp(prefix="overread-smoke-"))
    try:
        try_all(dict.fromkeys(options.only or WAYS), scratch)
    except (Failure, subprocess.TimeoutExpired) as failure:
        sys.exit(f"Failed: {failure}\nIts files are left in {scratch}.")
    if options.keep:
        print(f"Its files are left in {scratch}.")
    else:
        shutil.rmtree(scratch)


if __name__ == "__main__":
    main()
