"""ECGs in groups, by any column, and the box that sums up each group."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.ordering import natural_order

BLANK = "(blank)"
WHISKER_IQRS = 1.5
"""Tukey's fences."""


@dataclass(frozen=True, eq=False)
class Groups:
    codes: Ints
    """For each row, its group's place in `names`."""
    names: list[str]


def text_ranks(column: pd.Series) -> tuple[Floats, list[str]]:
    """Each row's place among the distinct texts, NaN where blank, and those texts in order.

    The order is a person's: `Day 2` before `Day 10`, and `-1` before `0.5`.
    """
    codes, distinct = pd.factorize(column.to_numpy(object))
    texts = list(map(str, distinct))
    order = [place for place in natural_order(texts) if texts[place]]
    # The code of an absent value is -1, which picks the NaN at the end.
    ranks = np.full(len(texts) + 1, np.nan)
    ranks[order] = np.arange(len(order))
    return ranks[codes], [texts[place] for place in order]


def grouped(column: pd.Series, most_numbers: int = 12) -> Groups:
    """A group a value, blanks last. More distinct numbers than `most_numbers` make quartiles."""
    if column.dtype.kind in "biuf":
        ranks, names = _number_ranks(column.to_numpy(float), most_numbers)
    else:
        ranks, names = text_ranks(column)
    blank = np.isnan(ranks)
    codes = np.where(blank, len(names), ranks).astype(int)
    return Groups(codes, [*names, BLANK] if blank.any() else names)


def _number_ranks(values: Floats, most: int) -> tuple[Floats, list[str]]:
    present = np.isfinite(values)
    distinct = np.unique(values[present])
    if len(distinct) <= most:
        ranks, names = np.searchsorted(distinct, values), [f"{each:.4g}" for each in distinct]
    else:
        edges = np.unique(np.percentile(values[present], [0, 25, 50, 75, 100]))
        ranks = np.searchsorted(edges[1:-1], values, "right")
        names = [f"{low:.4g} to {high:.4g}" for low, high in pairwise(edges)]
    return np.where(present, ranks, np.nan), names


@dataclass(frozen=True, eq=False)
class Boxes:
    """A value a group, NaN for a group with none. Only `outlier` has a value a row."""

    count: Ints
    low: Floats
    lower_quartile: Floats
    median: Floats
    upper_quartile: Floats
    high: Floats
    """The whiskers end at the farthest values inside the fences."""
    outlier: Mask


def boxes(values: Floats, groups: Groups) -> Boxes:
    """A box plot's figures for each group, in the unit of `values`. NaN values are left out."""
    present = np.isfinite(values)
    own, codes = values[present], groups.codes[present]
    ordered = np.append(own[np.lexsort((own, codes))], np.nan)
    count = np.bincount(codes, minlength=len(groups.names))
    first = np.cumsum(count) - count

    def at(place: Floats | Ints) -> Floats:
        place = np.where(count > 0, first + place, len(own))
        below, above = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
        between: Floats = below + place % 1 * (above - below)
        return between

    lower, median, upper = (at(share * (count - 1)) for share in (0.25, 0.5, 0.75))
    reach = WHISKER_IQRS * (upper - lower)
    under, over = values < (lower - reach)[groups.codes], values > (upper + reach)[groups.codes]
    unders, overs = (np.bincount(groups.codes[out], minlength=len(count)) for out in (under, over))
    return Boxes(count, at(unders), lower, median, upper, at(count - 1 - overs), under | over)
