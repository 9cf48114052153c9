"""Simulated databases in PhysioNet's layout, and a server for them on this machine."""

import hashlib
import threading
from contextlib import contextmanager
from functools import cache, partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np

from overread.ecg.recording import Recording
from overread.formats import wfdb_writer
from overread.formats.rhythm_marks import Mark
from overread.formats.wfdb_marks import packed_marks
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario

FS = 250.0
WAVES_MS = {"p": (-200, -150, -100), "N": (-40, 0, 52), "t": (160, 260, 360)}
"""Marked about each beat: a PR of 160, a QRS of 92 and a QT of 400."""


@cache
def simulated():
    steady = {"bursts_per_hour": 0, "ventricular_per_hour": 0, "atrial_per_hour": 0}
    return simulate(Scenario(duration_s=320, fs=FS, noise=0.3, **steady))


def write_ecg(header, duration_s=10.0, leads=12):
    whole = simulated().recording
    signal_uv = np.rint(whole.read(0, round(duration_s * FS), range(leads)))
    header.parent.mkdir(parents=True, exist_ok=True)
    wfdb_writer.write(Recording.from_array(signal_uv, FS, whole.leads[:leads]), header)


def write_marks(path, marks):
    """From (seconds, symbol) or (seconds, symbol, subtype, note)."""
    path.write_bytes(packed_marks([Mark(round(s * FS), *rest) for s, *rest in sorted(marks)], FS))


def wave_marks(beats_s, later_end_ms=0):
    return [
        (beat_s + (ms + later_end_ms * (wave + symbol == "t)")) / 1000, symbol)
        for beat_s in beats_s
        for wave, places in WAVES_MS.items()
        for ms, symbol in zip(places, f"({wave})", strict=True)
    ]


def publish(folder):
    """Write the list of checksums, of the files as they are now."""
    files = sorted(each for each in folder.rglob("*") if each.is_file())
    lines = [
        f"{hashlib.sha256(each.read_bytes()).hexdigest()} {each.relative_to(folder).as_posix()}\n"
        for each in files
        if each.name != "SHA256SUMS.txt"
    ]
    (folder / "SHA256SUMS.txt").write_text("".join(lines))


class _Handler(SimpleHTTPRequestHandler):
    def copyfile(self, source, output):
        self.server.asked.append(name := self.path.rpartition("/")[2])
        content = source.read()
        output.write(content[: len(content) // 2] if name in self.server.cut else content)

    def log_message(self, *_):
        pass


@contextmanager
def serving(root):
    """The server has its `address`, the names `asked` of it, and those to `cut` short."""
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Handler, directory=root)) as server:
        server.address, server.asked, server.cut = f"http://127.0.0.1:{server.server_port}", [], []
        server.daemon_threads = False
        (thread := threading.Thread(target=server.serve_forever, args=(0.01,))).start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
