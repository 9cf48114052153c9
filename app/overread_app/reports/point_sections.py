"""Each Holter's time points with their standard errors, ready to show."""

import pandas as pd

from overread.ecg.words import counted
from overread.extract.point_values import DROPPED_BEATS, GOOD_BEATS, QTCFH
from overread.study import Study
from overread.study.results import point_strips, point_table
from overread.trial.findings import DOUBT, Finding
from overread_app.plots.chart import Behind
from overread_app.reports.sections import Listing, Section, tenths

_METHOD = (
    "A value is the mean of the time point's replicates, with reads applied. Its standard error "
    "(SE) comes from their spread, and needs two. It speaks of this window alone: QTc also moves "
    "between time points."
)
_QTCFH_METHOD = " QTcFh corrects QT with the RR of the two minutes before the strip."
_TITLES = {
    "subject": "Subject",
    "period": "Period",
    "visit": "Visit",
    "treatment": "Treatment",
    "time_point": "Time point",
    "replicates": "Replicates",
    GOOD_BEATS: "Beats",
    DROPPED_BEATS: "Dropped",
    "rr_ms": "RR (ms)",
    "qt_ms": "QT (ms)",
    "qtcf_ms": "QTcF (ms)",
    "qtcf_se_ms": "SE (ms)",
    QTCFH: "QTcFh (ms)",
    "qtcfh_se_ms": "SE (ms)",
}
_IN_TENTHS = ("qt_ms", "qtcf_ms", "qtcf_se_ms", QTCFH, "qtcfh_se_ms")


def _summary(table: pd.DataFrame) -> list[Finding]:
    errors_ms = table[["qtcf_se_ms", "qtcfh_se_ms"]].median()
    said = f"{counted(len(table), 'time point')}."
    if pd.notna(errors_ms["qtcf_se_ms"]):
        said += f" The median standard error of QTcF is {tenths(errors_ms['qtcf_se_ms'])} ms"
        with_history = pd.notna(errors_ms["qtcfh_se_ms"])
        said += f", and of QTcFh {tenths(errors_ms['qtcfh_se_ms'])} ms." if with_history else "."
    findings = [Finding("", said)]
    if table[GOOD_BEATS].isna().all():
        advice = "To measure every beat, set Beats measured to “all” in the protocol (Study tab)."
        findings.append(Finding("", f"Each strip is measured on its median beat. {advice}"))
    if lacking := int(table["qtcf_se_ms"].isna().sum()):
        few = f"{counted(lacking, 'time point')} with under two measured replicates: no error."
        findings.append(Finding(DOUBT, few))
    return findings


def time_points(study: Study) -> Section:
    table, strips = point_table(study), point_strips(study)
    if table.empty:
        return Section([Finding("", "This page is for Holters, once their strips are extracted.")])
    table = table.assign(subject=table["subject"].where(table["subject"] != "", table["file"]))

    def behind(key: int) -> Behind:
        point = table.loc[key]
        place = ["recording_id", "time_point"]
        own = (strips[place] == point[place]).all(axis=1) & strips["start_s"].notna()
        return Behind(f"{point['subject']} at {point['time_point']}", list(strips.index[own]))

    titles = {name: title for name, title in _TITLES.items() if _has_values(table[name])}
    formats = dict.fromkeys(_IN_TENTHS, tenths)
    listing = Listing("Each time point", table, titles, formats, behind)
    return Section(
        _summary(table), listings=[listing], method=_METHOD + _QTCFH_METHOD * (QTCFH in titles)
    )


def _has_values(cells: pd.Series) -> bool:
    return bool((cells.notna() & (cells != "")).any())
