"""The demo, from simulated files to the result, as `overread demo` makes it."""

import pytest

import overread
from overread.simulate.crossover import ACTIVE, DRUG, PLACEBO
from support.cli import run


def test_the_demo_recovers_its_drug_effect_and_leaves_a_reader_work(tmp_path):
    project = tmp_path / "demo.h5"
    assert run("demo", "--no-window", "--project", project).code == 0
    assert overread.verify_project(project) == []
    assert sum(file.stat().st_size for file in tmp_path.rglob("*")) < 300e6

    ecgs = overread.read_results(project)
    means = ecgs.pivot_table("qtcf_ms", "subject", ["treatment", "time_h"])
    peak_h = DRUG.peak_after_s / 3600
    change = {arm: means[arm][peak_h] - means[arm][-0.25] for arm in (ACTIVE, PLACEBO)}
    effect = change[ACTIVE] - change[PLACEBO]
    assert effect.count() == 6
    assert effect.mean() == pytest.approx(DRUG.qtcf_at_peak_ms, abs=2)
    assert 5 <= (ecgs["bucket"] != "good").sum() < len(ecgs) / 2
