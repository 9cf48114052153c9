"""python -m training.delineator.assess DATA: score the shipped weights on subjects left out.

A record that was trained on is measured by the one member that never saw it. The others are
measured by the whole ensemble, as any user's ECG is.
"""

import argparse
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from overread.ecg.recording import Recording
from overread.findings import network as rhythm_network
from overread.findings.machine import findings_of
from overread.formats.reader import read
from overread.measure.measurement import measure_ecg
from overread.measure.network import Member, ensemble
from overread.measure.settings import MULTI_LEAD, TANGENT, MeasurementSettings
from overread.quality.buckets import with_buckets
from overread.quality.metrics import assess
from overread.quality.risk import WRONG_MS
from overread.quality.rules import GOOD
from overread.quality.settings import QualitySettings
from overread.study.ecgs import with_compared_findings
from overread.trial.settings import TrialSettings
from training.delineator.examples import TRAINING_DATABASES, Record, convention_of, records
from training.delineator.risk import AS_RECORDED, left_out_errors, left_out_risks
from training.delineator.tracking import followed
from training.findings.strips import rhythm_fold

DATABASES = ("rdb", "chapman", "ludb", "qtdb", "ptbdb", "fda-trial")
LEAD_OF_DATABASE = {"ptbdb": "II"}
INTERVALS = ("pr_ms", "qrs_ms", "qt_ms")
PERCENTS_REVIEWED = (0, 5, 10, 20, 30, 50)
SHUFFLES = 2000
RISK_BANDS = (0, 0.02, 0.05, 0.1, 0.2, 0.4, 1)
FAR_OFF_MS, WIDE_QRS_MS = 30, 110


