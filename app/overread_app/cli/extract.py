from pathlib import Path
from typing import Annotated

import typer

from overread.ecg.progress import Progress
from overread_app.cli.console import fail_on, for_each
from overread_app.cli.inputs import open_input


def extract(
    file: Annotated[Path, typer.Argument(help="A Holter recording.")],
    at: Annotated[list[str], typer.Option(help="A time point: 300s, 1.5h or 12:43. Repeatable.")],
    csv: Annotated[Path, typer.Option(help="The table to write: a row a strip.")],
    window: Annotated[str, typer.Option(help="The span searched about each point.")] = "5m",
    replicates: Annotated[int, typer.Option(help="Strips at each time point.")] = 3,
    fixed: Annotated[bool, typer.Option("--fixed", help="Take strips at the exact time.")] = False,
) -> None:
    """Extract and measure the quietest stable strips at each time point."""
    from overread.formats.table_writer import write_table
    from overread.library.recordings import extract_strips

    def work(file: Path, progress: Progress) -> None:
        settings = {"window": window, "replicates": replicates, "fixed": fixed}
        write_table(csv, extract_strips(open_input(file, csv), at, progress=progress, **settings))

    fail_on(for_each([file], work))
