"""Metrics as columns of a table of ECGs, on any set of leads."""

import math

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints
from overread.quality.catalogue import BOTH, LEAD_MARK, LEAD_SETS, LOW, WORST_LEAD, lead_column
from overread.quality.conditions import Reading


def numbers(table: pd.DataFrame, name: str) -> Floats:
    """A column that may not be there."""
    column = table.get(name)
    if column is None or column.dtype.kind not in "biuf":
        return np.full(len(table), np.nan)
    values: Floats = column.to_numpy(float)
    return values


def percentile(values: Floats, percent: float) -> float:
    """The percentile, from 0 to 100, of the values that are present; NaN where there are none."""
    present = values[np.isfinite(values)]
    return float(np.percentile(present, percent)) if len(present) else np.nan


def group_codes(table: pd.DataFrame, *names: str) -> Ints:
    """A number for each combination of the columns that the table has."""
    codes = np.zeros(len(table), np.int64)
    for name in names:
        if name in table:
            own, kinds = pd.factorize(table[name])
            codes = pd.factorize(codes * (len(kinds) + 1) + own + 1)[0]
    return codes


def subject_codes(table: pd.DataFrame) -> Ints:
    """A number for each subject. A recording without a subject is its own."""
    is_named = "subject" in table and table["subject"].fillna("").to_numpy(object) != ""
    named = group_codes(table, "protocol", "site", "subject")
    return np.where(is_named, named, -1 - group_codes(table, "recording_id"))


def leads_in(table: pd.DataFrame) -> list[str]:
    """The leads for which a table of metrics has columns."""
    prefix = f"jump_uv{LEAD_MARK}"
    return [name.removeprefix(prefix) for name in table.columns.tolist() if name.startswith(prefix)]


def values_of(table: pd.DataFrame, reading: Reading) -> Floats:
    """Each ECG's value of a metric, in its unit; NaN where it is absent.

    Of several leads it is the mean size of those that have it; with `worst`, the largest.
    """
    if not reading.leads and not reading.metric.signed:
        return numbers(table, reading.name)
    named = [name for name in reading.leads if name != WORST_LEAD] or leads_in(table)
    leads = dict.fromkeys(lead for name in named for lead in LEAD_SETS.get(name, (name,)))
    columns = [numbers(table, lead_column(reading.name, lead)) for lead in leads]
    if len(columns) <= 1:
        return columns[0] if columns else np.full(len(table), np.nan)
    sizes = np.abs(columns)
    if WORST_LEAD in reading.leads:
        largest: Floats = np.fmax.reduce(sizes)
        return largest
    present = np.isfinite(sizes).sum(axis=0)
    mean: Floats = np.nansum(sizes, axis=0) / np.where(present, present, np.nan)
    return mean


def worst_first(values: Floats, reading: Reading) -> Ints:
    """Positions in `values` from worst to best, absent values last.

    Where both ends are bad, the worst is the farthest from the median.
    """
    badness = -values if reading.metric.worse == LOW else values
    if reading.metric.worse == BOTH and np.isfinite(values).any():
        badness = np.abs(values - np.nanmedian(values))
    return np.argsort(-badness, kind="stable")


def worst_share(values: Floats, reading: Reading, percent: float) -> Ints:
    """The positions of the worst ECGs among those that have the metric, rounded up to a whole."""
    count = math.ceil(round(np.isfinite(values).sum() * percent / 100, 9))
    return worst_first(values, reading)[:count]
