"""Slow work on QThreads, with progress and cancelling."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QThread, Signal

from overread.ecg.errors import Cancelled
from overread.ecg.progress import Progress

T = TypeVar("T")
_REPORT_EVERY_S = 0.05
_MOST_RETRIES = 5


class Job(QThread):
    progressed = Signal()

    def __init__(
        self,
        work: Callable[[Progress], Any],
        done: Callable[[Any], object] | None,
        failed: Callable[[Exception], object] | None,
        key: str,
        title: str,
    ) -> None:
        super().__init__()
        self.done, self.failed, self.key, self.title = done, failed, key, title
        self.share, self.doing = 0.0, title
        self.cancelled = False
        self.dropped: Callable[[Any], object] | None = None
        self.result: Any = None
        self.error: Exception | None = None
        self._work, self._reported_at = work, 0.0

    def run(self) -> None:
        try:
            self.result = self._work(self._report)
        except Cancelled:
            self.cancelled = True
        except Exception as error:
            self.error = error

    def drop(self) -> None:
        if self.dropped and self.result is not None:
            self.dropped(self.result)

    def _report(self, share: float, doing: str) -> None:
        if self.cancelled:
            raise Cancelled
        self.share, self.doing = share, doing
        if self.title and time.monotonic() - self._reported_at > _REPORT_EVERY_S:
            self._reported_at = time.monotonic()
            self.progressed.emit()


class Jobs(QObject):
    changed = Signal()
    """A titled job began, moved on or ended."""
    ended = Signal()
    failed = Signal(object)
    """An error that the job's starter did not ask for."""

    def __init__(self, parent: QObject, commits_by_others: Callable[[], int]) -> None:
        super().__init__(parent)
        self._commits_by_others = commits_by_others
        self.running: list[Job] = []
        self._waiting: dict[str, Job] = {}

    def start(
        self,
        work: Callable[[Progress], T],
        done: Callable[[T], object] | None = None,
        *,
        key: str = "",
        title: str = "",
        failed: Callable[[Exception], object] | None = None,
        dropped: Callable[[T], object] | None = None,
    ) -> None:
        """Run `work` on a thread, then `done` or `failed` on the GUI thread.

        A job with a title shows in the status bar. A job with a key cancels the older one of that
        key, whose result is dropped, and starts when that has ended. `dropped` takes a result
        that was cancelled too late, to release what it holds.
        """
        job = Job(partial(self._retrying, work), done, failed, key, title)
        job.dropped = dropped
        if key and self.is_running(key):
            self.cancel(key)
            self._waiting[key] = job
        else:
            self._launch(job)

    def _retrying(self, work: Callable[[Progress], T], progress: Progress) -> T:
        """Work that read on both sides of another thread's commit can miss a row: it begins again.

        A fault of its own comes again without such a commit, and is raised.
        """
        for _ in range(_MOST_RETRIES):
            before = self._commits_by_others()
            try:
                return work(progress)
            except (LookupError, ValueError):
                if self._commits_by_others() == before:
                    raise
        return work(progress)

    def _launch(self, job: Job) -> None:
        job.progressed.connect(self.changed)
        job.finished.connect(self._collect)
        self.running.append(job)
        job.start()
        if job.title:
            self.changed.emit()

    def _collect(self) -> None:
        job = self.sender()
        if not isinstance(job, Job) or job not in self.running:
            return
        job.wait()
        self.running.remove(job)
        if waiting := self._waiting.pop(job.key, None):
            self._launch(waiting)
        self.ended.emit()
        if job.title:
            self.changed.emit()
        if job.cancelled:
            job.drop()
            return
        if job.error is not None:
            (job.failed or self.failed.emit)(job.error)
        elif job.done:
            job.done(job.result)

    @property
    def shown(self) -> list[Job]:
        return [job for job in self.running if job.title]

    def is_running(self, key: str) -> bool:
        return any(job.key == key for job in self.running)

    def cancel(self, key: str) -> None:
        self._waiting.pop(key, None)
        for job in self.running:
            job.cancelled |= job.key == key

    def cancel_shown(self) -> None:
        self._waiting = {key: job for key, job in self._waiting.items() if not job.title}
        for job in self.shown:
            job.cancelled = True

    def drop_quiet(self) -> None:
        """Cancel the jobs without a title: they only fetch what a view was about to show."""
        self._waiting = {key: job for key, job in self._waiting.items() if job.title}
        for job in self.running:
            job.cancelled |= not job.title

    def stop(self) -> None:
        """Cancel everything, and wait until it has ended."""
        self._waiting.clear()
        stopped, self.running = self.running, []
        for job in stopped:
            job.cancelled = True
        for job in stopped:
            job.wait()
            job.drop()
        self.changed.emit()
