"""Doors that open without loading what is behind them."""

from collections.abc import Callable, Collection, Sequence
from importlib import import_module
from typing import Any


def on_first_use(
    package: str, names: Collection[str], homes: Sequence[str]
) -> Callable[[str], Any]:
    """A package's `__getattr__`. Each of `names` comes from the first of `homes` that has it."""

    def find(name: str) -> Any:
        for home in homes if name in names else ():
            if (found := getattr(import_module(f"{package}.{home}"), name, None)) is not None:
                return found
        raise AttributeError(f"module '{package}' has no attribute '{name}'")

    return find
