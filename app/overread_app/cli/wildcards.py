"""Expand wildcards in a command's input files, as the shells of Windows do not.

Typer's own expansion is not used: it also rewrites options and outputs, such as `--reason *`.
"""

import functools
import glob
import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import typer
from typer.models import ArgumentInfo

from overread.ecg.errors import OverreadError
from overread.ecg.words import listed
from overread_app.cli.console import fail_on, say

_OUTPUTS = {("convert", "out"), ("pack", "out"), ("fetch", "data")}
_BATCH = "files"
"""A command with an argument of this name goes on without a bad file."""


def _is_meant_as_typed(path: Path) -> bool:
    is_in_a_file = any(map(os.path.isfile, path.parents))  # As site.zip/a.xml is.
    return is_in_a_file or os.path.lexists(path) or os.path.lexists(f"{path}.hea")


def matches(path: Path) -> list[Path]:
    """In order of name. Raises OverreadError where a pattern matches nothing."""
    root = Path(path.anchor)
    pattern = str(path.relative_to(root))
    if set(pattern).isdisjoint("*?[") or _is_meant_as_typed(path):
        return [path]
    # Brackets are first taken as letters, as in `Study [2025]/*.xml`.
    for each in (pattern.replace("[", "[[]"), pattern):
        if found := glob.glob(each, root_dir=root, recursive=True):
            return sorted({root / name for name in found}, key=_order)
    if set(pattern).isdisjoint("*?"):
        return [path]
    raise OverreadError("matches no file", path, "Check the folder and the pattern.")


def _order(path: Path) -> tuple[list[str], str]:
    """The same on every system."""
    return [part.casefold() for part in path.parts], str(path)


def only_match(path: Path) -> Path:
    found = matches(path)
    if len(found) > 1:
        cause = f"matches {listed(map(str, found), 4)}, but this command takes one"
        raise OverreadError(cause, path, "Name the one that you mean.")
    return found[0]


def _all_matches(paths: list[Path]) -> tuple[list[Path], list[OverreadError]]:
    found, errors = [], []
    for path in paths:
        try:
            found += matches(path)
        except OverreadError as error:
            errors.append(error)
    return found, errors


def with_wildcards(command: Callable[..., None]) -> Callable[..., None]:
    """The command, with patterns expanded in those of its arguments that are input paths."""
    inputs = [
        name
        for name, parameter in inspect.signature(command).parameters.items()
        if (command.__name__, name) not in _OUTPUTS
        and any(isinstance(each, ArgumentInfo) for each in get_args(parameter.annotation))
    ]

    @functools.wraps(command)
    def expanding(**given: Any) -> None:
        unmatched: list[OverreadError] = []
        for name in inputs:
            value = given[name]
            if isinstance(value, Path):
                given[name] = only_match(value)
            elif isinstance(value, list) and all(isinstance(each, Path) for each in value):
                given[name], errors = _all_matches(value)
                if name != _BATCH or not given[name]:
                    fail_on(errors)
                unmatched += errors
        for error in unmatched:
            say(error)
        command(**given)
        if unmatched:
            raise typer.Exit(1)

    return expanding
