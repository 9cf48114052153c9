"""Results on stdout; progress, warnings and errors on stderr."""

import codecs
import io
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import typer

from overread.ecg.errors import OverreadError, of_file
from overread.ecg.progress import Progress, no_progress, part

_PLAIN = {"−": "-", "–": "-", "Δ": "d", "µ": "u", "×": "x", "≥": ">=", "≤": "<=", "→": "->"}
_PLAIN |= {"“": '"', "”": '"', "’": "'", "…": "...", "±": "+/-"}


def _spelled_out(error: UnicodeError) -> tuple[str, int]:
    """A letter becomes its escape and not `?`, so that two names never look alike."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    missing = error.object[error.start : error.end].translate(str.maketrans(_PLAIN))
    return missing.encode("ascii", "backslashreplace").decode(), error.end


def allow_any_text() -> None:
    """On Windows, output that is piped or redirected has only the letters of one code page."""
    codecs.register_error("spelled_out", _spelled_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelled_out")


def say(message: object) -> None:
    print(f"overread: {message}", file=sys.stderr)


def show(text: str, end: str = "\n") -> None:
    """On stdout, with a minus sign that scripts can read."""
    print(text.replace("−", "-"), end=end)


class _Teller(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


@contextmanager
def warnings_told() -> Iterator[None]:
    """Pass on what the library logs."""
    logger, handler = logging.getLogger("overread"), _Teller()
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield no_progress
        return
    from rich import console, markup, progress

    with progress.Progress(console=console.Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1)
        yield lambda share, doing: bar.update(
            task, completed=share, description=markup.escape(doing)
        )


def fail_on(errors: Iterable[object]) -> None:
    """Report each error, then exit with 1 if there was any."""
    messages = list(errors)
    for message in messages:
        say(message)
    if messages:
        raise typer.Exit(1)


def for_each(files: Sequence[Path], work: Callable[[Path, Progress], None]) -> list[OverreadError]:
    """A batch: a bad file does not stop the rest. Gives the errors."""
    errors = []
    with progress_bar() as progress:
        for number, file in enumerate(files):
            own = part(progress, number / len(files), (number + 1) / len(files))
            own(0, file.name)
            try:
                work(file, own)
            except OverreadError as error:
                errors.append(of_file(error, file))
    return errors
