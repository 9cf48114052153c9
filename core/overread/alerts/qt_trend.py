"""A long QTcF between the time points, from the trend of strips at even steps along a Holter."""

import numpy as np

from overread.alerts.causes import DOUBTFUL, LONG_QTCF, Cause, length_text
from overread.alerts.settings import AlertSettings
from overread.ecg.arrays import Floats, Ints, runs

_IN_A_ROW = 3
"""Nobody reads these strips, and QT lags a change of rate by minutes, so one is not enough."""


def look_count(duration_s: float, settings: AlertSettings) -> int:
    """How many strips of a Holter's trend are measured, unless its QTcF is long."""
    return round(duration_s / settings.qt_every_s) if settings.qt_every_s else 0


def first_looks(strips: int, duration_s: float, settings: AlertSettings) -> Ints:
    """Which strips of the trend to measure: one in the middle of each `qt_every_s`."""
    count = min(look_count(duration_s, settings), strips)
    return np.unique(((np.arange(count) + 0.5) * strips / max(count, 1)).astype(np.int64))


def second_looks(qtcf_ms: Floats, first: Ints, settings: AlertSettings) -> list[Ints]:
    """The strips around each of the first whose QTcF is long, the longest first."""
    long = first[qtcf_ms[first] > settings.qtcf_ms]
    return [
        np.arange(max(each + 1 - _IN_A_ROW, 0), min(each + _IN_A_ROW, len(qtcf_ms)))
        for each in long[np.argsort(-qtcf_ms[long])]
    ]


def long_rows(qtcf_ms: Floats, settings: AlertSettings) -> list[slice]:
    """`qtcf_ms` is NaN for a strip that was not measured, or cannot be trusted."""
    long = runs(qtcf_ms > settings.qtcf_ms).tolist()
    return [slice(first, stop) for first, stop in long if stop - first >= _IN_A_ROW]


def trend_causes(
    start_s: Floats, qtcf_ms: Floats, strip_s: float, settings: AlertSettings, recording_id: str
) -> list[Cause]:
    """The value of each is its highest median of strips in a row.

    It is doubtful, since a T wave that misleads the calipers does so in every strip.
    """
    found = []
    for row in long_rows(qtcf_ms, settings):
        windows = np.lib.stride_tricks.sliding_window_view(qtcf_ms[row], _IN_A_ROW)
        worst_ms = round(float(np.median(windows, axis=1).max()), 1)
        span = float(start_s[row][0]), float(start_s[row][-1] + strip_s)
        detail = f"{worst_ms:.0f} ms, for at least {length_text(span[1] - span[0])}"
        found.append(Cause(LONG_QTCF, recording_id, "", *span, worst_ms, detail, DOUBTFUL))
    return found
