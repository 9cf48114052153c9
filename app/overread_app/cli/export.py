from pathlib import Path
from typing import Annotated

import typer

from overread.formats.output import refuse_to_overwrite


def export(
    project: Annotated[Path, typer.Argument(help="A project file.")],
    csv: Annotated[Path, typer.Option(help="The table to write: a row an ECG.")],
) -> None:
    """Export results, with readers' corrections applied."""
    from overread.formats.table_writer import write_table
    from overread.library.projects import read_results

    refuse_to_overwrite(csv, [project])
    write_table(csv, read_results(project))
