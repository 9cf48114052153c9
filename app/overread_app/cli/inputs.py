"""Open a command's input files."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from overread.ecg.errors import OverreadError
from overread.ecg.progress import Progress
from overread.ecg.words import listed
from overread_app.cli.console import for_each, progress_bar, say

if TYPE_CHECKING:
    from overread.ecg.recording import Recording
    from overread.formats.archive.inputs import Input

Unit = Annotated[
    str | None,
    typer.Option(help="Of a CSV file's samples: mV, uV or V; or a count's size, as 4.88uV."),
]
Rate = Annotated[float | None, typer.Option(help="A CSV file's samples a second, in Hz.")]


def read_input(ecg: "Input", unit: str | None, rate: float | None) -> "Recording":
    from overread.formats.csv_options import CsvOptions

    return ecg.read(CsvOptions.checked(unit, rate))


def open_input(ecg: "Input", unit: str | None, rate: float | None) -> "Recording":
    """Read a file, and pass on its warnings."""
    recording = read_input(ecg, unit, rate)
    warn_of(ecg, recording.warnings)
    return recording


def warn_of(ecg: "Input", warnings: Sequence[str]) -> None:
    for warning in warnings:
        say(f"{ecg.name}: warning: {warning}")


@contextmanager
def ecgs_at(paths: Sequence[Path]) -> Iterator[tuple[list["Input"], list[OverreadError]]]:
    """Files, with each ZIP's ECGs in its place; and the errors of what could not be had."""
    from overread.formats.archive.inputs import inputs_at

    ecgs, errors = [], []
    with ExitStack() as folders:
        with progress_bar() as progress:
            for path in paths:
                try:
                    found = folders.enter_context(inputs_at(path, progress))
                except OverreadError as error:
                    errors.append(error)
                    continue
                ecgs += found.ecgs
                errors += found.refused
                if others := [each.name for each in found.passed_over]:
                    say(f"{path}: passed over as not ECG: {listed(others, 4)}.")
        yield ecgs, errors


@contextmanager
def one_ecg(path: Path) -> Iterator["Input"]:
    """A file, the only ECG of a ZIP, or the one that `site.zip/a.xml` names."""
    from overread.formats.archive.inputs import inputs_at, only_ecg

    with ExitStack() as folder:
        with progress_bar() as progress:
            ecg = only_ecg(folder.enter_context(inputs_at(path, progress)), path)
        try:
            yield ecg
        except OverreadError as error:
            raise ecg.reworded(error) from None


def for_each_ecg(
    paths: Sequence[Path], work: Callable[["Input", Progress], None], *, by_stem: bool = False
) -> list[OverreadError]:
    """As `for_each`. `by_stem` is for commands that name each output after its input."""
    with ecgs_at(paths) as (ecgs, errors):
        names = [ecg.name for ecg in ecgs]
        by_name = dict(zip(names, ecgs, strict=True))
        if by_stem:
            _require_distinct_stems(names)

        def named_work(name: Path, progress: Progress) -> None:
            try:
                work(by_name[name], progress)
            except OverreadError as error:
                raise by_name[name].reworded(error) from None

        return errors + for_each(names, named_work)


def _require_distinct_stems(files: Sequence[Path]) -> None:
    seen: dict[str, Path] = {}
    for file in files:
        first = seen.setdefault(file.stem.casefold(), file)
        if first != file:
            raise OverreadError(
                f"would be written under the same name as {first}",
                file,
                "Run them separately, with different --out folders.",
            )
