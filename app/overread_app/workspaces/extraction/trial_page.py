"""A page that tries the settings on the study's recordings, and shows the outcome."""

from collections.abc import Callable

import pandas as pd
from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from overread.ecg.progress import Progress
from overread.extract.settings import ExtractionSettings
from overread.formats.table_writer import grown_table_kind
from overread.study import Study
from overread.study.recordings import recording_titles
from overread.study.strips import Trial
from overread_app.reports.pictures import picture, write_picture
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.controls import button, label
from overread_app.widgets.saving import save_table, save_to


class TrialPage(QWidget):
    """A subclass lays itself out, and implements `work` and `draw`."""

    def __init__(self, session: Session, study: Study, name: str, invitation: str) -> None:
        super().__init__()
        self.session, self.study, self._name = session, study, name
        self._job = f"extraction {name}"
        self.trial: Trial | None = None
        self.settings = study.protocol.extraction
        self.summary, self.figure = label(invitation, wrap=True), QWidget()
        self.run = button(name, "Extract and measure. Nothing is stored.", self._run, primary=True)
        self._exports: list[QWidget] = []
        self._revision = 0
        policy = self.figure.sizePolicy()
        policy.setRetainSizeWhenHidden(True)
        self.figure.setSizePolicy(policy)
        self.figure.setAutoFillBackground(True)
        self.figure.hide()
        self.save_figure = self._export_button(
            "Figure…", "Save all this as a PNG.", self._save_figure
        )

    def work(self) -> Callable[[Progress], Trial]:
        raise NotImplementedError

    def draw(self, trial: Trial) -> None:
        raise NotImplementedError

    def _run(self) -> None:
        revision = self.study.project.revision

        def done(trial: Trial) -> None:
            if not isValid(self):
                return
            self.trial, self._revision = trial, revision
            self.draw(trial)
            self.figure.show()
            for each in self._exports:
                each.setEnabled(True)
            self.refresh()
            if trial.errors:
                errors = ExceptionGroup("Some recordings were left out.", list(trial.errors))
                self.session.failed.emit(errors)

        self.session.jobs.start(self.work(), done, key=self._job, title=self._name)

    def unsaved(self) -> str:
        begun = self.trial or self.session.jobs.is_running(self._job)
        return f"What {self._name} has worked out, in Extraction" if begun else ""

    def follow(self, settings: ExtractionSettings) -> None:
        self.settings = settings
        self.refresh()

    def refresh(self) -> None:
        if trial := self.trial:
            keys = trial.recording_ids
            source = f"{len(keys)} recordings"
            if len(keys) == 1:
                source = recording_titles(self.study).get(keys[0], "a removed recording")
            text = f"Automatic reads of {source}, without overrides or picks"
            text += f", with {len(trial.errors)} left out." if trial.errors else "."
            if trial.settings != self.settings:
                text = f"▲ {self.other_settings()} {text}"
            elif self._revision != self.study.project.revision:
                text = f"The study has been edited since. {text}"
            self.summary.setText(text)

    def other_settings(self) -> str:
        """What to say when the settings have changed since it ran."""
        return f"Made with other settings: press {self._name} again."

    def _export_button(self, text: str, tip: str, save: Callable[[], None]) -> QWidget:
        self._exports.append(made := button(text, tip, save))
        made.setEnabled(False)
        return made

    def table_button(
        self,
        text: str,
        tip: str,
        name: str,
        table: Callable[[Trial], pd.DataFrame],
        first_columns: int = 0,
    ) -> QWidget:
        """`first_columns` counts those of release 1.0.0, where the table has grown since."""

        def save() -> None:
            if trial := self.trial:
                names = list((rows := table(trial)).columns)
                kind = grown_table_kind(names[:first_columns], names[first_columns:])
                save_table(self, self.session, name, rows, kind if first_columns else None)

        return self._export_button(text, tip, save)

    def _save_figure(self) -> None:
        name = f"extraction-{self._name.lower()}.png"
        if path := dialogs.file_to_save(self, "Save", name, "PNG (*.png);;SVG (*.svg)"):
            shown = self.figure.grab()
            content = picture(path, self.figure.size(), lambda to: to.drawPixmap(0, 0, shown))
            save_to(self.session, path, lambda *_: write_picture(path, content))
