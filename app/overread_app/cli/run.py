from pathlib import Path
from typing import Annotated

import typer

from overread_app.cli.console import fail_on, progress_bar, warnings_told


def run(
    manifest: Annotated[Path, typer.Argument(help="A manifest, or a folder of ECG files.")],
    project: Annotated[Path, typer.Option(help="The project file to create or update.")],
    protocol: Annotated[Path | None, typer.Option(help="A protocol in TOML.")] = None,
    reason: Annotated[
        str, typer.Option(help="For the audit trail, where this amends a study's protocol.")
    ] = "",
) -> None:
    """Create or update a project: beats, strips, measurements, buckets. Run again, it resumes."""
    from overread.library.projects import run_study

    with warnings_told(), progress_bar() as progress:
        errors = run_study(manifest, project, protocol=protocol, reason=reason, progress=progress)
    fail_on(errors)
