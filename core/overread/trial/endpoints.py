"""What is analysed, and the limits that ICH E14 sets."""

from typing import NamedTuple

CONFIDENCE = 0.90
"""Two-sided, which is the one-sided 95 % of ICH E14."""
CONCERN_MS = 10.0
"""A study is negative when every upper bound is under this (ICH E14, 2.2.4)."""
SENSITIVITY_MS = 5.0
"""A positive control's lower bound must pass this (ICH E14 questions and answers)."""


class Endpoint(NamedTuple):
    title: str
    unit: str = "ms"
    is_qtc: bool = False


ENDPOINTS = {
    "qtcf": Endpoint("QTcF", is_qtc=True),
    "qtcb": Endpoint("QTcB", is_qtc=True),
    "qtci": Endpoint("QTcI", is_qtc=True),
    "qtcfh": Endpoint("QTcFh", is_qtc=True),
    "hr": Endpoint("HR", "bpm"),
    "pr": Endpoint("PR"),
    "qrs": Endpoint("QRS"),
    "jtpeakc": Endpoint("J-Tpeakc"),
    "tpeak_tend": Endpoint("Tpeak-Tend"),
}
QTC_ENDPOINTS = tuple(name for name, endpoint in ENDPOINTS.items() if endpoint.is_qtc)
