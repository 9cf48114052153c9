"""Use an installed Overread from the outside, in a home folder that has never seen it."""

import csv
import os
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

DEMO = "Overread/demo.h5"
_LONGEST_S, _LONGEST_WAIT_S, _POLL_S = 1800, 120, 0.05
_TABS = 9
_IDLE_S, _IDLE_TICKS = 0.5, 3


class Failure(Exception):
    """A step that did not do what a user would expect."""


def call(
    *words: str | Path, folder: Path | None = None, more: Mapping[str, str] | None = None
) -> str:
    """Gives what it printed."""
    env = {**os.environ, **(more or {})}
    done = subprocess.run(
        words, cwd=folder, env=env, capture_output=True, text=True, timeout=_LONGEST_S
    )
    if done.returncode:
        raise Failure(f"{' '.join(map(str, words))}\n{(done.stdout + done.stderr)[-3000:]}")
    return done.stdout


@contextmanager
def screen() -> Iterator[str]:
    """A display of its own, on the first free number."""
    words = ["Xvfb", "-displayfd", "1", "-screen", "0", "1920x1080x24", "-noreset"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as server:
        try:
            number = server.stdout.readline().strip() if server.stdout else b""
            if not number:
                raise Failure("Xvfb did not start")
            yield f":{int(number)}"
        finally:
            server.terminate()


def _workers_of(parent: int) -> list[str]:
    """Its children that run the same program as it does."""
    found, program = [], Path(f"/proc/{parent}/exe")
    with suppress(OSError):  # Threads and processes end while they are listed.
        for listed in Path(f"/proc/{parent}/task").glob("*/children"):
            children = listed.read_text().split()
            found += [each for each in children if program.samefile(f"/proc/{each}/exe")]
    return found


def _wait_until_idle(process: int) -> None:
    def ticks() -> int:
        fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
        return int(fields[11]) + int(fields[12])

    for _ in range(round(_LONGEST_WAIT_S / _IDLE_S)):
        before = ticks()
        time.sleep(_IDLE_S)
        if ticks() - before <= _IDLE_TICKS:
            return
    raise Failure("the window never came to rest")


@dataclass(frozen=True)
class Newcomer:
    program: Path
    home: Path
    display: str

    def try_everything(self) -> bytes:
        """Gives the table that it measured."""
        self.home.mkdir()
        self._run("demo", "--no-window", needs_workers=True)
        self._run("verify", DEMO)
        tables = ("--xlsx", "ecgs.xlsx", "--submission", "submission")
        self._run("export", DEMO, *tables, "--pdf", "report.pdf", "--plots", "plots")
        if b"/Page" not in (self.home / "report.pdf").read_bytes():
            raise Failure("the report has no page")
        exported = (self.home / "submission" / "aecg").rglob("*.xml")
        ecgs = sorted(str(each.relative_to(self.home)) for each in exported)
        self._run("measure", *ecgs, "--csv", "measured.csv", needs_workers=True)
        table = (self.home / "measured.csv").read_bytes()
        measured = [row for row in csv.DictReader(table.decode().splitlines()) if row["qt_ms"]]
        if len(measured) <= 0.9 * len(ecgs):
            raise Failure(f"only {len(measured)} of {len(ecgs)} ECGs have a QT")
        self._run(DEMO, meanwhile=self._visit_each_tab)
        return table

    def _run(
        self,
        *words: str,
        needs_workers: bool = False,
        meanwhile: Callable[["subprocess.Popen[bytes]"], None] | None = None,
    ) -> None:
        """Only the window gets a display."""
        env = {"HOME": str(self.home), "PATH": os.defpath, "LANG": "C.UTF-8"}
        env |= {"DISPLAY": self.display} if meanwhile else {}
        name, started = "window" if meanwhile else words[0], time.monotonic()
        sightings = Counter[str]()
        with tempfile.TemporaryFile("w+") as said:
            process = subprocess.Popen(
                [self.program, *words], cwd=self.home, env=env, stdout=said, stderr=said
            )
            try:
                if meanwhile:
                    meanwhile(process)
                while process.poll() is None and time.monotonic() - started < _LONGEST_S:
                    sightings.update(_workers_of(process.pid))
                    time.sleep(_POLL_S)
            finally:
                process.kill()
                code = process.wait()
                said.seek(0)
                text = said.read()
                if failed := code or "Traceback" in text:
                    print(text[-3000:])
        if failed or any(self.home.rglob("errors.log")):
            raise Failure(f"{name} ended with {code}, and said the above or left an errors.log")
        # Any child is a copy of its parent for an instant.
        workers = [each for each, times in sightings.items() if times > 1]
        if needs_workers and not workers and len(os.sched_getaffinity(0)) > 1:
            raise Failure(f"{name} started no worker")
        told = f"; worker processes: {len(workers)}" if workers else ""
        print(f"  {name}: {time.monotonic() - started:.0f} s{told}")

    def _visit_each_tab(self, process: "subprocess.Popen[bytes]") -> None:
        """Each is imported on first use. The window then has to quit when it is asked."""

        def xdotool(*words: str) -> str:
            return call("xdotool", *words, more={"DISPLAY": self.display})

        title, deadline = ("--onlyvisible", "--name", "demo"), time.monotonic() + _LONGEST_WAIT_S
        window = ""
        while not window:
            if process.poll() is not None or time.monotonic() > deadline:
                raise Failure("no window opened on the demo")
            time.sleep(_IDLE_S)
            with suppress(Failure):
                window = xdotool("search", *title).split()[0]
        xdotool("windowfocus", "--sync", window)
        for key in (*range(1, _TABS + 1), "q"):
            _wait_until_idle(process.pid)
            xdotool("key", f"ctrl+{key}")
        process.wait(_LONGEST_WAIT_S)
