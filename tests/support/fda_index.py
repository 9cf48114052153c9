"""What the FDA's indexer makes of an aECG, by the rules of FDA/aecg-python at commit 561aa38.

It is not on PyPI, so the rules are restated here, apart from Overread's own reader.
"""

import math
from collections import defaultdict
from datetime import datetime
from statistics import fmean

from lxml import etree

_MARKS = {
    ("PWAVE", "low"): "P onset",
    ("QRSWAVE", "low"): "QRS onset",
    ("QRSWAVE", "high"): "QRS end",
    ("TWAVE", "high"): "T end",
    ("RWAVE", "."): "R peak",
}


def _all(parent, path):
    return parent.findall("/".join(f"{{*}}{step}" if step else "" for step in path.split("/")))


def _marks(series):
    """It pools every annotation set of a series, and keeps each lead's marks apart."""
    by_lead = defaultdict(list)
    for wave in _all(series, "subjectOf/annotationSet//annotation"):
        if wave.find("{*}code").get("code") != "MDC_ECG_WAVC":
            continue
        name = wave.find("{*}value").get("code").removeprefix("MDC_ECG_WAVC_")
        time, *lead = wave.iterfind(".//{*}boundary")
        lead = lead[0].find("{*}code").get("code") if lead else "GLOBAL"
        for bound in ("low", "high", "."):
            at = time.find("{*}value" if bound == "." else f"{{*}}value/{{*}}{bound}")
            if (name, bound) in _MARKS and at is not None:
                by_lead[lead].append((float(at.get("value")), _MARKS[name, bound]))
    return by_lead


def _intervals(marks):
    found = defaultdict(list)
    r_peak = rr = p_onset = qrs_onset = math.nan
    for at, mark in sorted(marks):
        if mark == "R peak":
            r_peak, rr = at, at - r_peak
            found["RR"].append(rr)
        elif mark == "P onset":
            p_onset = at
        elif mark == "QRS onset":
            found["PR"].append(at - p_onset)
            p_onset, qrs_onset = math.nan, at
        elif mark == "QRS end":
            found["QRS"].append(at - qrs_onset)
        else:
            found["QT"].append(at - qrs_onset)
            found["QTCF"].append((at - qrs_onset) / (rr / 1000) ** (1 / 3))
            p_onset = qrs_onset = math.nan
    known = {name: [each for each in found[name] if not math.isnan(each)] for name in found}
    return {name: fmean(values) for name, values in known.items() if values}


def index(path):
    """The time point, and each lead's mean intervals on the rhythm. Raises where it fails."""
    root = etree.parse(path).getroot()
    (rhythm,) = _all(root, "component/series")
    (start,) = _all(rhythm, "effectiveTime/low")
    datetime.strptime(start.get("value")[:14], "%Y%m%d%H%M%S")
    for sequences in rhythm.iterfind(".//{*}sequenceSet"):
        codes = [each.get("code") for each in _all(sequences, "component/sequence/code")]
        if len(set(codes)) < len(codes) or "MDC_ECG_LEAD_X" in codes:
            raise ValueError(f"cannot tabulate {codes}")
    (event,) = _all(root, "componentOf/timepointEvent/code")
    intervals = {lead: _intervals(marks) for lead, marks in _marks(rhythm).items()}
    return event.get("displayName") or event.get("code"), intervals
