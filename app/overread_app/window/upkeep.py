"""Verify and pack the open project."""

from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QWidget

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread_app.state.session import Session
from overread_app.widgets import dialogs
from overread_app.widgets.commands import Command
from overread_app.window.studies import PROJECT_KIND


def upkeep_commands(window: QWidget, session: Session) -> list[Command]:
    def verify() -> None:
        from overread.study import Study
        from overread.study.upkeep import problems

        def check(path: Path, progress: Progress) -> list[str]:
            # Opened afresh, so that it is the disk that is checked and not what is cached.
            with Study(path, write=False) as fresh:
                return problems(fresh, progress)

        if study := session.study:
            work = session.undisturbed(partial(check, study.project.path))
            session.jobs.start(work, report, title="Verifying")

    def report(found: list[str]) -> None:
        if found:
            errors = [OverreadError(each) for each in found]
            session.failed.emit(ExceptionGroup("The project is not whole.", errors))
        else:
            dialogs.inform(window, "The project is whole: structure, waveforms and audit chain.")

    def pack() -> None:
        from overread.study.upkeep import pack_copy
        from overread_app.widgets.saving import save_as

        if (study := session.study) is None:
            return
        name = f"{study.project.path.stem}-packed.h5"
        save_as(window, session, name, PROJECT_KIND, partial(pack_copy, study))

    return [
        Command("Verify project", "Check its structure, waveforms and audit chain.", verify),
        Command("Pack a copy…", "Write one file that holds the Holter waveforms too.", pack),
    ]
