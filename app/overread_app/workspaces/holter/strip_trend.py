"""Keeps the QT and noise trends up to date, a little at a time and in the background."""

import time
from collections.abc import Callable

import pandas as pd

from overread.ecg.beats import Beats
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.study.ecgs import MEASURING_METHODS
from overread.study.holter import measured_further, still_true, store_trend, stored_trend
from overread.study.stages import unavailable
from overread_app.widgets.workspace import Workspace

_JOB = "holter strip trend"
_BATCH_S = 1.0
_QUIET_S = 0.3
_OTHER_METHODS = "Only stored trends of QT and noise are shown: see File > Methods."


class StripTrend:
    def __init__(
        self,
        workspace: Workspace,
        show: Callable[[pd.DataFrame | None], None],
        moved_at: Callable[[], float],
    ) -> None:
        """`moved_at` is when the reader last moved the paper: measuring waits for a lull."""
        self._workspace, self._show, self._moved_at = workspace, show, moved_at
        self._key = ""
        self._trend: pd.DataFrame | None = None
        self._signal: tuple[Recording, Beats] | None = None

    def stop(self) -> None:
        self._workspace.session.jobs.cancel(_JOB)
        self._trend = self._signal = None
        self._show(None)

    def follow(
        self, key: str, recording: Recording | None, beats: Beats, duration_s: float
    ) -> None:
        """Without the recording, only what the project holds can be shown."""
        study, known = self._workspace.study, self._trend if key == self._key else None
        if recording and unavailable(study, MEASURING_METHODS):
            self._workspace.session.noticed.emit(_OTHER_METHODS)
            recording = None
        self._key, self._signal = key, (recording, beats) if recording else None

        def work(_: Progress) -> pd.DataFrame:
            earlier = stored_trend(study, key) if known is None else known
            trend = still_true(study, earlier, beats, duration_s)
            # An earlier release stored no risk, without which a QT is drawn as doubtful.
            lacks_risk = trend["qt_ms"].notna() & trend["risk"].isna()
            return trend.assign(done=trend["done"] & ~lacks_risk) if recording else trend

        self._workspace.session.jobs.start(work, self._adopt, key=_JOB)

    def _adopt(self, trend: pd.DataFrame) -> None:
        self._trend = trend
        self._show(trend if self._signal else trend.assign(done=True))
        self.resume()

    def resume(self) -> None:
        trend, signal, key, study = self._trend, self._signal, self._key, self._workspace.study
        jobs = self._workspace.session.jobs
        idle = self._workspace.isVisible() and not jobs.is_running(_JOB)
        if trend is None or signal is None or trend["done"].all() or not idle:
            return

        def work(progress: Progress) -> pd.DataFrame:
            def when_quiet(share: float, doing: str) -> None:
                progress(share, doing)
                while time.monotonic() < self._moved_at() + _QUIET_S:
                    time.sleep(0.03)
                    progress(share, doing)

            further = measured_further(study, trend, *signal, _BATCH_S, when_quiet)
            if further["done"].all():
                store_trend(study, key, further)
            return further

        jobs.start(work, self._adopt, key=_JOB)
