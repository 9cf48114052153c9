"""A table made fit for SAS transport, with a word for every text that had to change."""

import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from overread.ecg.errors import FormatError
from overread.formats.output import Kind
from overread.formats.xpt_writer import LONGEST_TEXT, write_xpt
from overread.study.exports.submission.variables import Layout

_IDENTIFIERS = {"STUDYID": "protocol", "USUBJID": "subject"}
"""With their columns in the manifest. They must be spelled as in the aECGs."""
_FREE_TEXTS = ("EGREASND", "EGEVALID")
"""Readers' words, which nobody can retype, and which no analysis reads."""
_SPELLINGS = str.maketrans(
    {
        **dict.fromkeys("−–—\N{HYPHEN}\N{NON-BREAKING HYPHEN}", "-"),
        **dict.fromkeys("’\N{LEFT SINGLE QUOTATION MARK}", "'"),
        **dict.fromkeys("“”", '"'),
        **dict(zip("µμ×·øØłŁđĐ", "uux.oOlLdD", strict=True)),
        **{"≥": ">=", "≤": "<=", "→": "->", "±": "+/-", "°": " deg"},
        **{"ß": "ss", "æ": "ae", "Æ": "AE", "α": "alpha", "β": "beta"},
    }
)
_CUT = "..."
_SHOWN = 60


class Dataset(NamedTuple):
    layout: Layout
    table: pd.DataFrame
    warnings: list[str]


def _in_ascii(text: str) -> str:
    """Letters that have no such spelling stay as they are."""
    parts = unicodedata.normalize("NFKD", text.translate(_SPELLINGS))
    plain = "".join(each for each in parts if not unicodedata.combining(each))
    return "".join(each if each.isprintable() else " " for each in plain)


def _quoted(text: str) -> str:
    return f"'{text[:_SHOWN]}{'…' * (len(text) > _SHOWN)}'"


def _fitted(text: str, name: str, path: Path) -> str:
    plain = _in_ascii(text)
    if name in _FREE_TEXTS:
        plain = plain.encode("ascii", "replace").decode()
        return plain if len(plain) <= LONGEST_TEXT else plain[: LONGEST_TEXT - len(_CUT)] + _CUT
    remedy = (
        f"Change the manifest's {_IDENTIFIERS[name]}." if name in _IDENTIFIERS else "Rename it."
    )
    if not plain.isascii() or (name in _IDENTIFIERS and plain != text):
        raise FormatError(f"cannot hold the {name} {_quoted(text)}: it is not ASCII", path, remedy)
    if len(plain) > LONGEST_TEXT:
        cause = f"cannot hold the {name} {_quoted(text)}: it is over {LONGEST_TEXT} characters"
        raise FormatError(cause, path, remedy)
    return plain


def dataset(layout: Layout, table: pd.DataFrame, path: Path) -> Dataset:
    """Raises FormatError, naming `path`, for a text that cannot be held without loss of meaning."""
    columns, warnings = {}, []
    for name, variable in layout.variables.items():
        if variable.is_number:
            columns[name] = table[name].to_numpy(float, na_value=np.nan)
            continue
        # A column has few different texts, so each is fitted once.
        places, distinct = pd.factorize(table[name], use_na_sentinel=False)
        stated = ["" if pd.isna(each) else str(each).strip() for each in distinct]
        fitted = {text: _fitted(text, name, path) for text in stated}
        first_of: dict[str, str] = {}
        for text, plain in fitted.items():
            if (other := first_of.setdefault(plain, text)) != text and name not in _FREE_TEXTS:
                cause = f"cannot tell the {name} {_quoted(text)} from {_quoted(other)} in ASCII"
                raise FormatError(cause, path, "Rename one of them.")
            if plain.endswith(_CUT) and len(_in_ascii(text)) > LONGEST_TEXT:
                cut = f"is cut to the {LONGEST_TEXT} characters that SAS transport holds"
                warnings.append(f"The {name} {_quoted(text)} {cut}.")
            elif plain != text:
                warnings.append(f"{_quoted(text)} is written in ASCII, as {_quoted(plain)}.")
        columns[name] = pd.Series([fitted[text] for text in stated], dtype=str).array[places]
    return Dataset(layout, pd.DataFrame(columns), warnings)


def write_dataset(data: Dataset, path: Path, kind: Kind | None = None) -> None:
    layout = data.layout
    labels = {name: each.label for name, each in layout.variables.items()}
    formats = {name: each.format for name, each in layout.variables.items() if each.format}
    write_xpt(path, layout.name, layout.label, data.table, labels, formats, kind)
