from pathlib import Path
from typing import Annotated

import typer

from overread_app.cli.console import fail_on, progress_bar


def verify(project: Annotated[Path, typer.Argument(help="A project file.")]) -> None:
    """Check a project's structure, waveforms and audit chain. Exits with 0 when it is whole."""
    from overread.library.projects import verify_project

    with progress_bar() as progress:
        found = verify_project(project, progress=progress)
    fail_on(found)
    print(f"{project}: whole")
