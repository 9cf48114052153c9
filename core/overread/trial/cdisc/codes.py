"""The tests of a long ECG data set: their codes, and their units."""

import re
from collections.abc import Mapping

import pandas as pd

from overread.trial.cdisc.variables import (
    TEST_CODES,
    TEST_NAMES,
    filled,
    numbers,
    value_variable,
    variable,
    without_unit,
)
from overread.trial.table.columns import COLUMNS, MEASURES, squeezed
from overread.trial.table.values import one_spelling

_FILLERS = r"(?i)\b(ecg|summary|mean|aggregate|interval|duration|uncorrected)\b"
_FRIDERICIA = re.compile(r"qt.*frideric[a-z]*")
_MS_IN = {
    **dict.fromkeys(("ms", "msec", "msecs", "millisecond", "milliseconds"), 1),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1000),
}


def codes_of(cells: pd.DataFrame) -> pd.Series:
    """Each row's test. All are empty unless the table is long: a row a test."""
    names = filled(cells, TEST_CODES) if value_variable(cells) else []
    return one_spelling(variable(cells, *names[:1]))


def recognised_codes(cells: pd.DataFrame) -> dict[str, list[str]]:
    """The codes of each of our columns, the best first. A test's name serves for an odd code."""
    tests = pd.DataFrame({"code": codes_of(cells), "name": variable(cells, *TEST_NAMES)})
    tests = tests[tests["code"] != ""].drop_duplicates("code")
    names = without_unit(tests["name"]).str.replace(_FILLERS, "", regex=True).map(squeezed)
    plain_names = ["qtcf" if _FRIDERICIA.fullmatch(name) else name for name in names]
    found = {}
    for name in MEASURES:
        known = (squeezed(name), *COLUMNS[name].aliases)
        by_code = [code for each in known for code in tests["code"] if squeezed(code) == each]
        by_name = [c for c, each in zip(tests["code"], plain_names, strict=True) if each in known]
        if codes := by_code or by_name[:1]:
            found[name] = codes
    return found


def rows_of_tests(cells: pd.DataFrame, columns: Mapping[str, str], point: pd.Series) -> pd.Series:
    """Our name for each row's test; empty for the others.

    Where the chosen code is missing at a time point, another code for the same test stands in.
    """
    codes, recognised = codes_of(cells), recognised_codes(cells)
    names = pd.Series("", cells.index, dtype=str)
    for name in (name for name in MEASURES if name in columns):
        synonyms = recognised.get(name, [])
        for code in synonyms if synonyms[:1] == [columns[name]] else [columns[name]]:
            names = names.mask((codes == code) & ~point.isin(point[names == name]), name)
    return names


def in_milliseconds(values: pd.Series, units: pd.Series) -> pd.Series:
    """As text. What is no number is left for the analysis to quote."""
    scale = units.str.lower().str.rstrip(".").map(_MS_IN).astype(float)
    scaled = (numbers(values) * scale).round(6).where(scale > 1)
    return scaled.map(repr, na_action="ignore").astype(object).fillna(values).astype(str)
