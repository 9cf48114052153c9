"""The figures of docs/exports.md, on 80 PTB-XL ECGs. It takes some minutes, so CI leaves it out.

In `tests/`: python -m validation.submission_figures FOLDER
"""

import shutil
import sys
from dataclasses import replace
from datetime import datetime
from itertools import product
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

import overread
from overread.formats import aecg_writer
from overread.study import Study
from overread.study.exports.aecg import annotated_ecgs, recorded_ecgs
from overread.study.exports.submission import package
from overread.study.intake import edit_cells
from overread.study.recordings import recording_table
from overread.study.results import join_concentrations, trial_results
from overread.trial.concentration.tables import concentration_table
from support.data import shared
from support.fda_index import index
from support.submissions import assert_same, read_xpt, results_of

_COLUMNS = ("subject", "period", "treatment", "visit", "day", "time_h")
_ARMS = ("Placebo", "Drug")
_NESTED = (("Moxi", "Placebo"), ("Placebo", "Moxi"), ("Drug", "Drug"))


def _parallel(number, plan):
    return [
        {"treatment": _ARMS[number % 2], "visit": visit, "time_h": time_h}
        for visit, times_h in plan.items()
        for time_h in times_h
    ]


def _crossover(number, times_h, **more):
    return [
        {"period": period + 1, "treatment": _ARMS[(number + period) % 2], "time_h": time_h}
        | {name: values[period] for name, values in more.items()}
        for period, time_h in product(range(2), times_h)
    ]


DESIGNS = {
    "crossover": lambda n: _crossover(n, (-1, 0, 2, 2)),
    "days that count on": lambda n: _crossover(n, (0, 1, 2, 2), visit=("Day 1", "Day 8")),
    "no periods": lambda n: [row | {"period": ""} for row in _crossover(n, (0, 0, 1, 2))],
    "named periods": lambda n: _crossover(n, (0, 0, 1, 2), period=("A", "B")),
    "several days": lambda n: _parallel(n, {"Day 1": (-1, 0, 2, 2), "Day 10": (0, 0, 2, 2)}),
    "named visits": lambda n: _parallel(n, {"Week 1": (-1, 0, 2, 2), "Week 4": (0, 0, 2, 2)}),
    "time-matched": lambda n: _parallel(n, {"Day -1": (1, 1, 2), "Day 1": (1, 2), "D5": (1, 2, 2)}),
    "time-matched crossover": lambda n: [
        row | {"day": day} for day in (-1, 1) for row in _crossover(n, (1, 2))
    ],
    "one baseline day": lambda n: [
        *({"visit": "Day -1", "time_h": time_h} for time_h in (1, 1, 2, 2)),
        *_crossover(n, (1, 2), visit=("Day 1", "Day 1")),
    ],
    "pooled placebo": lambda n: [
        row | {"treatment": f"{row['treatment']} {n // 2 % 2 + 1}"}
        for row in _parallel(n, {"": (-1, 0, 0, 1, 1, 2, 2, 2)})
    ],
    "nested": lambda n: [
        *({"day": -1, "time_h": time_h} for time_h in (1, 1, 2, 2)),
        *(
            {"day": day, "treatment": treatment, "time_h": time_h}
            for day, treatment in zip((1, 9), _NESTED[n % 3], strict=True)
            for time_h in (1, 2)
        ),
    ],
}
"""Each gives the eight rows of the subject with this number."""


def lay_out(study, design, **settings):
    """Gives the manifest."""
    keys = recording_table(study).index
    rows = [{"subject": f"S{n}"} | row for n in range(len(keys) // 8) for row in DESIGNS[design](n)]
    cells = [(k, c, str(r.get(c, ""))) for k, r in zip(keys, rows, strict=True) for c in _COLUMNS]
    edit_cells(study, cells)
    study.set_protocol(replace(study.protocol, trial=replace(study.protocol.trial, **settings)))
    return pd.DataFrame(rows, keys)


def give_concentrations(study, manifest, path):
    """Made up, for a parent and a metabolite, with one sample that has no ECG."""
    samples = manifest.astype(object).fillna("").drop_duplicates().query("treatment != ''")
    samples = pd.concat([samples, samples.query("time_h == 2").assign(time_h=3)])
    samples = samples.merge(pd.DataFrame({"analyte": ["Parent", "M1"]}), how="cross")
    is_before = samples.isin([-1, "Day -1"]).any(axis=1) | (samples["time_h"] <= 0)
    levels = np.random.default_rng(0).uniform(5, 90, len(samples)).round(2)
    is_free = is_before | samples["treatment"].str.contains("Placebo")
    samples.assign(concentration=np.where(is_free, "BLQ", levels)).to_csv(path, index=False)
    join_concentrations(study, path)


def round_trip(project, design, folder):
    """Raises unless the submission gives the project's results, by the mixed model."""
    settings = {"positive_control": "Moxi"} if design == "nested" else {}
    with Study(shutil.copy(project, folder / "design.h5")) as study:
        give_concentrations(study, lay_out(study, design, **settings), folder / "pk.csv")
        with patch.object(package, "write_aecgs", lambda *_: []):
            package.write_submission(study, folder / design)
        both = trial_results(study), results_of(folder / design, folder / "results", **settings)
    eg, adeg = (read_xpt(folder / design / name) for name in ("eg.xpt", "adeg.xpt"))
    flagged = adeg.query("AEGBLFL == 'Y' and DTYPE == ''")["EGREFID"]
    assert set(eg.query("EGBLFL == 'Y'")["EGREFID"]) == set(flagged)
    assert_same(*(each.by_time for each in both))
    assert_same(*(each.outliers.table.query("endpoint != 'morphology'") for each in both))
    # Emax is fitted by a search, whose last digits are not exact.
    models = (concentration_table(each.models("qtcf"), each.settings) for each in both)
    assert_same(*models, within=0.001)


def indexed(project, folder):
    """The indexer's intervals less ours. These ECGs have no date, so the trial file gets one."""
    with Study(project, write=False) as study:
        rows, differences = recorded_ecgs(study), []
        ecgs = annotated_ecgs(study, rows, lambda *_: None)
        for (_, row), ecg in zip(rows.iterrows(), ecgs, strict=True):
            strip = replace(ecg.strip, start=datetime(2025, 1, 1))
            aecg_writer.write(strip, folder / "a.xml", ecg.annotation, ecg.context)
            found = index(folder / "a.xml")[1]["GLOBAL"]
            differences.append({name: found[name] - row[f"{name.lower()}_ms"] for name in found})
    return pd.DataFrame(differences).abs()


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir(exist_ok=True)
    overread.run_study(shared("ptbxl/manifest.csv"), project := folder / "ptbxl.h5")
    print(indexed(project, folder).describe(percentiles=[0.5, 0.95]).round(2))
    for design in DESIGNS:
        round_trip(project, design, folder)
        print(f"{design}: the same results")
