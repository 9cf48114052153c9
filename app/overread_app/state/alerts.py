"""The open study's alerts, kept up to date off the GUI thread."""

import time
from contextlib import suppress
from typing import TYPE_CHECKING

from PySide6.QtCore import QObject, QTimer, Signal

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread_app.state.jobs import Jobs

if TYPE_CHECKING:
    from overread.study import Study
    from overread.study.alerts import Alerts

_KEY = "alerts"
_LEAST_WAIT_MS, _LONGEST_WAIT_MS = 500, 5000
_WAIT_PER_WORK = 10
"""So that in a large study, looking for alerts takes a tenth of a busy reader's time at most."""


class AlertWatch(QObject):
    changed = Signal()
    failed = Signal(object)
    wanted = Signal()
    """A workspace asks for their list."""

    def __init__(self, parent: QObject, jobs: Jobs) -> None:
        super().__init__(parent)
        self._jobs = jobs
        self._study: Study | None = None
        self.alerts: Alerts | None = None
        """None until they are first known, and where they could not be worked out."""
        self.has_failed = False
        self._known_at: object = None
        self._wait_ms = _LEAST_WAIT_MS
        self._soon = QTimer(self, singleShot=True)
        self._soon.timeout.connect(self.look_now)
        jobs.ended.connect(self.follow)  # Also after its own job, which may have been dropped.

    def watch(self, study: "Study | None") -> None:
        self._study, self._known_at = study, None
        self._soon.stop()
        self._show(None)
        self.look_now()

    @property
    def is_current(self) -> bool:
        """Whether `alerts` follow the study's last commit."""
        return self._study is not None and self._known_at == _state(self._study)

    def before_closing(self) -> None:
        """Once the jobs have stopped."""
        if (study := self._study) is not None:
            self._study = None
            with suppress(OverreadError):  # Their causes raise them again on opening.
                _save(study)

    def follow(self) -> None:
        """After any commit."""
        if (study := self._study) is None or self._known_at == _state(study):
            return
        if self.alerts is not None and self.alerts.blinded != study.blinded:
            self._soon.stop()
            self._show(None)
        if not self._soon.isActive() and not self._jobs.is_running(_KEY):
            self._soon.start(0 if self.alerts is None else self._wait_ms)

    def look_now(self) -> None:
        if (study := self._study) is None or (state := _state(study)) == self._known_at:
            return

        def work(progress: Progress) -> tuple["Alerts", float]:
            from overread.study.alerts import study_alerts
            from overread.study.stages import giving_way

            began = time.thread_time()
            alerts = study_alerts(study, giving_way(study, progress))
            with suppress(OverreadError):  # A full disk must not hide them.
                _save(study)
            return alerts, 1000 * (time.thread_time() - began)

        def done(outcome: tuple["Alerts", float]) -> None:
            alerts, took_ms = outcome
            wait_ms = round(_WAIT_PER_WORK * took_ms)
            self._wait_ms = min(max(wait_ms, _LEAST_WAIT_MS), _LONGEST_WAIT_MS)
            if alerts.blinded == study.blinded == state[-1]:
                self._known_at = state
                self._show(alerts)
            self._soon.stop()
            self.follow()

        def failed(error: Exception) -> None:
            is_first, self._known_at = not self.has_failed, state
            self._show(None, has_failed=True)
            if is_first:
                self.failed.emit(error)

        self._jobs.start(work, done, key=_KEY, failed=failed)

    def _show(self, alerts: "Alerts | None", *, has_failed: bool = False) -> None:
        self.alerts, self.has_failed = alerts, has_failed
        self.changed.emit()


def _state(study: "Study") -> tuple[int, str, bool]:
    return study.project.revision, study.user, study.blinded


def _save(study: "Study") -> None:
    """A project that is only looked at stays as it is, since a commit would migrate an old one."""
    from overread.study.alerts import save_alerts

    if study.project.has_changed:
        save_alerts(study)
