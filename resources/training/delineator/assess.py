"""python -m training.delineator.assess DATA: score the shipped weights on subjects left out.

Each record of a training database is measured by the one member that never saw it. The other
databases are measured by the whole ensemble, as any user's ECG is.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.measure.measurement import Measurement, measure_ecg
from overread.measure.network import Member, ensemble
from overread.measure.settings import MULTI_LEAD, TANGENT, MeasurementSettings
from overread.quality.risk import WRONG_MS, risk_of
from training.delineator.examples import TRAINING_DATABASES, Record, records
from training.delineator.tracking import followed

LEAD_OF_DATABASE = {"ludb": "", "qtdb": "", "ptbdb": "II"}
PERCENTS_REVIEWED = (0, 5, 10, 20, 30, 50)
SHUFFLES = 2000
RISK_BANDS = (0, 0.1, 0.3, 1)


def measured(record: Record, members: Sequence[Member]) -> Measurement:
    """In its database's lead, and by members that were not trained on it."""
    if record.database in TRAINING_DATABASES:
        members = [members[record.fold]]
    settings = MeasurementSettings(lead=LEAD_OF_DATABASE[record.database])
    return measure_ecg(record.strip, record.beats, settings, members=members)


def errors(marked: Sequence[Record], members: Sequence[Member]) -> pd.DataFrame:
    """A row a record: its errors in ms, which of them have a reference, its risk and its noise."""
    rows = {}
    for record in marked:
        found = measured(record, members)
        intervals = found.calipers.intervals(found.rr_ms)
        rows[record.name] = {
            **{name: intervals[name] - value for name, value in record.reference.items()},
            **{f"has_{name}": np.isfinite(value) for name, value in record.reference.items()},
            "risk": risk_of(record.strip, record.beats, found).value,
            "hf_noise_uv": np.nanmean(found.noise.hf_uv) if found.noise else np.nan,
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """A row an interval, with no outlier dropped."""
    rows = {
        name: {
            "yield": 100 * table[name].count() / table[f"has_{name}"].sum(),
            "bias": table[name].mean(),
            "sd": table[name].std(),
            "rms": np.sqrt((table[name] ** 2).mean()),
        }
        for name in ("pr_ms", "qrs_ms", "qt_ms")
        if name in table
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def error_left(table: pd.DataFrame) -> pd.DataFrame:
    """The SD of QT error among the ECGs not reviewed; a column for each percentage reviewed."""
    table = table.dropna(subset="qt_ms")
    error_ms, rng = table["qt_ms"].to_numpy(), np.random.default_rng(0)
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


def wrong_by_risk(table: pd.DataFrame) -> pd.DataFrame:
    """For each band of risk: the ECGs, and the shares expected and found to be wrong."""
    table = table.dropna(subset="qt_ms")
    wrong = table["qt_ms"].abs() > WRONG_MS
    bands = table.assign(wrong=wrong).groupby(pd.cut(table["risk"], RISK_BANDS), observed=True)
    return bands.agg(ecgs=("risk", "size"), expected=("risk", "mean"), found=("wrong", "mean"))


def healthy_strips(data: Path) -> list[Recording]:
    """The first 10 s of each of PTB's healthy subjects."""
    return [read(file).strip(0, 10) for file in sorted((data / "ptbdb-long").glob("*.hea"))]


def main() -> None:
    """Print the tables of docs/measurement.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    tables = {name: errors(records(data, name), ensemble()) for name in LEAD_OF_DATABASE}
    for database, table in tables.items():
        print(f"{database}, {len(table)} records\n{summary(table).round(1)}")
        print(f"QT SD left, by percentage reviewed\n{error_left(table).round(1)}\n")
    print(f"All three, by risk\n{wrong_by_risk(pd.concat(tables.values())).round(2)}\n")
    for method in (MULTI_LEAD, TANGENT):
        changes = followed(healthy_strips(data), MeasurementSettings(t_end=method))
        print(f"ptbdb-long, change of QT by the {method} method\n{changes.round(1)}\n")


if __name__ == "__main__":
    main()
