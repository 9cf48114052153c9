"""The three beats that Review proposes, against cardiologists' QT in lead II."""

import numpy as np
import pandas as pd

import overread
from overread.study import Study
from overread.study.reading import Reading, ecg_table, measure_three_beats
from support.data import shared


def test_the_proposed_three_beats_agree_with_the_2006_challenge(tmp_path):
    reference = pd.read_csv(shared("ptbdb/reference.csv"))
    files = [str(shared(f"ptbdb/{record}.hea")) for record in reference["record"]]
    (tmp_path / "m.csv").write_text("\n".join(["file", *files]))
    overread.run_study(tmp_path / "m.csv", tmp_path / "p.h5")
    with Study(tmp_path / "p.h5") as study:
        readings = [Reading(study, ecg_id) for ecg_id in ecg_table(study).index]
        for reading in readings:
            measure_three_beats(reading)
        drafts = [reading.draft for reading in readings]
    errors_ms = np.array([each.intervals()["qt_ms"] for each in drafts]) - reference["qt_ms"]
    print(f"bias {errors_ms.mean():.1f} ms, SD {errors_ms.std():.1f} ms")
    assert {each.approach.lead for each in drafts} == {"II"}
    assert errors_ms.notna().all()
    assert abs(errors_ms.mean()) < 5
    assert errors_ms.std() < 7
