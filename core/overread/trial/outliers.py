"""Categorical outliers after the dose."""

import re
from typing import NamedTuple

import pandas as pd

from overread.trial.baseline import PERIOD, TIME_POINT, endpoints_in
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


class Outliers(NamedTuple):
    table: pd.DataFrame
    """`subjects` and `time_points` count replicate means; `ecgs` and `subjects_by_ecg` count single
    ECGs. `subjects_new` leaves out those who were over the limit at baseline."""
    ecgs: dict[int, list[str]]
    """The ECGs behind each row of the table."""


def outliers(ecgs: pd.DataFrame, points: pd.DataFrame) -> Outliers:
    found = Outliers(pd.DataFrame(), {})
    dosed = ecgs[~ecgs["is_baseline"]]
    point_of = dosed[TIME_POINT].merge(points[TIME_POINT].reset_index(), how="left")["index"]
    dosed = dosed.assign(point=point_of.to_numpy())
    rows: list[dict[str, object]] = []

    def count(endpoint: str, category: str, by_ecg: pd.Series, by_point: pd.DataFrame) -> None:
        """`by_ecg` says which ECGs are outliers; those that cannot be judged are not in it."""
        single = dosed.loc[by_ecg.index, ["ecg", "subject", "treatment", "point"]]
        for treatment in sorted(points["treatment"].unique()):
            own = single[single["treatment"] == treatment]
            means = by_point[points["treatment"][by_point.index] == treatment]
            over, subjects = own[by_ecg[own.index]], points["subject"][means.index]
            behind = own["point"].isin(means.index[means["over"]]) | by_ecg[own.index]
            found.ecgs[len(rows)] = list(own["ecg"][behind])
            counts = (
                *(subjects[means["over"]].nunique(), subjects.nunique()),
                *(int(means["over"].sum()), len(means), len(over), len(own)),
                *(over["subject"].nunique(), subjects[means["over"] & means["new"]].nunique()),
            )
            row = (treatment, endpoint, category, *counts)
            rows.append(dict(zip(OUTLIER_COLUMNS, row, strict=True)))

    for name in (each for each in endpoints_in(points) if ENDPOINTS[each].is_qtc):
        baseline = points[f"{name}_baseline"]
        for limit in ABSOLUTE_MS:
            new = ~(baseline.round(_DECIMALS) > limit)
            means = _over(points[name], limit).to_frame("over").assign(new=new)
            count(name, f"> {limit} ms", _over(dosed[name], limit), means)
        change = dosed[name] - dosed["point"].map(baseline)
        for limit in CHANGE_MS:
            means = _over(points[f"{name}_change"], limit).to_frame("over").assign(new=True)
            count(name, f"change > {limit} ms", _over(change, limit), means)
    if "flags" in ecgs:
        for category, flagged in _new_flags(ecgs, dosed).items():
            means = flagged.groupby(dosed["point"]).any().to_frame("over").assign(new=True)
            count(MORPHOLOGY, category, flagged, means)
    return Outliers(pd.DataFrame(rows, columns=OUTLIER_COLUMNS), found.ecgs)


def _over(values: pd.Series, limit: float) -> pd.Series:
    return values.dropna().round(_DECIMALS) > limit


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
