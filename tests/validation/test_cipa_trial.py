"""The CiPA study's real ADEG (Vicente et al.), against the FDA's own derivations in it."""

import pandas as pd

from overread.study.results import INTERVAL_TABLE, SUBJECT_TABLE, TableFile, read_table_file
from overread.trial.analysis import analyse_trial
from overread.trial.cdisc.subjects import with_treatments
from overread.trial.settings import TrialSettings
from support.data import shared

DERIVATIONS = ["base", "chg", "comp", "compbase", "compchg", "ccompchg"]
PARALLEL_ARMS = ["Ranolazine", "Verapamil"]
ENDPOINTS = {"QTCF": "qtcf", "HR": "hr", "PR": "pr", "QRS": "qrs", "TPTE": "tpeak_tend"}


def test_the_parallel_arms_have_the_fdas_placebo_corrected_changes():
    whole = read_table_file(shared("trials/cipa-adeg.csv.gz"), INTERVAL_TABLE)
    file = TableFile(whole.path, whole.layout, whole.cells.drop(columns=DERIVATIONS), "")
    table = file.mapped(file.columns())
    assert len(table) == table["ecg_id"].nunique() == 4069

    adsl = read_table_file(shared("trials/cipa-adsl.csv"), SUBJECT_TABLE)
    joined = with_treatments(table.drop(columns="treatment"), adsl.mapped(adsl.columns()))
    assert joined["treatment"].tolist() == table["treatment"].tolist()

    parallel = table[table["treatment"].isin([*PARALLEL_ARMS, "Placebo"])]
    ours = analyse_trial(parallel, TrialSettings(model="simple")).by_time
    ours = ours.set_index(["endpoint", "treatment", "day", "time_h"])["estimate_ms"]
    rows = whole.cells.query("ccompchg != '' and ablfl == '' and trta in @PARALLEL_ARMS")
    keys = [rows["paramcd"].map(ENDPOINTS), "trta", "aperday", rows["nrrlt"].astype(float)]
    theirs = rows.assign(change=pd.to_numeric(rows["ccompchg"])).groupby(keys)["change"].mean()
    assert len(theirs) == len(ENDPOINTS) * len(PARALLEL_ARMS) * 25
    errors = (ours.reindex(theirs.index) - theirs).abs()
    assert (errors < 0.5).all()
