"""The measurements as a table in the style of SDTM's EG domain: a row an ECG and test."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from overread.ecg.progress import Progress, no_progress
from overread.ecg.times import clock_at, dated
from overread.formats.table_writer import table_kind, write_table
from overread.study.ecgs import NO_FILE
from overread.study.exports.aecg import file_name, hours_after_dose, time_point_name, trial_ids
from overread.study.exports.ecg_table import aecg_ids, emptiness
from overread.study.reading import VERDICTS, ecg_table, in_study_order
from overread.study.recordings import LEAD_SEPARATOR, recording_table, start_of
from overread.study.study import Study
from overread.trial.baseline import is_baseline

TESTS = {
    "QTAG": ("QT Interval, Aggregate", "qt_ms", "ms"),
    "QTCFAG": ("QTcF Interval, Aggregate", "qtcf_ms", "ms"),
    "QTCBAG": ("QTcB Interval, Aggregate", "qtcb_ms", "ms"),
    "PRAG": ("PR Interval, Aggregate", "pr_ms", "ms"),
    "QRSAG": ("QRS Duration, Aggregate", "qrs_ms", "ms"),
    "RRAG": ("RR Interval, Aggregate", "rr_ms", "ms"),
    "EGHRMN": ("ECG Mean Heart Rate", "hr_bpm", "beats/min"),
}
COLUMNS = [
    *("STUDYID", "DOMAIN", "USUBJID", "EGSEQ", "EGREFID", "EGTESTCD", "EGTEST", "EGCAT"),
    *("EGORRES", "EGORRESU", "EGSTRESC", "EGSTRESN", "EGSTRESU", "EGSTAT", "EGREASND", "EGXFN"),
    *("EGLEAD", "EGBLFL", "EGEVALID", "EGREPNUM", "VISIT", "EPOCH", "EGDTC", "EGTPT", "EGTPTNUM"),
    *("EGELTM", "EGTPTREF"),
]
SDTM_TABLE = table_kind(COLUMNS)
_LONGEST_TEXT = 200
"""What a SAS transport file holds."""


def _elapsed(time_h: float) -> str:
    """An ISO 8601 duration."""
    if not math.isfinite(time_h):
        return ""
    minutes, seconds = divmod(round(abs(time_h) * 3600), 60)
    parts = zip((*divmod(minutes, 60), seconds), "HMS", strict=True)
    span = "".join(f"{number}{unit}" for number, unit in parts if number)
    return f"{'-' if span and time_h < 0 else ''}PT{span or '0M'}"


def _clock_times(study: Study, ecgs: pd.DataFrame) -> list[str]:
    starts = {key: dated(start_of(study, key)) for key in ecgs["recording_id"].unique()}
    return [
        f"{clock_at(start, offset_s):%Y-%m-%dT%H:%M:%S}"
        if (start := starts[key]) and math.isfinite(offset_s)
        else ""
        for key, offset_s in zip(ecgs["recording_id"], ecgs["start_s"], strict=True)
    ]


def _of_each_ecg(study: Study, ecgs: pd.DataFrame) -> pd.DataFrame:
    sources = recording_table(study).loc[ecgs["recording_id"]]
    dose_h, measurement = hours_after_dose(study, ecgs), study.protocol.measurement
    leads = [measurement.lead_among(tuple(each.split(LEAD_SEPARATOR))) for each in sources["leads"]]
    baseline = is_baseline(ecgs.assign(time_h=dose_h), study.protocol.trial)
    return pd.DataFrame(
        {
            "STUDYID": trial_ids(study, ecgs),
            "DOMAIN": "EG",
            "USUBJID": ecgs["subject"],
            "EGREFID": aecg_ids(study, ecgs),
            "EGCAT": "MEASUREMENT",
            "EGXFN": ecgs["ecg_id"].map(file_name).mask(ecgs["status"].isin(NO_FILE), ""),
            "EGLEAD": [lead and f"LEAD {lead}" for lead in leads],
            "EGBLFL": np.where(baseline, "Y", ""),
            "EGEVALID": ecgs["reader"].where(ecgs["status"].isin(VERDICTS), ""),
            "EGREPNUM": ecgs["replicate"],
            "VISIT": ecgs["visit"],
            "EPOCH": [period and f"PERIOD {period}" for period in ecgs["period"]],
            "EGDTC": _clock_times(study, ecgs),
            "EGTPT": dose_h.map(time_point_name),
            "EGTPTNUM": dose_h.rank(method="dense"),
            "EGELTM": dose_h.map(_elapsed),
            "EGTPTREF": np.where(dose_h.notna(), "DOSE", ""),
        },
        ecgs.index,
    )


def sdtm_table(study: Study) -> pd.DataFrame:
    """A value that could not be measured keeps its row, as NOT DONE with the reason."""
    ecgs = in_study_order(ecg_table(study))
    shared, parts = _of_each_ecg(study, ecgs).assign(order=np.arange(len(ecgs))), []
    why = ecgs["reason"].mask(ecgs["reason"] == "", "not measured").str.slice(0, _LONGEST_TEXT)
    for code, (title, name, unit) in TESTS.items():
        values, done = ecgs[name].round(1), ecgs[name].notna()
        text, units = (
            [f"{v:g}" if math.isfinite(v) else "" for v in values],
            np.where(done, unit, ""),
        )
        part = shared.assign(EGTESTCD=code, EGTEST=title, EGORRES=text, EGORRESU=units)
        part = part.assign(EGSTRESC=text, EGSTRESN=values, EGSTRESU=units)
        part["EGBLFL"] = part["EGBLFL"].where(done, "")
        parts.append(
            part.assign(EGSTAT=np.where(done, "", "NOT DONE"), EGREASND=why.mask(done, ""))
        )
    table = pd.concat(parts).sort_values("order", kind="stable", ignore_index=True)
    return table.assign(EGSEQ=table.groupby("USUBJID").cumcount() + 1)[COLUMNS]


def write_sdtm(study: Study, path: Path, progress: Progress = no_progress) -> str:
    """Gives any warning."""
    write_table(path, sdtm_table(study))
    return emptiness(study, path)