def errors(marked: Iterable[Record], members: Sequence[Member]) -> pd.DataFrame:
    """A row a record: its metrics, findings and bucket, and each interval, reference and error."""
    rows = {}
    for record in marked:
        unseen_by = members if record.fold is None else [members[record.fold]]
        settings = MeasurementSettings(lead=LEAD_OF_DATABASE.get(record.database, ""))
        found = measure_ecg(record.strip, record.beats, settings, members=unseen_by)
        intervals = found.calipers.intervals(found.rr_ms)
        fold = rhythm_fold(record)
        rhythm_by = () if fold is None else [rhythm_network.ensemble()[fold]]
        rows[record.name] = {
            **intervals,
            **assess(record.strip, record.beats, found),
            **findings_of(record.strip, record.beats, found, rhythm_by).columns(),
            **{f"reference_{name}": value for name, value in record.reference.items()},
            **{f"error_{name}": intervals[name] - ms for name, ms in record.reference.items()},
            "convention": convention_of(record),
        }
    table = with_compared_findings(pd.DataFrame.from_dict(rows, orient="index"), TrialSettings())
    return with_buckets(table, QualitySettings())


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """A row an interval, with no outlier dropped. A slope under 1 reads long intervals short."""
    rows = {}
    for name in (each for each in INTERVALS if f"error_{each}" in table):
        error_ms, reference_ms = table[f"error_{name}"].dropna(), table[f"reference_{name}"]
        rows[name] = {
            "yield": 100 * len(error_ms) / reference_ms.count(),
            "bias": error_ms.mean(),
            "sd": error_ms.std(),
            "rms": np.sqrt((error_ms**2).mean()),
            "worst": error_ms.abs().max(),
            "slope": 1 + stats.theilslopes(error_ms, reference_ms[error_ms.index]).slope,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def triage(table: pd.DataFrame, folder: Path) -> dict[str, float]:
    """What the buckets leave unread, in a database whose labels.csv has findings. In ms and %."""
    labels = pd.read_csv(folder / "labels.csv", index_col="record")["findings"][table.index]
    atrial, plain = labels.str.contains(r"\b(?:af|flutter|svt)\b"), labels == "sinus"
    good, error_ms = table["bucket"] == GOOD, table["error_qt_ms"]
    centred_ms = error_ms - error_ms.groupby(table["convention"]).transform("median")
    return {
        "sinus_qt_sd": error_ms[~atrial].std(),
        "sinus_qt_sd_within_conventions": centred_ms[~atrial].std(),
        "qt_sd_in_good": error_ms[good].std(),
        "qt_sd_in_good_within_conventions": centred_ms[good].std(),
        "good_far_off": 100 * ((error_ms[good] - error_ms.median()).abs() > FAR_OFF_MS).mean(),
        "plain_outside_good": 100 * (~good[plain]).mean(),
        "arrhythmia_in_good": 100 * good[atrial].mean(),
        "plain_wide_qrs": 100 * (table["qrs_ms"][plain] > WIDE_QRS_MS).mean(),
        "flutter_with_pr": 100 * table["pr_ms"][labels.str.contains("flutter")].notna().mean(),
    }


def error_left(table: pd.DataFrame) -> pd.DataFrame:
    """The SD of QT error among the ECGs not reviewed; a column for each percentage reviewed."""
    table = table.dropna(subset="error_qt_ms")
    error_ms, rng = table["error_qt_ms"].to_numpy(), np.random.default_rng(0)
    orders = {
        "risk": np.argsort(-table["risk"].to_numpy())[None],
        "HF noise": np.argsort(-table["hf_noise_uv"].to_numpy())[None],
        "chance": np.array([rng.permutation(len(table)) for _ in range(SHUFFLES)]),
    }
    left_ms: dict[int, dict[str, float]] = {percent: {} for percent in PERCENTS_REVIEWED}
    for percent in PERCENTS_REVIEWED:
        reviewed = len(table) * percent // 100
        for name, order in orders.items():
            unreviewed_ms = error_ms[order[:, reviewed:]]
            left_ms[percent][name] = unreviewed_ms.std(axis=1, ddof=1).mean()
    return pd.DataFrame(left_ms)


def wrong_by_risk(risks: pd.Series, error_ms: pd.Series) -> pd.DataFrame:
    """For each band of risk: the ECGs, and the percentages expected and found to be wrong."""
    table = pd.DataFrame({"risk": 100 * risks, "wrong": 100.0 * (error_ms.abs() > WRONG_MS)})
    bands = table[error_ms.notna()].groupby(pd.cut(risks, RISK_BANDS), observed=True)
    return bands.agg(ecgs=("risk", "size"), expected=("risk", "mean"), found=("wrong", "mean"))


def healthy_strips(data: Path) -> list[Recording]:
    """The first 10 s of each of PTB's healthy subjects."""
    return [read(file).strip(0, 10) for file in sorted((data / "ptbdb-long").glob("*.hea"))]


def _print_calibration(data: Path, chapman: pd.DataFrame) -> None:
    parts = [left_out_errors(data, ensemble(), name) for name in TRAINING_DATABASES]
    marked = pd.concat(parts, ignore_index=True)
    risks, clean = left_out_risks(marked), marked["version"] == AS_RECORDED
    for title, table in {
        "as recorded": wrong_by_risk(risks[clean], marked["error_ms"][clean]),
        "with noise or in few leads": wrong_by_risk(risks[~clean], marked["error_ms"][~clean]),
        "against Chapman's cart": wrong_by_risk(chapman["risk"], chapman["error_qt_ms"]),
    }.items():
        print(f"By risk, {title}\n{table.round(1)}\n")


def main() -> None:
    """Print the tables of docs/accuracy.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    tables = {name: errors(records(data, name), ensemble()) for name in DATABASES}
    for database, table in tables.items():
        print(f"{database}, {len(table)} records\n{summary(table).round(2)}")
        print(table["bucket"].value_counts().to_dict())
        if database in ("rdb", "chapman"):
            print(pd.Series(triage(table, data / database)).round(1).to_string())
        print(f"QT SD left, by percentage reviewed\n{error_left(table).round(1)}\n")
    _print_calibration(data, tables["chapman"])
    for method in (MULTI_LEAD, TANGENT):
        changes = followed(healthy_strips(data), MeasurementSettings(t_end=method))
        print(f"ptbdb-long, change of QT by the {method} method\n{changes.round(1)}\n")


if __name__ == "__main__":
    main()
