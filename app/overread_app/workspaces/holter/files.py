"""Annotations in and out, and the report."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QMenu

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread.formats.annotations import ISHNE_ENDING, WFDB_ENDING, write_annotations
from overread.formats.output import refuse_inputs
from overread.project.audit import Change
from overread.study import beat_import
from overread.study.beat_store import edits_of, final_beats
from overread.study.holter_source import study_holter
from overread.study.recordings import open_recording, recording_table
from overread_app.widgets import dialogs
from overread_app.widgets.controls import empty, menu_button
from overread_app.widgets.saving import save_as
from overread_app.widgets.workspace import Workspace

_KINDS = {ISHNE_ENDING: "ISHNE", WFDB_ENDING: "WFDB"}


class Files:
    def __init__(self, workspace: Workspace, key: Callable[[], str]) -> None:
        self._workspace, self._key = workspace, key
        self._session, self._study, command = workspace.session, workspace.study, workspace.command
        self.analysis = command(
            "Use the automatic analysis",
            "In place of annotations; your edits stay.",
            self._use_ours,
        )
        self.choose = command(
            "Use another annotation file…", "ISHNE or WFDB, in place of the analysis.", self._choose
        )
        self.for_all = command(
            "Use the annotations beside every Holter",
            "The .ann or .atr file of the same name, wherever there is one.",
            self._use_all,
        )
        self.sources = QMenu(workspace)
        self.sources.aboutToShow.connect(self._list_sources)
        self.source = menu_button("", "Whose beats are used: ours, or annotations.", self.sources)
        self.reports = [
            command("Holter report…", "A PDF, with your edits.", partial(self._report, True), "R"),
            command(
                "Holter report, unedited…",
                "A PDF of the automatic analysis alone.",
                partial(self._report, False),
                "Shift+R",
            ),
        ]
        self.annotations = [
            command(f"{kind} annotations…", "Export these beats.", partial(self._export, ending))
            for ending, kind in _KINDS.items()
        ]
        exports = QMenu(workspace)
        exports.addActions([*self.reports, *self.annotations])
        self.export = menu_button("Export", "The Holter report (R), or the beats.", exports)

    def show_source(self) -> None:
        name = beat_import.source_file(edits_of(self._study, self._key()))
        self.analysis.setEnabled(bool(name))
        short = name if len(name) < 24 else f"…{name[-22:]}"
        self.source.setText(f"Beats: {short.replace('&', '&&') or 'automatic'}")

    def _list_sources(self) -> None:
        empty(self.sources)
        self.sources.addAction(self.analysis)
        for path in beat_import.offered_annotations(self._study, self._key()):
            self.sources.addAction(f"Use {path.name.replace('&', '&&')}", partial(self._use, path))
        self.sources.addActions([self.choose, self.for_all])

    def _use_ours(self) -> None:
        self._session.edit(lambda study: beat_import.use_analysis(study, self._key()))

    def _choose(self) -> None:
        kinds = "Annotations (*.ann *.atr *.qrs);;All files (*)"
        if path := dialogs.file_to_open(self._workspace, "Use annotations", kinds):
            self._use(path)

    def _use(self, path: Path) -> None:
        study, key = self._study, self._key()
        self._copy_in(lambda _: ([beat_import.copy_in(study, key, path)], []))

    def _use_all(self) -> None:
        self._copy_in(partial(beat_import.copy_in_all, self._study))

    def _copy_in(
        self, work: Callable[[Progress], tuple[list[Change], list[OverreadError]]]
    ) -> None:
        session, made_in = self._session, self._study.workplace

        def adopt(found: tuple[list[Change], list[OverreadError]]) -> None:
            changes, errors = found
            if session.edit(lambda study: beat_import.use_annotations(study, *changes), made_in):
                session.noticed.emit(f"Annotations are used for {len(changes)} of the Holters")
            if errors:
                session.failed.emit(ExceptionGroup("Some annotations could not be used.", errors))

        session.jobs.start(work, adopt, title="Reading annotations")

    def _save(self, ending: str, kinds: str, write: Callable[[Path, Progress], None]) -> None:
        name = Path(recording_table(self._study).at[self._key(), "file"]).stem + ending
        save_as(self._workspace, self._session, name, kinds, write)

    def _export(self, ending: str) -> None:
        study, key = self._study, self._key()

        def write(path: Path, _: Progress) -> None:
            recording = open_recording(study, key)
            refuse_inputs(path, beat_import.offered_annotations(study, key))
            write_annotations(final_beats(study, key), recording, path, ending)

        self._save(ending, f"{_KINDS[ending]} annotations (*{ending})", write)

    def _report(self, edited: bool) -> None:
        from overread_app.reports.holter import write_report

        study, key = self._study, self._key()

        def write(path: Path, progress: Progress) -> None:
            write_report(study_holter(study, key, edited=edited), path, progress)

        self._save(".holter.pdf", "PDF (*.pdf)", write)
