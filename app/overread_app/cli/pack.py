from pathlib import Path
from typing import Annotated

import typer

from overread_app.cli.console import progress_bar


def pack(
    project: Annotated[Path, typer.Argument(help="A project file.")],
    out: Annotated[Path, typer.Argument(help="The copy to write.")],
) -> None:
    """Write a copy of a project that holds the Holter waveforms too."""
    from overread.study import Study
    from overread.study.upkeep import pack_copy

    with Study(project, write=False) as study, progress_bar() as progress:
        pack_copy(study, out, progress)
