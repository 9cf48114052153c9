"""Running jobs, in the status bar."""

from PySide6.QtWidgets import QProgressBar, QWidget

from overread_app.state.session import Session
from overread_app.widgets.controls import button, label, row


class JobBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        jobs = session.jobs
        self._session, self._doing = session, label()
        self.bar = QProgressBar()
        self.bar.setFixedWidth(200)
        self.cancel = button("Cancel", "Stop. What is finished is kept.", jobs.cancel_shown)
        self.cancel.setFixedHeight(self.fontMetrics().height() + 6)
        self.setLayout(row(self._doing, self.bar, self.cancel))
        jobs.changed.connect(self._show)
        session.changed.connect(self._show)

    def _show(self) -> None:
        shown = self._session.jobs.shown
        self.setVisible(bool(shown))
        if shown:
            job, more = shown[-1], f" (and {len(shown) - 1} more)" if len(shown) > 1 else ""
            doing = "Working" if self._session.blinded else job.doing
            self._doing.setText("Cancelling…" if job.cancelled else doing + more)
            self.bar.setValue(round(job.share * 100))
