from pathlib import Path
from typing import Annotated

import typer

from overread_app.cli.console import progress_bar
from overread_app.cli.display import require_display


def demo(
    project: Annotated[
        Path | None, typer.Option(help="Where to keep it; by default, Overread/demo.h5 at home.")
    ] = None,
    no_window: Annotated[bool, typer.Option("--no-window", help="Only make the project.")] = False,
) -> None:
    """Simulate a small trial, analyse it and open it."""
    if not no_window:
        require_display("Run `overread demo --no-window` to make the project without opening it.")
        from overread_app.window.launch import launch

        raise typer.Exit(launch(lambda window: window.studies.open_demo(project)))
    from overread.study import default_demo_path, prepare_demo

    path = project or default_demo_path()
    with progress_bar() as progress:
        prepare_demo(path, progress)
    print(path)
