"""Raise the risk of an ECG whose QTcF disagrees with the same subject's other ECGs."""

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Ints, Mask
from overread.quality.values import group_codes, numbers, subject_codes

EVEN_REPLICATE_GAP_MS = 20.0
"""The gap at which an error is as likely as not: about three SDs of QTcF within a triplicate."""
EVEN_SUBJECT_GAP_MS = 45.0
"""The same across a study, where sleep, meals and a drug move QTcF too."""
SUBJECT_RISK_CAP = 0.5
"""A strong responder looks just like this, so it may ask for an over-read and no more."""
LEAST_COMPARED = 3
"""Of fewer values, a median cannot tell which is the odd one."""
NAMED_RISK = 0.15
"""A cause that adds less is not put into words."""


def _by(values: Floats, codes: Ints, what: str) -> Floats:
    each: Floats = pd.Series(values).groupby(codes).transform(what).to_numpy(float)
    return each


def _filled(table: pd.DataFrame, name: str) -> Mask:
    if name not in table:
        return np.zeros(len(table), bool)
    filled: Mask = (table[name].notna() & (table[name] != "")).to_numpy()
    return filled


def _gaps_ms(table: pd.DataFrame) -> tuple[Floats, Floats]:
    """To the replicates, and to the subject."""
    named, from_holter = _filled(table, "subject"), np.isfinite(numbers(table, "time_point_s"))
    qtcf = np.where(named | from_holter, numbers(table, "qtcf_ms"), np.nan)
    arms = group_codes(table, "treatment", "visit", "time_h", "time_point_s")
    recordings = group_codes(table, "recording_id")
    keys = pd.DataFrame(
        {
            "subject": subject_codes(table),
            "occasion": np.where(from_holter, -1 - recordings, group_codes(table, "period")),
            "arm": arms,
        }
    )
    points, subjects = group_codes(keys, *keys), keys["subject"].to_numpy()

    timed = from_holter | np.isfinite(numbers(table, "time_h"))
    count, point_ms = _by(qtcf, points, "count"), _by(qtcf, points, "median")
    # Of two that disagree, either may be wrong, so each takes the whole gap.
    replicate_gap = np.abs(qtcf - point_ms) * np.where(count == 2, 2, 1)
    replicate_gap[~timed | (count < 2)] = np.nan

    change = qtcf - _by(qtcf, subjects, "median")
    one_a_point = np.where(pd.Series(points).duplicated(), np.nan, _by(change, points, "median"))
    compared = _by(one_a_point, arms, "count") >= LEAST_COMPARED
    shared = np.where(compared, _by(one_a_point, arms, "median"), 0)
    subject_gap = np.abs(change - shared)
    subject_gap[_by(qtcf, subjects, "count") < LEAST_COMPARED] = np.nan
    return replicate_gap, subject_gap


def _risk(gap_ms: Floats, even_ms: float) -> Floats:
    odds = np.nan_to_num(gap_ms / even_ms) ** 4
    risk: Floats = odds / (1 + odds)
    return risk


def with_disagreement(table: pd.DataFrame) -> pd.DataFrame:
    """The table with each ECG's QTcF gap in ms to its replicates and to its subject.

    `risk` and `risk_causes` allow for both. A second call is free.
    """
    if "replicate_gap_ms" in table:
        return table
    replicate_gap, subject_gap = _gaps_ms(table)
    from_replicates = _risk(replicate_gap, EVEN_REPLICATE_GAP_MS)
    from_subject = SUBJECT_RISK_CAP * _risk(subject_gap, EVEN_SUBJECT_GAP_MS)
    # One slip shows in both gaps, so only the larger counts.
    added, own = np.maximum(from_replicates, from_subject), numbers(table, "risk")
    causes = table.get("risk_causes", pd.Series("", table.index)).fillna("").to_numpy(object).copy()
    for row in np.flatnonzero(added > NAMED_RISK):
        words = (
            f"QTcF is {replicate_gap[row]:.0f} ms from its replicates"
            if from_replicates[row] >= from_subject[row]
            else f"QTcF is {subject_gap[row]:.0f} ms from the subject's other ECGs"
        )
        causes[row] = f"{causes[row]}; {words}" if causes[row] else words
    return table.assign(
        replicate_gap_ms=replicate_gap,
        subject_gap_ms=subject_gap,
        risk=own + (1 - own) * added,
        risk_causes=causes,
    )
