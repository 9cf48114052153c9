"""Categorical outliers after the dose."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints
from overread.trial.design.baseline import PERIOD, TIME_POINT, endpoints_in
from overread.trial.endpoints import ENDPOINTS

ABSOLUTE_MS = (450, 480, 500)
CHANGE_MS = (30, 60)
"""Both from ICH E14, 3.2.2. Categories are cumulative: 505 ms counts in all three."""
MORPHOLOGY, ANY_FLAG = "morphology", "any new flag"
OUTLIER_COLUMNS = [
    *("treatment", "endpoint", "category", "subjects", "of_subjects", "time_points"),
    *("of_time_points", "ecgs", "of_ecgs", "subjects_by_ecg", "subjects_new"),
]
_DECIMALS = 6
"""So that rounding in a cube root cannot carry exactly 450 over 450."""
CHANGE_PERCENT = 25


class Limit(NamedTuple):
    value: int
    sign: int = 1
    """1 where an outlier lies above it, and -1 where below."""
    with_change: bool = False
    """Whether the value must also have moved that way from baseline by over CHANGE_PERCENT."""

    def name(self, unit: str) -> str:
        side, way = (">", "up") if self.sign > 0 else ("<", "down")
        return f"{side} {self.value} {unit}" + f" and {way} > {CHANGE_PERCENT} %" * self.with_change


LIMITS = {
    "hr": (Limit(50, -1), Limit(50, -1, True), Limit(100), Limit(100, with_change=True)),
    "pr": (Limit(200), Limit(220), Limit(200, with_change=True)),
    "qrs": (Limit(110), Limit(120), Limit(120, with_change=True)),
}
"""ICH E14 sets none. These are the usual ones of QT study reports and of the FDA's reviews."""


class Outliers(NamedTuple):
    table: pd.DataFrame
    """`subjects` and `time_points` count replicate means; `ecgs` and `subjects_by_ecg` count single
    ECGs. `subjects_new` leaves out those who were over the limit at baseline."""
    ecgs: dict[int, list[str]]
    """The ECGs behind each row of the table."""


class _Category(NamedTuple):
    """Each value is 1 for an outlier, 0 for none, and NaN where that cannot be judged."""

    endpoint: str
    name: str
    by_ecg: Floats
    by_point: Floats
    at_baseline: Floats | float = 0.0


def outliers(ecgs: pd.DataFrame, points: pd.DataFrame) -> Outliers:
    dosed = ecgs[~ecgs["is_baseline"]]
    point = (
        dosed[TIME_POINT].merge(points[TIME_POINT].reset_index(), how="left")["index"].to_numpy()
    )
    subject, ids = pd.factorize(points["subject"])[0], dosed["ecg"].to_numpy()
    arms = {name: (points["treatment"] == name).to_numpy() for name in points["treatment"].unique()}
    rows, behind = list[tuple[object, ...]](), {}
    for each in _categories(ecgs, dosed, points, point):
        for treatment, arm in sorted(arms.items()):
            means, single = arm & ~np.isnan(each.by_point), arm[point] & ~np.isnan(each.by_ecg)
            mean_over, single_over = means & (each.by_point == 1), single & (each.by_ecg == 1)
            behind[len(rows)] = ids[single_over | (single & mean_over[point])].tolist()
            counts = (
                *(len(set(subject[mask])) for mask in (mean_over, means)),
                *(int(mask.sum()) for mask in (mean_over, means, single_over, single)),
                len(set(subject[point[single_over]])),
                len(set(subject[mean_over & (each.at_baseline != 1)])),
            )
            rows.append((treatment, each.endpoint, each.name, *counts))
    return Outliers(pd.DataFrame(rows, columns=OUTLIER_COLUMNS), behind)


def _categories(
    ecgs: pd.DataFrame, dosed: pd.DataFrame, points: pd.DataFrame, point: Ints
) -> Iterator[_Category]:
    for name in (each for each in endpoints_in(points) if ENDPOINTS[each].is_qtc):
        single = dosed[name].to_numpy()
        mean, baseline = points[[name, f"{name}_baseline"]].to_numpy().T
        for limit in ABSOLUTE_MS:
            judged = (_over(values, limit) for values in (single, mean, baseline))
            yield _Category(name, f"> {limit} ms", *judged)
        for limit in CHANGE_MS:
            by_ecg, by_point = _over(single - baseline[point], limit), _over(mean - baseline, limit)
            yield _Category(name, f"change > {limit} ms", by_ecg, by_point)
    if "flags" in ecgs:
        for name, flagged in _new_flags(ecgs, dosed).items():
            by_ecg = flagged.to_numpy(float)
            by_point = np.sign(np.bincount(point, by_ecg, len(points))).astype(float)
            yield _Category(MORPHOLOGY, name, by_ecg, by_point)
    for name in (each for each in endpoints_in(points) if each in LIMITS):
        single = dosed[name].to_numpy()
        mean, baseline = points[[name, f"{name}_baseline"]].to_numpy().T
        for each in LIMITS[name]:
            by_ecg, by_point = beyond(each, single, baseline[point]), beyond(each, mean, baseline)
            at_baseline = _over(each.sign * baseline, each.sign * each.value)
            title = each.name(ENDPOINTS[name].unit)
            yield _Category(name, title, by_ecg, by_point, at_baseline)


def beyond(limit: Limit, values: Floats, baselines: Floats) -> Floats:
    """1 for an outlier, 0 for none, and NaN where a value or a baseline that it needs is absent."""
    passed = _over(limit.sign * values, limit.sign * limit.value)
    if not limit.with_change:
        return passed
    change_percent = 100 * (values - baselines) / baselines
    return passed * _over(limit.sign * change_percent, CHANGE_PERCENT)


def _over(values: Floats, limit: float) -> Floats:
    return np.where(np.isnan(values), np.nan, values.round(_DECIMALS) > limit)


def _new_flags(ecgs: pd.DataFrame, dosed: pd.DataFrame) -> dict[str, pd.Series]:
    """For each flag, the ECGs that have it where none of that period's baseline ECGs did."""
    flagged = ecgs[ecgs["flags"] != ""]
    flags = flagged["flags"].map(lambda text: {each.strip() for each in re.split("[;|]", text)})
    periods = set(dosed[PERIOD].itertuples(index=False, name=None))
    before: dict[tuple[str, ...], set[str]] = {}
    for key, row in flagged[flagged["is_baseline"]].iterrows():
        period = tuple(row[PERIOD])
        # A baseline day that belongs to no period is the baseline of them all.
        before.setdefault(period if period in periods else period[:1], set()).update(flags[key])
    new: dict[str, list[str]] = {}
    for key, row in flagged[~flagged["is_baseline"]].iterrows():
        period = tuple(row[PERIOD])
        for flag in flags[key] - before.get(period, set()) - before.get(period[:1], set()) - {""}:
            new.setdefault(f"new: {flag}", []).append(key)
    groups = {
        ANY_FLAG: [key for keys in new.values() for key in keys],
        **dict(sorted(new.items())),
    }
    return {name: pd.Series(dosed.index.isin(keys), dosed.index) for name, keys in groups.items()}
