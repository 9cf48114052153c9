"""RR bins in a project, and by command."""

from dataclasses import replace

import pandas as pd
import pytest

import overread
from overread.bins.settings import RR1_ONLY, BinSettings, Period
from overread.study.bins import (
    BINS,
    bins_warning,
    chosen_templates,
    correct_template,
    fit_table,
    period_span_s,
)
from overread.study.ecgs import calipers_of
from overread.study.reading import CORRECTED
from overread.study.recordings import recording_table
from overread.study.study import Study
from support.cli import run
from support.settings import change

PROTOCOL = """[bins]
bin_ms = 30
model = "rr-1 only"
periods = [
    {name = "Before", start = "-200s", end = "0s"},
    {name = "=Peak", start = "3m", end = "5m"},
]
"""


def test_the_command_stores_and_writes_everything(project, tmp_path):
    (protocol := tmp_path / "bins.toml").write_text(PROTOCOL)
    out, csv = tmp_path / "out", tmp_path / "bins.csv"
    assert run("bins", project, "--protocol", protocol, "--out", out).code == 0
    effect = pd.read_csv(out / "effect.csv").set_index("endpoint")
    assert effect.at["qt_same_rr", "estimate_ms"] == pytest.approx(15, abs=4)
    assert effect.at["qrs_same_rr", "estimate_ms"] == pytest.approx(0, abs=1.5)
    assert set(effect["bin_period"]) == {"'=Peak"}

    before = project.read_bytes()
    assert run("bins", project, "--from", "180s", "--to", "5m", "--csv", csv).code == 0
    assert project.read_bytes() == before
    bins = pd.read_csv(csv)
    assert ",".join(bins.columns[:7]) == "subject,period,treatment,rr_bin_ms,beats,qt_ms,qrs_ms"
    assert bins.groupby(["subject", "period"]).ngroups == 6
    assert bins["qt_ms"].between(340, 460).all()

    period = pd.read_csv(out / "periods.csv").iloc[1]
    log = pd.read_csv(out / period["beat_log"])
    beats, totals = log[log["record"] == "beat"], log[log["record"] == "total"].set_index("name")
    totals = totals["value"].astype(int)
    assert list(dict.fromkeys(log["record"])) == ["setting", "beat", "total", "bin"]
    assert totals.pop("beats") == totals.sum() == len(beats) > 100
    assert totals[totals > 0].to_dict() == beats["outcome"].value_counts().to_dict()
    own = bins[(bins["subject"] == period["subject"]) & (bins["period"] == period["period"])]
    assert log[log["record"] == "bin"]["value"].astype(int).tolist() == own["beats"].tolist()
    assert overread.verify_project(project) == []


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        (["--from", "1h"], 1, "Give --from and --to"),
        ([], 1, "no period to bin"),
        (["--from", "2h", "--to", "1h"], 1, "does not end after"),
        (["--from", "5h", "--to", "6h"], 0, "lies outside the recording"),
    ],
)
def test_a_useless_period_is_explained(project, words, code, said):
    result = run("bins", project, *words)
    assert result.code == code
    assert said in result.err


def test_the_command_never_writes_over_its_project(project):
    assert run("bins", project, "--from", "0s", "--to", "1m", "--csv", project).code == 1
    assert overread.verify_project(project) == []


def test_a_clock_period_may_pass_midnight(study):
    key = recording_table(study).index[0]
    assert period_span_s(study, key, Period("", "07:43", "01:43")) == (120, 120 + 18 * 3600)


def test_a_correction_flows_into_the_fit_and_is_never_laid_on_another_template(project):
    settings = BinSettings((Period("All", "-200s", "5m"),), model=RR1_ONLY, bin_ms=20)
    with Study(project) as study:
        keys = recording_table(study).index[:1]

        def rebin(settings):
            change(study, bins=settings)
            assert BINS.run(study, recording_ids=keys) == []

        def slope():
            return fit_table(study).query("chosen and interval == 'qt'")["slope"].item()

        rebin(settings)
        before, last = slope(), chosen_templates(study).iloc[-1]
        moved = calipers_of(last).moved("t_end_ms", last["t_end_ms"] + 20)
        correct_template(study, last, moved, "U wave")
        assert chosen_templates(study).iloc[-1]["qt_ms"] == pytest.approx(last["qt_ms"] + 20)
        assert slope() > before + 0.01
        assert study.log.entries()[-1].reason == "U wave"

        rebin(replace(settings, pause_ms=2500))
        assert chosen_templates(study).iloc[-1]["status"] == CORRECTED
        rebin(replace(settings, bin_ms=20, model="stable", least_beats=2, stability_ms=5))
        assert CORRECTED not in set(chosen_templates(study)["status"])
        assert len(BINS.stale(study)) == 5
        rebin(settings)
    with Study(project) as study:
        assert chosen_templates(study).iloc[-1]["qt_ms"] == pytest.approx(last["qt_ms"] + 20)
        assert "5 of 6 periods" in bins_warning(study)


def test_qtci_becomes_an_endpoint_or_says_why_not(project, tmp_path):
    result = run("bins", project, "--qtci", "--out", tmp_path / "out")
    fits = pd.read_csv(tmp_path / "out" / "qtci.csv").set_index("subject")
    ecgs = overread.read_results(project).dropna(subset="qt_ms")
    fitted = ecgs["subject"].map(fits["reason"].isna())
    assert result.code == 0
    assert fitted.any()
    assert (ecgs["qtci_ms"].notna() == fitted).all()
    # The simulated heart follows Fridericia's curve.
    assert (ecgs["qtci_ms"] - ecgs["qtcf_ms"])[fitted].abs().median() < 3
    for subject in fits.index[fits["reason"].notna()]:
        assert f"subject {subject} has no QTcI" in result.err
