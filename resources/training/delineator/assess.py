"""python -m training.delineator.assess DATA: score the shipped weights on subjects left out.

A record that was trained on is measured by the one member that never saw it. The others are
measured by the whole ensemble, as any user's ECG is.
"""

import argparse
from pathlib import Path

import pandas as pd

from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.measure.network import ensemble
from overread.measure.settings import MULTI_LEAD, TANGENT, MeasurementSettings
from overread.quality.risk import WRONG_MS
from overread.quality.rules import GOOD
from overread.validation import development
from overread.validation.development import MARKED_WAVES
from overread.validation.ecg_scores import error_left, is_atrial, left_unread, reader_load, summary
from overread.validation.fetching import is_there
from overread.validation.parts import PARTS
from overread.validation.resting import development_table
from training.arguments import add_data
from training.delineator.examples import convention_of
from training.delineator.risk import AS_RECORDED, left_out_errors, left_out_risks
from training.delineator.tracking import followed

RISK_BANDS = (0, 0.02, 0.05, 0.1, 0.2, 0.4, 1)
WIDE_QRS_MS = 110


def centred_errors_ms(table: pd.DataFrame, database: str) -> pd.Series:
    """Of QT, less the usual error of each record's convention of marking."""
    error_ms, conventions = table["error_qt_ms"], [convention_of(database, n) for n in table.index]
    return error_ms - error_ms.groupby(conventions).transform("median")


def triage(table: pd.DataFrame, database: str) -> dict[str, float]:
    """The report's figures on the buckets, and those by rhythm and by convention of marking."""
    labels, atrial, good = table["labels"], is_atrial(table), table["bucket"] == GOOD
    centred_ms = centred_errors_ms(table, database)
    return {
        **reader_load(table),
        **left_unread(table),
        "sinus_qt_sd_ms": table["error_qt_ms"][~atrial].std(),
        "sinus_qt_sd_within_conventions_ms": centred_ms[~atrial].std(),
        "qt_sd_in_good_within_conventions_ms": centred_ms[good].std(),
        "plain_wide_qrs_pct": 100 * (table["qrs_ms"][labels == "sinus"] > WIDE_QRS_MS).mean(),
        "flutter_with_pr_pct": 100 * table["pr_ms"][labels.str.contains("flutter")].notna().mean(),
    }


def wrong_by_risk(risks: pd.Series, error_ms: pd.Series) -> pd.DataFrame:
    """For each band of risk: the ECGs, and the percentages expected and found to be wrong."""
    table = pd.DataFrame({"risk": 100 * risks, "wrong": 100.0 * (error_ms.abs() > WRONG_MS)})
    bands = table[error_ms.notna()].groupby(pd.cut(risks, RISK_BANDS), observed=True)
    return bands.agg(ecgs=("risk", "size"), expected=("risk", "mean"), found=("wrong", "mean"))


def healthy_strips(data: Path) -> list[Recording]:
    """The first 10 s of each of PTB's healthy subjects."""
    return [read(file).strip(0, 10) for file in development.headers(data, "ptbdb-long")]


def _print_calibration(data: Path, chapman: pd.DataFrame) -> None:
    parts = [left_out_errors(data, ensemble(), name) for name in MARKED_WAVES]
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
    add_data(parser)
    data = parser.parse_args().data
    present = [name for name in PARTS["intervals"].databases if is_there(data, name)]
    tables = {name: development_table(data, name) for name in present}
    for database, table in tables.items():
        print(f"{database}, {len(table)} records\n{summary(table).round(2)}")
        print(table["bucket"].value_counts().to_dict())
        if database in ("rdb", "chapman"):
            print(pd.Series(triage(table, database)).round(1).to_string())
        if table["error_qt_ms"].count():
            print(f"QT SD left, by percentage reviewed\n{error_left(table).round(1)}\n")
    if tables.keys() >= {*MARKED_WAVES, "chapman"}:
        _print_calibration(data, tables["chapman"])
    for method in (MULTI_LEAD, TANGENT):
        changes = followed(healthy_strips(data), MeasurementSettings(t_end=method))
        print(f"ptbdb-long, change of QT by the {method} method\n{changes.round(1)}\n")


if __name__ == "__main__":
    main()
