"""ADEG, in the layout of the FDA's CiPA study, from the ECGs that the statistics took."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from overread.study.exports.sdtm import clock_text_at
from overread.study.exports.submission.analysed import Analysed, placed, yes
from overread.study.exports.submission.changes import (
    AVERAGE,
    BASELINE,
    REPLICATE,
    records,
)
from overread.study.exports.submission.variables import ADEG
from overread.study.reading import ecg_table
from overread.study.recordings import dose_s
from overread.study.results import readiness
from overread.study.study import Study
from overread.trial.analysis import TrialResults
from overread.trial.design.baseline import TIME_POINT
from overread.trial.design.roles import with_stated_days
from overread.trial.outliers.counts import ABSOLUTE_MS, CHANGE_MS, Limit, beyond
from overread.trial.table.cleaning import JTPEAK_EXPONENT
from overread.trial.table.values import numbers


class Parameter(NamedTuple):
    title: str
    column: str
    """Of the analysed ECGs."""
    rule: str
    test: str = ""
    """Its code in EG."""
    unit: str = "ms"


PARAMETERS = {
    "HR": Parameter("HR", "hr", "60000 / RR.", "EGHRMN", "bpm"),
    "JTP": Parameter("J-Tpeak", "jtpeak_ms", "From QRS end to T peak."),
    "JTPC": Parameter("J-Tpeakc", "jtpeakc", f"J-Tpeak / (RR / 1000) ** {JTPEAK_EXPONENT}."),
    "PR": Parameter("PR", "pr", "From P onset to QRS onset.", "PRAG"),
    "QRS": Parameter("QRS", "qrs", "From QRS onset to QRS end.", "QRSAG"),
    "QT": Parameter("QT", "qt_ms", "From QRS onset to T end.", "QTAG"),
    "QTCB": Parameter("QTcB", "qtcb", "QT / (RR / 1000) ** (1/2).", "QTCBAG"),
    "QTCF": Parameter("QTcF", "qtcf", "QT / (RR / 1000) ** (1/3).", "QTCFAG"),
    "QTCFH": Parameter("QTcFh", "qtcfh", "QTcF, with an RR that weighs the preceding minutes."),
    "QTCI": Parameter("QTcI", "qtci", "QT, corrected by the subject's own relation to RR."),
    "RR": Parameter("RR", "rr_ms", "The mean cycle of the beats measured.", "RRAG"),
    "TPTE": Parameter("Tpeak-Tend", "tpeak_tend", "From T peak to T end."),
}
RULES = {
    code: f"Of each ECG, unrounded: {each.rule} With DTYPE, the mean of such values."
    for code, each in PARAMETERS.items()
}
_LOW_MS, _MIDDLE_MS, _HIGH_MS = ABSOLUTE_MS
_CRITERIA = (
    *(("AVAL", _LOW_MS), ("AVAL", _HIGH_MS)),
    *(("CHG", limit) for limit in CHANGE_MS),
    ("AVAL", _MIDDLE_MS),
)
"""The first four are in the CiPA study's order."""
_SAS_ZERO = pd.Timestamp(1960, 1, 1)
_DAY_S, _HOUR_S = 86400, 3600
_AVAL_DIGITS = 10


def _sas_seconds(clock: pd.Series) -> pd.Series:
    return (pd.to_datetime(clock.mask(clock == "")) - _SAS_ZERO).dt.total_seconds()


