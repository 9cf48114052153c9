"""`overread stats` on data sets, on a submission's folder, and on our own exports."""

import pandas as pd
import pytest

from overread.library.statistics import StatsRequest
from overread.study.exports.ecg_table import write_ecg_table
from overread.study.exports.sdtm import write_sdtm
from overread.study.results import analysed_table
from overread.trial.table.cleaning import cleaned
from overread.trial.table.values import Omissions
from support.cdisc import PLACE, adsl, plain_ecgs, sdtm_eg
from support.cli import run


def effects_ms(out, *words):
    result = run("stats", *words, "--model", "simple", "--out", out)
    assert result.code == 0, result.err
    return pd.read_csv(out / "by_time.csv").query("endpoint == 'qtcf'")["estimate_ms"].tolist()


def test_a_folder_gives_its_subjects_but_a_file_takes_none_from_beside_it(tmp_path):
    (folder := tmp_path / "package" / "sdtm").mkdir(parents=True)
    ecgs = plain_ecgs()
    sdtm_eg(ecgs).to_csv(folder / "EG.csv", index=False)
    adsl(ecgs).to_csv(folder.parent / "study-adsl.csv", index=False)
    assert "--subjects" in run("stats", folder / "EG.csv", "--out", tmp_path / "none").err
    assert effects_ms(tmp_path / "results", folder.parent) == pytest.approx([15, 0], abs=1)
    (folder.parent / "eg.csv").touch()
    assert "several tables" in run("stats", folder.parent, "--out", tmp_path / "none").err


def test_our_own_exports_give_the_projects_ecgs(study, tmp_path):
    write_ecg_table(study, table := tmp_path / "ecgs.csv")
    write_sdtm(study, eg := tmp_path / "eg.csv")
    expected = cleaned(analysed_table(study), Omissions()).set_index(PLACE)["qtcf"]
    for request in (StatsRequest(table), StatsRequest(eg, subjects=table)):
        found = cleaned(request.reader(lambda _: None).intervals(), Omissions())
        means = found.groupby(PLACE)["qtcf"].mean().to_dict()
        assert means == pytest.approx(expected.groupby(PLACE).mean().to_dict(), abs=0.1)
