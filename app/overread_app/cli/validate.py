from pathlib import Path
from typing import Annotated

import typer

from overread_app.cli.console import fail_on, progress_bar, say, show

_PARTS = "Score only this: beats, af, vf, intervals, buckets, findings or quality. May be repeated."


def validate(
    data: Annotated[Path, typer.Argument(help="The folder that `overread fetch` filled.")],
    out: Annotated[Path, typer.Option(help="The folder for the report and its tables.")],
    part: Annotated[list[str] | None, typer.Option(help=_PARTS)] = None,
) -> None:
    """Score this release on the public databases, and write a validation report."""
    from overread.validation import report

    with progress_bar() as progress:
        scores = report.validate(data, out, part or (), progress)
    if lacking := report.not_scored(scores):
        say(lacking)
    show(str(out / report.PAGE))
    fail_on(scores.errors)