def _clock_variables(study: Study, own: pd.DataFrame, clock: pd.Series) -> pd.DataFrame:
    """`own` has these ECGs' rows of the ECG table, and `clock` their EGDTC."""
    doses_s = {key: dose_s(study, key) for key in own["recording_id"].unique()}
    dose_at_s = own["recording_id"].map(doses_s).astype(float)
    doses = {key: clock_text_at(study, key, at_s) for key, at_s in doses_s.items()}
    at_s, dosed_s = _sas_seconds(clock), _sas_seconds(own["recording_id"].map(doses))
    first_day = (dosed_s // _DAY_S).groupby(own["subject"]).transform("min")
    is_known = dosed_s.notna() | (own["time_h"] <= 0)
    days = (at_s // _DAY_S - first_day).where(is_known.groupby(own["subject"]).transform("all"))
    return pd.DataFrame(
        {
            "ARDTM": dosed_s,
            "AARDTM": dosed_s,
            "ARRLT": (own["start_s"] - dose_at_s) / _HOUR_S,
            "ADTM": at_s,
            "ADT": at_s // _DAY_S,
            "ATM": at_s % _DAY_S,
            "ADY": days + (days >= 0),
        }
    )


def _described(study: Study, ecgs: pd.DataFrame, eg: pd.DataFrame) -> pd.DataFrame:
    """The analysed ECGs in EG's order, with what ADEG says of each besides its values."""
    of_ecg = eg.drop_duplicates("ecg_id").set_index("ecg_id")
    ecgs = ecgs.set_index("ecg", drop=False).rename_axis(None)
    ecgs = ecgs.loc[of_ecg.index.intersection(ecgs.index, sort=False)]
    own, of_ecg = ecg_table(study).loc[ecgs.index], of_ecg.loc[ecgs.index]
    point = [ecgs[name] for name in TIME_POINT]
    stated = own["replicate"]
    is_numbered = stated.groupby(point).transform("nunique") == stated.groupby(point).transform(len)
    return ecgs.join(_clock_variables(study, own, of_ecg["EGDTC"])).assign(
        jtpeak_ms=own["jtpeak_ms"].where(ecgs.get("jtpeakc", np.nan * stated).notna()),
        has_concentration=ecgs.get("concentration", np.nan * stated).notna(),
        AVISDY=numbers(with_stated_days(own)["day"]),
        EGREPNUM=stated.where(is_numbered, stated.groupby(point).cumcount() + 1),
        EGLEAD=own["read_lead"].replace("", "GLOBAL"),
        EGREFID=of_ecg["EGREFID"],
        FLAGS=own["flags"],
        UNREADFL=yes(ecgs["ecg"].isin(readiness(study).to_read)),
    )


def _measured(ecgs: pd.DataFrame, eg: pd.DataFrame) -> pd.DataFrame:
    """A row for each ECG and parameter, less the parameters that no ECG has."""
    parts = []
    for code, each in PARAMETERS.items():
        if each.column in ecgs and ecgs[each.column].notna().any():
            sequence = eg[eg["EGTESTCD"] == each.test].set_index("ecg_id")["EGSEQ"]
            parts.append(ecgs.assign(PARAMCD=code, AVAL=ecgs[each.column], EGSEQ=sequence))
    return pd.concat(parts, ignore_index=True)


def _criteria(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Each QTc is judged as the table of outliers judges it."""
    found, rows = {}, rows[rows["PARAMCD"].str.startswith("QTC")]
    for number, (variable, limit) in enumerate(_CRITERIA, 1):
        values = rows[variable].to_numpy(float)
        met = pd.Series(beyond(Limit(limit), values, values), rows.index)
        found[f"CRIT{number}"] = "d" * (variable == "CHG") + rows["PARAMCD"] + f">{limit}"
        found[f"CRIT{number}FL"] = met.map({1: "Y", 0: "N"})
    return found


def _analysis_flags(rows: pd.DataFrame, results: TrialResults | None) -> dict[str, pd.Series]:
    if results is None:
        return {}
    placebo, control = results.settings.placebo, results.settings.positive_control
    is_point = (rows["kind"] == AVERAGE) & ~rows["is_baseline"]
    changed = is_point & rows["CHG"].notna()
    on_placebo = (rows["treatment"] == placebo) & bool(placebo)
    is_sampled = rows["has_concentration"].astype(bool)
    return {
        "ACOMPFL": yes(on_placebo & rows["CHG"].notna()),
        "ECGPCFL": yes(is_sampled & (rows["kind"] != BASELINE)),
        "IUTANLFL": yes(changed),
        "CATANLFL": yes(is_point),
        "ASEANLFL": yes(changed & (on_placebo | (rows["treatment"] == control)) & bool(control)),
        "CQTANLFL": yes(changed & (is_sampled | on_placebo) & is_sampled.any()),
    }


def adeg_table(
    study: Study, trial: Analysed, eg: pd.DataFrame, subjects: pd.DataFrame
) -> pd.DataFrame:
    """`eg` is `linked_sdtm_table`, and `subjects` is ADSL."""
    ecgs = _described(study, trial.ecgs, eg)
    rows = records(_measured(ecgs, eg), trial.results)
    rows = rows.assign(**{name: np.nan for name in ("CHG", "COMPCHG") if name not in rows})
    table = placed(rows, ecgs, subjects)
    is_summary = rows["kind"] == BASELINE
    # As in the CiPA study, the baseline is a time point of its own, just after the last pre-dose.
    order = pd.concat([rows["time_h"], is_summary], axis=1).groupby(["time_h", "kind"]).ngroup()
    table = rows.assign(**dict(table.items())).assign(
        ATPT=table["ATPT"].mask(is_summary, "Baseline"),
        ATPTN=order + 1,
        PARAM=rows["PARAMCD"].map(lambda code: PARAMETERS[code].title),
        EGSTRESU=rows["PARAMCD"].map(lambda code: PARAMETERS[code].unit),
        AVALC=rows["AVAL"].map(f"{{:.{_AVAL_DIGITS}g}}".format, na_action="ignore"),
        DTYPE=np.where(rows["kind"] == REPLICATE, "", "AVERAGE"),
        AEGBLFL=yes(rows["is_baseline"] & ~is_summary),
        CCOMPCHG=rows["CHG"] - rows["COMPCHG"],
        **_criteria(rows),
        **_analysis_flags(rows, trial.results),
        place=rows["subject"].map({name: n for n, name in enumerate(subjects["USUBJID"])}),
    )
    keys = ["place", "APERIOD", "day_rank", "course", "ATPTN", "PARAMCD", "DTYPE", "EGREPNUM"]
    return table.sort_values(keys, na_position="first").reindex(columns=list(ADEG.variables))
