"""The final findings, grade and comparison as rows of SDTM's EG domain."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from overread.findings import cdisc
from overread.findings.catalogue import FINDINGS, codes_of, title_of
from overread.study.reading import (
    ABNORMAL,
    COMPARISON,
    CONFIRMED,
    FINDINGS_READER,
    FINDINGS_STATUS,
    GRADE,
    GRADE_TITLES,
    NORMAL,
    SIGNIFICANT,
)

_FINDING, _INTERPRETATION = "FINDING", "INTERPRETATION"
_BY_READER, _BY_MACHINE = "CONFIRMED BY READER", "AUTOMATIC, UNCONFIRMED"
_GRADES = {NORMAL: ("NORMAL", ""), ABNORMAL: ("ABNORMAL", "N"), SIGNIFICANT: ("ABNORMAL", "Y")}
"""In CDISC's code list NORMABNM, and whether clinically significant."""


class _Result(NamedTuple):
    EGCAT: str
    EGTESTCD: str
    EGORRES: str
    EGSTRESC: str
    EGCLSIG: str = ""


def _results(cell: str, grade: str, comparison: str) -> Iterator[_Result]:
    for code in codes_of(cell):
        term = cdisc.term_of(code)
        yield _Result(_FINDING, term.test, title_of(code).upper(), term.result)
    if grade:
        title = GRADE_TITLES[grade].upper()
        yield _Result(_INTERPRETATION, cdisc.INTERPRETATION, title, *_GRADES[grade])
    if comparison:
        yield _Result(_INTERPRETATION, cdisc.COMPARISON, comparison.upper(), comparison.upper())


def finding_rows(ecgs: pd.DataFrame, shared: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """`shared` has the columns that all of an ECG's rows have. Where nothing is stated, no rows."""
    said = list(zip(*(ecgs[name].tolist() for name in (FINDINGS, GRADE, COMPARISON)), strict=True))
    results = {each: list(_results(*each)) for each in set(said)}
    places = [place for place, each in enumerate(said) for _ in results[each]]
    if not places:
        return
    rows = pd.DataFrame([result for each in said for result in results[each]])
    own = ecgs[[FINDINGS_STATUS, FINDINGS_READER]].iloc[places].reset_index(drop=True)
    about = shared.iloc[places].reset_index(drop=True)
    yield about.assign(
        **dict(rows.items()),
        **dict.fromkeys(("EGORRESU", "EGSTRESU", "EGSTAT", "EGREASND", "EGLEAD"), ""),
        EGTEST=rows["EGTESTCD"].map(cdisc.TEST_NAMES),
        EGSCAT=(own[FINDINGS_STATUS] == CONFIRMED).map({True: _BY_READER, False: _BY_MACHINE}),
        EGEVALID=own[FINDINGS_READER],
    )
