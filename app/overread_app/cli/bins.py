from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from overread.ecg.errors import SettingsError
from overread.ecg.progress import part
from overread.formats.output import guard
from overread_app.cli.console import fail_on, progress_bar, say
from overread_app.state.exports import ALL_EXPORTS


def bins(
    project: Annotated[Path, typer.Argument(help="A project with analysed Holters.")],
    start: Annotated[
        str | None, typer.Option("--from", help="A period's start, such as 1h or 12:00.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", help="Its end.")] = None,
    name: Annotated[str, typer.Option(help="A name for that period, if it is new.")] = "",
    csv: Annotated[Path | None, typer.Option(help="A row a bin.")] = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for every table, and the beat logs.")
    ] = None,
    protocol: Annotated[
        Path | None, typer.Option(help="A protocol in TOML, whose [bins] section is taken.")
    ] = None,
    qtci: Annotated[bool, typer.Option("--qtci", help="Fit each subject's QTcI too.")] = False,
    reason: Annotated[
        str, typer.Option(help="For the audit trail, where this amends a study's protocol.")
    ] = "",
) -> None:
    """Compare QT at the same heart rate, on beats averaged in RR bins.

    The period joins the project's others, and the results are stored. --csv holds that period, or
    without --from and --to, all of them.
    """
    from overread.bins.settings import Period
    from overread.formats.table_writer import write_table
    from overread.library.projects import amend_aloud
    from overread.study import Study
    from overread.study.bins import (
        BIN_COLUMNS,
        BINS,
        QTCI,
        bins_export,
        bins_warning,
        holters_left_out,
        run_table,
        subject_fits,
        with_period,
    )
    from overread.study.exports import kind_with_lock, with_lock, write_export
    from overread.study.protocol import defaults_of, read_protocol

    if (start is None) != (end is None):
        raise SettingsError("a period needs both ends", remedy="Give --from and --to.")
    kind = kind_with_lock(BIN_COLUMNS)
    if csv:
        guard(csv, kind)
    with Study(project) as study, progress_bar() as progress:
        defaults = defaults_of(study.project)
        settings = (read_protocol(protocol, defaults) if protocol else study.protocol).bins
        settings = replace(settings, individual_qtc=qtci or settings.individual_qtc)
        periods = settings.periods
        if start is not None and end is not None:
            settings, period = with_period(settings, Period(name, start, end))
            periods = (period,)
        if not periods and not settings.individual_qtc:
            raise SettingsError("has no period to bin", project, "Give --from and --to.")
        errors = holters_left_out(study)
        if settings != study.protocol.bins:
            why = reason.strip() or "Given to overread bins"
            amend_aloud(study, replace(study.protocol, bins=settings), why)
        if not study.project.locked:  # What its lock could not make stays out, with a warning.
            errors += BINS.run(study, part(progress, 0, 0.6))
            errors += QTCI.run(study, part(progress, 0.6, 0.9))

        names, runs = [each.name for each in periods], run_table(study)
        for run in runs[runs["bin_period"].isin(names) & (runs["problem"] != "")].itertuples():
            say(f"{run.file}: warning: {run.bin_period}: {run.problem}.")
        for fit in subject_fits(study).query("reason != ''").itertuples():
            say(f"{project}: warning: subject {fit.subject} has no QTcI: {fit.reason}.")
        if warning := bins_warning(study):
            say(f"{project}: warning: {warning}")
        if csv:
            table = bins_export(study)
            write_table(csv, with_lock(study, table[table["bin_period"].isin(names)]), kind)
        if out:
            write_export(study, ALL_EXPORTS["bins"], out, part(progress, 0.9, 1))
    fail_on(errors)
