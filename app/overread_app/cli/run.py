from pathlib import Path
from typing import Annotated

import typer

from overread_app.cli.alerts import show_open_alerts
from overread_app.cli.console import fail_on, progress_bar
from overread_app.cli.inputs import Rate, Unit

_MOST_ALERTS = 40


def run(
    manifest: Annotated[Path, typer.Argument(help="A manifest, or a folder or ZIP of ECGs.")],
    project: Annotated[Path, typer.Option(help="The project file to create or update.")],
    protocol: Annotated[Path | None, typer.Option(help="A protocol in TOML.")] = None,
    reason: Annotated[
        str, typer.Option(help="For the audit trail, where this amends a study's protocol.")
    ] = "",
    unit: Unit = None,
    rate: Rate = None,
) -> None:
    """Create or update a project, and print its open alerts. Run again, it resumes."""
    from overread.library.projects import run_study
    from overread.study import Study
    from overread.study.alerts import study_alerts

    with progress_bar() as progress:
        errors = run_study(
            manifest,
            project,
            protocol=protocol,
            reason=reason,
            unit=unit,
            rate=rate,
            progress=progress,
        )
        with Study(project, write=False) as study:
            found = study_alerts(study, progress)
    show_open_alerts(project, found, _MOST_ALERTS)
    fail_on(errors)
