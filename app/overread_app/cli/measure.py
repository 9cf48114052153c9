from pathlib import Path
from typing import Annotated

import typer

from overread.ecg.workers import helpers_for, started_ahead
from overread.formats.output import guard
from overread_app.cli.console import fail_on, progress_bar
from overread_app.cli.inputs import Rate, Unit, ecgs_at, warn_of


def measure(
    files: Annotated[list[Path], typer.Argument(help="Resting ECGs, or ZIPs of them.")],
    csv: Annotated[Path, typer.Option(help="The table to write: a row an ECG.")],
    lead: Annotated[str | None, typer.Option(help="Measure in this lead, not globally.")] = None,
    unit: Unit = None,
    rate: Rate = None,
) -> None:
    """Measure intervals, noise and risk, and state findings and alerts."""
    # They load the engine while this process does.
    with started_ahead(helpers_for(len(files)), "overread.library.batches"):
        _measure(files, csv, lead, unit, rate)


def _measure(
    files: list[Path], csv: Path, lead: str | None, unit: str | None, rate: float | None
) -> None:
    from overread.formats.csv_options import CsvOptions
    from overread.formats.table_writer import grown_table_kind, write_rows
    from overread.library.batches import measure_files
    from overread.study.ecgs import FINDING_COLUMNS, MEASUREMENT_COLUMNS

    header, rows = ["file", *MEASUREMENT_COLUMNS], []
    guard(csv, kind := grown_table_kind(header, FINDING_COLUMNS))
    options = CsvOptions.checked(unit, rate)
    with ecgs_at(files) as (ecgs, errors), progress_bar() as progress:
        for ecg, warnings, row, error in measure_files(ecgs, options, lead, progress):
            warn_of(ecg, warnings)
            rows += [[str(ecg.name), *row.values()]] if row else []
            errors += [error] if error else []
    if rows:
        write_rows(csv, [*header, *FINDING_COLUMNS], rows, kind)
    fail_on(errors)
