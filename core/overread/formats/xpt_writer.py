"""Write SAS transport files of version 5, the form in which the FDA takes data sets."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path

import pandas as pd

from overread.ecg.errors import FormatError
from overread.ecg.held_files import patiently
from overread.formats.output import Kind, head_of, replacing

LONGEST_TEXT, LONGEST_LABEL = 200, 40
"""In ASCII characters."""
DATE, TIME, DATETIME = "DATE9.", "TIME8.", "DATETIME20."
"""SAS's formats for days since 1960, seconds since midnight, and seconds since 1960."""
_NAME = re.compile(r"[A-Z][A-Z0-9_]{0,7}")
_MAKER, _MAKER_AT, _MEMBER_AT = b"Overread", 112, 408
"""The header names the system that made a file, and then its data set, in eight bytes each."""


def _is_ours(name: str, path: Path) -> bool:
    head = head_of(path, _MEMBER_AT + 8)
    return head[_MAKER_AT:].startswith(_MAKER) and head[_MEMBER_AT:] == name.ljust(8).encode()


def xpt_kind(name: str) -> Kind:
    """A sponsor's own data set may have the same name and columns, so ours carry a mark."""
    return Kind(f"{name} data set of Overread's", (".xpt",), partial(_is_ours, name))


def texts_of(path: Path, variable: str) -> set[str]:
    """One variable's, in an earlier file. A damaged file has none."""
    import pyreadstat

    try:
        table, _ = pyreadstat.read_xport(path, usecols=[variable])
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, UnicodeError):
        return set()
    return set(table.get(variable, ()))


def misfits(name: str, label: str, table: pd.DataFrame, labels: Mapping[str, str]) -> list[str]:
    """What version 5 cannot hold. The library would cut or garble these without a word."""
    found = [f"the name {each}" for each in (name, *table) if not _NAME.fullmatch(each)]
    for each in (label, *(labels[column] for column in table)):
        if not each.isascii() or not 0 < len(each) <= LONGEST_LABEL:
            found.append(f"the label '{each}'")
    for column in table.select_dtypes(exclude="number"):
        texts = table[column].unique()
        unfit = (each for each in texts if not each.isascii() or len(each) > LONGEST_TEXT)
        found += [f"the {column} '{each}'" for each in unfit]
    return found


def write_xpt(
    path: Path,
    name: str,
    label: str,
    table: pd.DataFrame,
    labels: Mapping[str, str],
    formats: Mapping[str, str],
    kind: Kind | None = None,
) -> None:
    """`table` has numbers, and texts that are empty where absent."""
    import pyreadstat

    if unfit := misfits(name, label, table, labels):
        raise FormatError(f"cannot hold {unfit[0]}", path, "Shorten it, and keep to ASCII.")
    with replacing(path, kind or xpt_kind(name)) as draft:
        try:
            pyreadstat.write_xport(
                table, draft, label, dict(labels), name, 5, variable_format=dict(formats)
            )
        except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError) as error:
            raise OSError(str(error)) from None
        with patiently(lambda: draft.open("r+b")) as file:
            file.seek(_MAKER_AT)
            file.write(_MAKER)
