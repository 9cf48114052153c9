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
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple, TypeVar

from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress, no_progress

Task = TypeVar("Task")
Result = TypeVar("Result")
MOST_WORKERS = 16
ECGS_A_HELPER = 25
"""Fewer are measured before another process would have started."""
FROZEN_FLAG = "--analysis-worker"
"""A frozen build has no Python to start, so it starts itself with this."""
THREAD_LIMITS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_NICENESS = 15
_SERVE = f"from {__name__} import serve; serve()"
_ARENA_BYTES = 30_000_000
_spares: queue.SimpleQueue[Any] = queue.SimpleQueue()


class _Report(NamedTuple):
    share: float
    doing: str


class WorkerLost(OverreadError):
    """Its process died, as when the system runs out of memory."""


def core_count() -> int:
    """Those that this process may use."""
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def helpers_for(ecgs: int) -> int:
    """How many processes are worth starting, beside one that measures resting ECGs too."""
    return min(core_count() - 1, MOST_WORKERS, ecgs // ECGS_A_HELPER)


def keep_freed_memory() -> None:
    """Once glibc has freed so large a block, it stops giving smaller ones back to the system.

    An ECG's arrays then reuse the last one's pages, which saves a tenth of the time.
    """
    bytes(_ARENA_BYTES)


def _started() -> Any:
    words = [FROZEN_FLAG] if getattr(sys, "frozen", False) else ["-P", "-c", _SERVE]
    search_path = {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    return subprocess.Popen(
        [sys.executable, *words],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | search_path | dict.fromkeys(THREAD_LIMITS, "1"),
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _send(process: Any, message: object) -> None:
    pickle.dump(message, process.stdin)
    process.stdin.flush()


def _end(process: Any) -> None:
    process.kill()
    process.wait()


def _close(process: Any) -> None:
    process.stdout.close()
    with suppress(OSError):
        process.stdin.close()


def _spare() -> Any:
    with suppress(queue.Empty):
        return _spares.get_nowait()


@contextmanager
def started_ahead(count: int, module: str) -> Iterator[None]:
    """Processes that load `module` while this one is busy, for the next `Workers` to take."""
    try:
        for _ in range(count):
            _spares.put(process := _started())
            with suppress(OSError):
                _send(process, module)
        yield
    finally:
        while process := _spare():
            _end(process)
            _close(process)


class Workers:
    """Each thread that uses `call` gets a process of its own."""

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
                process = self._processes[threading.get_ident()] = _spare() or _started()
            return process

    def call(
        self, work: Callable[[Task, Progress], Result], task: Task, progress: Progress = no_progress
    ) -> Result:
        """`work` is a function of a module, and raises nothing."""
        process = self._own_process()
        try:
            _send(process, (work, task))
            while isinstance(message := pickle.load(process.stdout), _Report):
                progress(*message)
        except (EOFError, OSError, pickle.UnpicklingError):
            _end(process)
            raise WorkerLost("its analysis was stopped from outside", None, "Try again.") from None
        result: Result = message
        return result

    def stop(self) -> None:
        with self._mutex:
            self._stopped = True
        for process in self._processes.values():
            _end(process)

    def close(self) -> None:
        """After `stop`, once no thread uses the pipes."""
        for process in self._processes.values():
            _close(process)


def serve() -> None:
    """Answer tasks from stdin on stdout, until the parent goes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, loading SciPy looks at stdin, and would hang while a thread waits on that pipe.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    sys.stdout = sys.stderr  # Nothing that a library prints may reach the pipe.
    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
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
    keep_freed_memory()
    while True:
        match tasks.get():
            case str(module):
                import_module(module)
            case work, task:
                send(work(task, lambda share, doing: send(_Report(share, doing))))
