from pathlib import Path
from typing import Annotated

import typer

from overread_app.cli.console import fail_on, progress_bar, say


def verify(project: Annotated[Path, typer.Argument(help="A project file.")]) -> None:
    """Check a project's structure, waveforms and audit chain. Exits with 0 when it is whole."""
    from overread.study import Study
    from overread.study.upkeep import absent_holters, problems

    with Study(project, write=False) as study:
        with progress_bar() as progress:
            found = problems(study, progress)
        fail_on(found)
        for link in absent_holters(study):
            say(f"warning: the Holter {link} is not there, so it was not checked.")
    print(f"{project}: whole")
