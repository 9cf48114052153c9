"""Set up a virtual environment beside the checkout, then run Overread in it.

python3 installer/start.py demo     open the demo
python3 installer/start.py run …    any `overread` command
python3 installer/start.py test     run the tests
python3 installer/start.py lint     run ruff, mypy and import-linter
python3 installer/start.py build    build the self-contained application
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "installer" / "constraints.txt"
HOME = Path(os.environ.get("OVERREAD_VENV") or ROOT / ".venv")
SCRIPTS = HOME / ("Scripts" if sys.platform == "win32" else "bin")
EXTRAS = {"demo": "", "run": "", "test": "[test]", "lint": "[test,lint]", "build": "[build]"}
LEAST_PYTHON = (3, 11)


def call(program: str, *words: str, folder: "Path | None" = None) -> int:
    return subprocess.call([str(SCRIPTS / program), *words], cwd=folder)


def prepare(extras: str) -> None:
    """Installs again only when the checkout's place or its requirements have changed."""
    wanted = f"{ROOT}{extras}".encode() + CONSTRAINTS.read_bytes()
    wanted += (ROOT / "pyproject.toml").read_bytes()
    marker = HOME / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if marker.exists():
        return
    print(f"Installing into {HOME}; this is needed once.", file=sys.stderr)
    if not any(SCRIPTS.glob("pip*")) and subprocess.call([sys.executable, "-m", "venv", str(HOME)]):
        sys.exit("Python could not make an environment. On Debian or Ubuntu, install python3-venv.")
    install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if call("python", *install, "-c", str(CONSTRAINTS), "-e", f".{extras}", folder=ROOT):
        sys.exit(
            "The packages could not be installed. See pip's message above, and run this again."
        )
    marker.touch()


def main(words: "list[str]") -> int:
    if sys.version_info[:2] < LEAST_PYTHON:
        sys.exit(f"Overread needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if not words or words[0] not in EXTRAS:
        sys.exit(__doc__)
    task, rest = words[0], words[1:]
    prepare(EXTRAS[task])
    if task == "test":
        return call("python", "-m", "overread_app.cli.display") or call(
            "python", "-m", "pytest", "-n", "auto", *rest, folder=ROOT
        )
    if task == "build":
        return call("python", str(ROOT / "installer" / "build.py"), *rest)
    if task == "lint":
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        return max(abs(call(*check, folder=ROOT)) for check in checks)
    return call("python", "-m", "overread_app", *(words if task == "demo" else rest))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
