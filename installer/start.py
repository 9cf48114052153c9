"""Set up a virtual environment beside the checkout, then run Overread in it.

python3 installer/start.py demo     open the demo
python3 installer/start.py run …    any `overread` command
python3 installer/start.py test     run the tests
python3 installer/start.py lint     run ruff, mypy and import-linter
python3 installer/start.py check    lint and test at once, as CI does
python3 installer/start.py build    build the self-contained application
python3 installer/start.py smoke    install the last commit in every way, and run the demo from each
"""

import hashlib
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
CONSTRAINTS = ROOT / "installer" / "constraints.txt"
HOME = Path(os.environ.get("OVERREAD_VENV") or ROOT / ".venv")
SCRIPTS = HOME / ("Scripts" if sys.platform == "win32" else "bin")
EXTRAS = {"demo": "", "run": "", "test": "[test]", "build": "[build]"}
EXTRAS.update(lint="[test,lint]", check="[test,lint]")
LEAST_PYTHON = (3, 11)
LOWEST_PRIORITY = 19


def call(program: str, *words: str, folder: "Path | None" = None) -> int:
    return subprocess.call([str(SCRIPTS / program), *words], cwd=folder)


def install(extras: str, for_check: bool) -> bool:
    """A check tries uv first, which is several times as quick but lacks pip's settings."""
    pinned, wanted = ["install", "--quiet", "-c", str(CONSTRAINTS)], ["-e", f".{extras}"]
    pip = ["-m", "pip", *pinned, "--disable-pip-version-check"]
    if for_check:
        # A check imports a small part of its packages, and compiles that as it goes.
        pip.append("--no-compile")
        uv = ["-m", "uv", "pip", *pinned, "--system-certs", "--python", str(HOME)]
        if call("python", *pip, "uv") == 0 and call("python", *uv, *wanted, folder=ROOT) == 0:
            return True
        print("uv could not install the packages, so pip will.", file=sys.stderr)
    return call("python", *pip, *wanted, folder=ROOT) == 0


def prepare(extras: str, for_check: bool) -> None:
    """Installs again only when the checkout's place or its requirements have changed."""
    wanted = f"{ROOT}{extras}".encode() + CONSTRAINTS.read_bytes()
    wanted += (ROOT / "pyproject.toml").read_bytes()
    marker = HOME / f"installed-{hashlib.sha256(wanted).hexdigest()[:16]}"
    if marker.exists():
        return
    print(f"Installing into {HOME}; this is needed once.", file=sys.stderr)
    if not any(SCRIPTS.glob("pip*")) and subprocess.call([sys.executable, "-m", "venv", str(HOME)]):
        sys.exit("Python could not make an environment. On Debian or Ubuntu, install python3-venv.")
    if not install(extras, for_check):
        sys.exit(
            "The packages could not be installed. See pip's message above, and run this again."
        )
    marker.touch()


def test(words: "list[str]") -> int:
    return call("python", "-m", "overread_app.cli.display") or call(
        "python", "-m", "pytest", "-n", "auto", *words, folder=ROOT
    )


def check(words: "list[str]") -> int:
    """Lint takes the time in which tests wait. Its report comes last."""
    with tempfile.TemporaryFile("w+", errors="replace") as report:
        command = [sys.executable, __file__, "lint"]
        lint = subprocess.Popen(command, stdout=report, stderr=subprocess.STDOUT)
        if sys.platform != "win32":
            os.setpriority(os.PRIO_PROCESS, lint.pid, LOWEST_PRIORITY)
        codes = (test(words), lint.wait())
        report.seek(0)
        print(report.read(), end="")
    return max(map(abs, codes))


def main(words: "list[str]") -> int:
    if sys.version_info[:2] < LEAST_PYTHON:
        sys.exit(f"Overread needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if words[:1] == ["smoke"]:  # It makes environments of its own.
        smoke = ROOT / "installer" / "smoke.py"
        return subprocess.call([sys.executable, "-u", str(smoke), *words[1:]])
    if not words or words[0] not in EXTRAS:
        sys.exit(__doc__)
    task, rest = words[0], words[1:]
    if task in ("test", "check"):
        # Or each process that a test starts would compile Overread again.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    prepare(EXTRAS[task], for_check=task == "check")
    if task == "test":
        return test(rest)
    if task == "check":
        return check(rest)
    if task == "build":
        return call("python", str(ROOT / "installer" / "build.py"), *rest)
    if task == "lint":
        checks = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"])
        return max(abs(call(*check, folder=ROOT)) for check in checks)
    return call("python", "-m", "overread_app", *(words if task == "demo" else rest))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
