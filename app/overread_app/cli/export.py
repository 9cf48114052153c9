"""`overread export`. Its flags are those of `ALL_EXPORTS`."""

import inspect
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.progress import Progress
from overread.study.exports import Export
from overread_app.cli.console import fail_on, for_each, say
from overread_app.cli.display import require_qt
from overread_app.state.exports import ALL_EXPORTS, DRAWN_EXPORTS


def _flag(export: Export) -> str:
    return f"--{export.name.replace('_', '-')}"


_LIMITED = " and ".join(_flag(each) for each in ALL_EXPORTS.values() if each.takes_ecgs)


def export(
    project: Annotated[Path, typer.Argument(help="A project file.")],
    ecg: Annotated[
        list[str] | None, typer.Option(help=f"Limit {_LIMITED} to this ecg_id; may be repeated.")
    ] = None,
    **paths: Path | None,
) -> None:
    """Export results, with readers' corrections applied."""
    from overread.study import Study
    from overread.study.exports import check_exports, write_export
    from overread.study.results import readiness

    asked = {each: path for name, each in ALL_EXPORTS.items() if (path := paths[name])}
    if not asked:
        flags = ", ".join(map(_flag, ALL_EXPORTS.values()))
        raise SettingsError("nothing to export", remedy=f"Give any of {flags}.")
    if ecg and not any(each.takes_ecgs for each in asked):
        raise SettingsError(f"--ecg only limits {_LIMITED}", remedy="Add one of them.")
    if any(each in DRAWN_EXPORTS for each in asked):
        require_qt()
        from overread_app.reports.document import ensure_qt

        ensure_qt()

    def write(study: Study, export: Export, path: Path, progress: Progress) -> None:
        for warning in write_export(study, export, path, progress, ecg or ()).splitlines():
            say(f"warning: {warning}")

    with Study(project, write=False) as study:
        check_exports(study, asked)
        if warning := readiness(study).warning:
            say(f"{project}: warning: {warning}")
        errors = list[OverreadError]()
        for each, path in asked.items():
            errors += for_each([path], partial(write, study, each))
    fail_on(errors)


def _declare_flags() -> None:
    """Typer reads a command's options from its signature."""
    project, ecg, _ = inspect.signature(export).parameters.values()
    flags = [
        ecg.replace(name=name, annotation=Annotated[Path | None, typer.Option(help=each.help)])
        for name, each in ALL_EXPORTS.items()
    ]
    vars(export)["__signature__"] = inspect.Signature([project, *flags, ecg])


_declare_flags()
