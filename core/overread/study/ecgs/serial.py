"""The columns by which a subject's ECGs agree on their T end, and the rows once they do."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats, Mask
from overread.measure.amplitudes import amplitudes
from overread.measure.measurement import Measurement
from overread.measure.serial import SHAPE_AT, t_shape, takes_other_end
from overread.measure.settings import MeasurementSettings
from overread.quality.values import numbers, subject_codes

OTHER_T_END, OTHER_SHARE = "other_t_end_ms", "other_t_end_share"
"""Columns: where else T may end, and that place's share of the likelihood."""
FOLLOWS_SUBJECT = "T end follows the subject's other ECGs of this shape"
_SHAPE, _OTHER_SHAPE = "t_shape", "other_t_shape"
_SWAPPED = ("t_peak_ms", "t_end_ms", "t_amplitude_uv")
_STEPS = 127
"""A shape is stored as text, in a signed byte a point."""


def _as_text(shape: Floats) -> str:
    return np.rint(_STEPS * shape).astype(np.int8).tobytes().hex()


def _as_shapes(texts: Iterable[str]) -> Floats:
    whole = "".join(text or "00" * len(SHAPE_AT) for text in texts)
    return np.frombuffer(bytes.fromhex(whole), np.int8).reshape(-1, len(SHAPE_AT)) / _STEPS


def serial_columns(found: Measurement, settings: MeasurementSettings) -> dict[str, Any]:
    """An ECG's other T end. It has shapes only if the protocol wants them compared."""
    if found.median is None or found.evidence is None or found.calipers.t_end_ms is None:
        return {}
    columns: dict[str, Any] = {}
    shaped = {_SHAPE: found.calipers}
    if other := found.other:
        values = {**vars(other), **amplitudes(found.median, other, settings)}
        columns = {f"other_{name}": values[name] or np.nan for name in _SWAPPED}
        columns[OTHER_SHARE] = found.evidence.delineation.other_share
        shaped[_OTHER_SHAPE] = other
    for name, calipers in shaped.items() if settings.serial else ():
        columns[name] = _as_text(t_shape(found.median, calipers, found.evidence.lead))
    return columns


def with_serial_t_ends(rows: pd.DataFrame, subjects: pd.DataFrame) -> pd.DataFrame:
    """Stored rows, in which the T ends of each subject agree.

    `subjects` has the manifest's columns for each row. A Holter without a subject is its own.
    """
    if _OTHER_SHAPE not in rows:
        return rows
    shapes, others = (rows[name].fillna("").to_numpy(object) for name in (_SHAPE, _OTHER_SHAPE))
    shares = np.where(others != "", numbers(rows, OTHER_SHARE), np.nan)
    codes = subject_codes(subjects.assign(recording_id=rows["recording_id"].to_numpy()))
    voting = (shapes != "") & rows["current"].to_numpy(bool)
    voting = np.flatnonzero(voting & np.isin(codes, codes[np.isfinite(shares)]))
    takes = np.zeros(len(rows), bool)
    for places in pd.Series(voting).groupby(codes[voting]).indices.values():
        if len(own := voting[places]) > 1:
            firsts, seconds = _as_shapes(shapes[own]), _as_shapes(others[own])
            takes[own] = takes_other_end(firsts, seconds, shares[own])
    return _swapped(rows, takes) if takes.any() else rows


def _swapped(rows: pd.DataFrame, takes: Mask) -> pd.DataFrame:
    columns: dict[str, pd.Series] = {}
    for name in _SWAPPED:
        own, other = rows[name], rows[f"other_{name}"]
        columns |= {name: own.mask(takes, other), f"other_{name}": other.mask(takes, own)}
    columns[OTHER_SHARE] = rows[OTHER_SHARE].mask(takes, (1 - rows[OTHER_SHARE]).clip(lower=0.5))
    causes = rows["risk_causes"].fillna("")
    told = (FOLLOWS_SUBJECT + "; " + causes).str.removesuffix("; ")
    return rows.assign(**columns, risk_causes=causes.mask(takes, told))
