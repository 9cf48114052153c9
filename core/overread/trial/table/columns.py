"""The columns of an interval table, and the other names that they go by."""

import re
from collections.abc import Collection, Iterable
from functools import reduce
from typing import NamedTuple

import pandas as pd


class Column(NamedTuple):
    title: str
    aliases: tuple[str, ...] = ()
    """CDISC's names and test codes, and those of the FDA's published trials. The best first."""


COLUMNS = {
    "subject": Column("Subject", ("usubjid", "subjid", "randid", "subjectid")),
    "treatment": Column("Treatment", ("extrt", "trta", "trt", "trtp")),
    "time_h": Column("Time from dose (h)", ("tpt", "hours", "timepoint", "egtpt", "atpt")),
    "rr_ms": Column("RR (ms)", ("rr", "rrag", "rrmean", "rrmn", "rrmsec", "rrsm")),
    "qt_ms": Column("QT (ms)", ("qt", "qtag", "qtmean", "qtmn", "qtmsec", "qtsb")),
    "hr_bpm": Column(
        "Heart rate (bpm)", ("hr", "eghrmn", "hrmean", "heartrate", "egvrmn", "vrmean")
    ),
    "qtcf_ms": Column("QTcF (ms)", ("qtcf", "qtcfag", "qtcfmean", "qtcfmsec", "qtcfsb")),
    "period": Column("Period", ("aperiod", "aperiodc")),
    "visit": Column("Visit", ("avisit",)),
    "day": Column("Day", ("aperday", "studyday")),
    "baseline_flag": Column("Baseline (Y)", ("aegblfl",)),
    "pr_ms": Column("PR (ms)", ("pr", "prag", "prmean", "prmn", "prmsec", "prsb")),
    "qrs_ms": Column("QRS (ms)", ("qrs", "qrsag", "qrsdur", "qrsmean", "qrsmsec", "qrssb")),
    "jtpeak_ms": Column("J-Tpeak (ms)", ("jtpeak", "jtp", "jtpag", "jtpeakag")),
    "tpeak_tend_ms": Column("Tpeak-Tend (ms)", ("tpeaktend", "tpte", "tpteag", "tpe")),
    "qtci_ms": Column("QTcI (ms)", ("qtci", "qtciag")),
    "qtcfh_ms": Column("QTcF with hysteresis (ms)", ("qtcfh",)),
    "concentration": Column("Concentration", ("pcstresn", "conc")),
    "concentration_unit": Column("Concentration unit", ("pcstresu",)),
    "analyte": Column("Analyte", ("pctest", "pctestcd", "compound")),
    "flags": Column("Morphology flags"),
    "unread": Column("Still to be read (Y)", ("unreadfl",)),
    "ecg_id": Column("ECG (id)", ("egrefid",)),
}


class Layout(NamedTuple):
    """The columns that one kind of table must have, and those that it may."""

    required: tuple[str, ...]
    optional: tuple[str, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)

    def lacking(self, present: Collection[str]) -> list[str]:
        """The required columns that are absent, and that no other stands in for."""
        return [
            name
            for name in self.required
            if not any(each in present for each in (name, *_STAND_INS.get(name, ())))
        ]


_STAND_INS = {"rr_ms": ("hr_bpm", "qtcf_ms"), "qt_ms": ("qtcf_ms",)}

INTERVALS = Layout(tuple(COLUMNS)[:5], tuple(COLUMNS)[5:])
CONCENTRATIONS = Layout(
    ("subject", "time_h", "concentration"),
    ("period", "treatment", "visit", "day", "concentration_unit", "analyte"),
)
SUBJECTS = Layout(("subject", "treatment"), ("period", "visit"))
MEASURES = tuple(name for name in COLUMNS if name.endswith(("_ms", "_bpm")))

AVERAGED, WHY_ABSENT, WHY_UNUSED = "averaged", "why_absent", "why_unused"
"""Further columns of an interval table: `Y` for a mean of ECGs, why a value is absent, and why the
row is no part of the analysis."""
WHY_UNTREATED = "why_untreated"
"""A further column: why the table of subjects could give the ECGs no treatments."""
CIRCUMSTANCES = "circumstances"
"""A further column of an interval table: what its other columns say that replicates must share."""
_CIRCUMSTANCE = re.compile(
    r"(study|visit|dose|dosing|treatment)?(day|period|session|part|cohort|site|centre|center)"
    r"(id|no|num|number)?|(ex)?dose(mg|level)?|egdy|ady|visitnum|analyte|pctest(cd)?|position|egpos"
)


def squeezed(heading: str) -> str:
    """A heading's letters and digits in lower case, so that `QT (ms)` and `qt_ms` are one."""
    return re.sub(r"[\W_]+", "", heading.casefold())


def circumstances(unused: pd.DataFrame) -> pd.Series:
    """Such as `site 2, cohort B`, from the columns of text that the analysis does not read."""
    named = [name for name in unused if _CIRCUMSTANCE.fullmatch(squeezed(name))]
    told = (unused[name].radd(f"{name} ") for name in named)
    return reduce(lambda a, b: a + ", " + b, told) if named else pd.Series("", unused.index)


def guess_columns(headings: Iterable[str], layout: Layout) -> dict[str, str]:
    """The heading of each column that can be recognised. Our own name outranks an alias."""
    known = {squeezed(heading): heading for heading in headings}
    found = {}
    for name in layout.names:
        spellings = (squeezed(name), *COLUMNS[name].aliases)
        if heading := next((known[each] for each in spellings if each in known), None):
            found[name] = heading
    return found
