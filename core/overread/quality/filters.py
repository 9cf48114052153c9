"""Which rows of a column match what a person typed: `leeds`, `= A`, `> 20`, `380..420`, `> p95`."""

import operator
import re

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Mask
from overread.ecg.errors import SettingsError
from overread.quality.values import percentile

COMPARE = {">": operator.gt, ">=": operator.ge, "<": operator.lt, "<=": operator.le}
_NUMBER = r"p?[-+]?(?:\d+(?:[.,]\d+)?|[.,]\d+)"
_COMPARED = re.compile(rf"([<>]=?)\s*({_NUMBER})")
_RANGE = re.compile(rf"({_NUMBER})\s*(?:\.\.|to|–|-)\s*({_NUMBER})")
_EQUAL = re.compile(rf"=?\s*({_NUMBER})")
_REMEDY = "Type it like > 20, 380..420 or > p95, or = alone for absent values."


def _limit(typed: str, values: Floats) -> float:
    number = float(typed.removeprefix("p").replace(",", "."))
    if not typed.startswith("p"):
        return number
    if not 0 <= number <= 100:
        raise SettingsError(f"percentile {number:g} is outside 0 to 100")
    return percentile(values, number)


def _numbers_matching(values: Floats, typed: str) -> Mask:
    found: Mask
    if compared := _COMPARED.fullmatch(typed):
        found = COMPARE[compared[1]](values, _limit(compared[2], values))
    elif between := _RANGE.fullmatch(typed):
        low, high = sorted(_limit(end, values) for end in between.groups())
        found = (values >= low) & (values <= high)
    elif equal := _EQUAL.fullmatch(typed):
        # Equal as far as it was typed, since the table shows rounded values.
        decimals = len(equal[1].replace(",", ".").partition(".")[2])
        found = np.abs(values - _limit(equal[1], values)) <= 0.5 * 10.0**-decimals
    elif typed == "=":
        found = np.isnan(values)
    else:
        raise SettingsError(f"'{typed}' is not a filter for numbers", remedy=_REMEDY)
    return found


def matching(column: pd.Series, typed: str) -> Mask:
    """Which rows meet a typed filter. Numbers may be compared, or given as a range.

    Text matches in part and in any letter case, or whole after `=`.
    """
    typed = typed.strip().casefold()
    signed = typed.replace("−", "-")
    if column.dtype.kind in "biuf":
        return _numbers_matching(column.to_numpy(float), signed)
    codes, distinct = pd.factorize(column.fillna("").to_numpy(object))
    texts = [str(text).strip().casefold() for text in distinct]
    if _COMPARED.fullmatch(signed) or (".." in typed and _RANGE.fullmatch(signed)):
        # A manifest's numbers, such as ages, are kept as text.
        numbers = pd.to_numeric([text.replace(",", ".") for text in texts], errors="coerce")
        return _numbers_matching(np.asarray(numbers, float)[codes], signed)
    whole = typed[1:].strip() if typed.startswith("=") else None
    hits = [typed in text if whole is None else text == whole for text in texts]
    found: Mask = np.array(hits, bool)[codes]
    return found
