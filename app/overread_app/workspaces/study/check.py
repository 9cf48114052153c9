"""The study's gaps and standing, kept up to date off the GUI thread."""

from dataclasses import replace

from PySide6.QtCore import QObject, Signal

from overread.ecg.progress import Progress
from overread.study import Study
from overread.study.intake import Gap, file_problems, gaps
from overread.study.recordings import IMPORTS, excluded_recordings
from overread.study.standing import Standing, survey
from overread_app.state.session import Session
from overread_app.workspaces.study.missing import file_gaps

_KEY = "study gaps"


class StudyCheck(QObject):
    finished = Signal()

    def __init__(self, parent: QObject, session: Session, study: Study) -> None:
        super().__init__(parent)
        self._session, self._study = session, study
        self.gaps: list[Gap] = []
        self._survey: Standing | None = None
        self._revision = -1
        """Of the project, when those two were made."""
        self._lost: tuple[object, list[Gap]] = (None, [])
        """With what says which files are needed, since checking them is slow."""

    def forget(self) -> None:
        """So that the files are checked again. What is known stays on show meanwhile."""
        self._revision, self._lost = -1, (None, [])

    @property
    def standing(self) -> Standing | None:
        """None until the first check. While it or the alerts lag behind, it is not final."""
        if self._survey is None:
            return None
        watch = self._session.alerts
        is_current = self._revision == self._study.project.revision and watch.is_current
        waits = bool(self._session.draft.sections)
        return replace(
            self._survey, alerts=watch.alerts, amendment_waits=waits, is_current=is_current
        )

    def catch_up(self) -> None:
        study, (checked_for, known) = self._study, self._lost
        revision = study.project.revision
        if revision == self._revision or self._session.jobs.is_running(_KEY):
            return
        needed = (IMPORTS.revision(study.log), set(excluded_recordings(study)))

        def work(progress: Progress) -> tuple[list[Gap], list[Gap], Standing]:
            lost = known if checked_for == needed else file_gaps(file_problems(study, progress))
            return lost, gaps(study), survey(study, [each.recording_id for each in lost])

        def done(result: tuple[list[Gap], list[Gap], Standing]) -> None:
            lost, found, self._survey = result
            self._lost, self._revision, self.gaps = (needed, lost), revision, lost + found
            self.finished.emit()

        self._session.jobs.start(work, done, key=_KEY)
