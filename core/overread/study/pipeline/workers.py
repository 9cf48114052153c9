"""Worker processes, so that a large analysis uses every core and never holds the window's GIL.

ProcessPoolExecutor would not do: it imports the caller's script again, cannot stop a running task,
and leaves its workers behind when the parent is killed.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from typing import Any

from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress
from overread.study.pipeline.tasks import Outcome, Task, analyse_one, failure

FROZEN_FLAG = "--analysis-worker"
"""A frozen build has no Python to start, so it starts itself with this."""
_THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_NICENESS = 15
_SERVE = f"from {__name__} import serve; serve()"


class Workers:
    """Each thread that calls `analyse` gets a process of its own."""

    def __init__(self) -> None:
        self._processes: dict[int, Any] = {}
        self._mutex = threading.Lock()
        self._stopped = False

    def _own_process(self) -> Any:
        with self._mutex:
            if self._stopped:
                raise Cancelled
            process = self._processes.get(threading.get_ident())
            if process is None or process.poll() is not None:
                words = [FROZEN_FLAG] if getattr(sys, "frozen", False) else ["-P", "-c", _SERVE]
                search_path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
                process = self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, *words],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | search_path | dict.fromkeys(_THREAD_LIMITS, "1"),
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
            return process

    def analyse(self, task: Task, progress: Progress) -> Outcome:
        process = self._own_process()
        try:
            pickle.dump(task, process.stdin)
            process.stdin.flush()
            while not isinstance(message := pickle.load(process.stdout), Outcome):
                progress(*message)
        except (EOFError, OSError, pickle.UnpicklingError):
            process.kill()
            process.wait()
            error = OverreadError("its analysis was stopped from outside", None, "Analyse again.")
            return Outcome(task.recording_id, task.inputs, error=failure(task, error))
        return message

    def stop(self) -> None:
        with self._mutex:
            self._stopped = True
        for process in self._processes.values():
            process.kill()
            process.wait()

    def close(self) -> None:
        """After `stop`, once no thread uses the pipes."""
        for process in self._processes.values():
            process.stdout.close()
            with suppress(OSError):
                process.stdin.close()


def serve() -> None:
    """Answer tasks from stdin on stdout, until the parent goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading SciPy looks at stdin, and would hang while a thread waits on that pipe.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr  # Nothing that a library prints may reach the pipe.
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    sending = threading.Lock()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(requests))
        finally:
            os._exit(0)

    def send(message: object) -> None:
        with sending:
            try:
                pickle.dump(message, replies, pickle.HIGHEST_PROTOCOL)
                replies.flush()
            except OSError:  # A broken pipe, which Windows calls an invalid argument.
                os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        send(analyse_one(tasks.get(), lambda *report: send(report)))
