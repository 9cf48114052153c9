"""The `overread` command."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from overread import __version__
from overread.ecg.errors import OverreadError
from overread.ecg.workers import FROZEN_FLAG, THREAD_LIMITS, serve
from overread_app.cli.console import allow_any_text, say, warnings_told
from overread_app.cli.wildcards import with_wildcards

# Each is a module of this package, holding a function of the same name.
COMMANDS = (
    *("window", "demo", "info", "convert", "beats", "holter", "measure", "extract", "atrial"),
    *("run", "alerts", "exclude", "bins", "stats", "export", "methods", "verify", "pack"),
    *("assign", "merge", "team", "key", "people", "sign", "lock", "unlock", "fetch", "validate"),
)


def _with_commands(names: Sequence[str]) -> typer.Typer:
    group = typer.Typer(
        help="A workstation for the ECGs of drug trials. "
        "For research; not a cleared medical device.",
        callback=lambda: None,  # Without one, a lone command would not be called by its name.
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    for name in names:
        command = getattr(import_module(f"overread_app.cli.{name}"), name)
        group.command()(with_wildcards(command))
    return group


app = _with_commands(COMMANDS)


def main(arguments: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words == ["--version"]:
        print(f"overread {__version__}")
        return
    if words == [FROZEN_FLAG]:
        serve()
    allow_any_text()
    # Our matrices are small, and the cores are shared out by recording.
    for name in THREAD_LIMITS:
        os.environ.setdefault(name, "1")
    if not words or not (words[0] in COMMANDS or words[0].startswith("-")):
        words.insert(0, "window")
    # Typer works out the options of every command that it holds, each time that it is called.
    wanted = _with_commands(words[:1]) if words[0] in COMMANDS else app
    try:
        with warnings_told():
            wanted(words, prog_name="overread")
    except OverreadError as error:
        say(error)
        sys.exit(1)
