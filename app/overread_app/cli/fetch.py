from pathlib import Path
from typing import Annotated

import typer

from overread.ecg.errors import OverreadError
from overread_app.cli.console import fail_on, progress_bar, show


def fetch(
    data: Annotated[Path | None, typer.Argument(help="The folder for the databases.")] = None,
    names: Annotated[list[str] | None, typer.Argument(help="Databases; by default, all.")] = None,
    mirror: Annotated[
        str | None, typer.Option(help="The address or folder of a copy of PhysioNet's files.")
    ] = None,
    only_list: Annotated[
        bool, typer.Option("--list", help="Only list the databases, with sizes and licences.")
    ] = False,
) -> None:
    """Get the public databases for validation and training."""
    from overread.validation import catalogue, fetching

    if only_list:
        show("\n".join(catalogue.listing()))
        return
    if data is None:
        raise OverreadError("No folder is named", remedy="Try `overread fetch data`, or --list.")
    with progress_bar() as progress:
        fetched = fetching.fetch(data, names or (), mirror, progress)
    for line in fetched.lines:
        show(line)
    fail_on(fetched.errors)
