"""The site report and the effect of review."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from overread.quality.review_effect import compare_reads
from overread.quality.settings import QualitySettings
from overread.quality.sites import TOO_FEW, WORSE, compare_sites, conclusions


def sites(seed, count=6, subjects=12):
    """Each subject has three ECGs, which share their noise."""
    rng, who = np.random.default_rng(seed), np.repeat(np.arange(count * subjects), 3)
    noise = {
        name: rng.lognormal(1.5, 0.4, who.max() + 1)[who] for name in ("hf_noise_uv", "lf_noise_uv")
    }
    named = {"site": [f"S{each // subjects}" for each in who], "subject": who.astype(str)}
    return pd.DataFrame(named | noise | {"bucket": "good", "qt_ms": 400.0, "limb_reversal": 0.0})


def test_the_worse_sites_are_named_with_their_causes():
    table = sites(0)
    table.loc[table["site"] == "S2", "hf_noise_uv"] *= 2.5
    table.loc[table.index[table["site"] == "S4"][:18], "limb_reversal"] = 1
    report = compare_sites(table, QualitySettings())
    why = report[report["verdict"] == WORSE].set_index("site")["why"]
    assert sorted(why.index) == ["S2", "S4"]
    assert why["S2"].startswith("HF noise")
    assert why["S4"].startswith("Limb reversal: 50.0 % against 0.0 %")
    assert len(conclusions(report, "Site")) == 2


def test_alike_sites_are_seldom_accused():
    reports = [compare_sites(sites(seed), QualitySettings()) for seed in range(20)]
    assert sum((each["verdict"] == WORSE).any() for each in reports) <= 2


def test_one_noisy_subject_is_not_a_bad_site():
    table = sites(0, subjects=1)
    table.loc[table["site"] == "S2", "hf_noise_uv"] *= 20
    assert set(compare_sites(table, QualitySettings())["verdict"]) == {TOO_FEW}


def test_paired_tests_are_on_subjects_means():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([[0.0, 2.0], list("abcdefgh"), range(3)])
    automatic = index.to_frame(index=False, name=["time_h", "subject", "replicate"])
    automatic["qtcf_ms"] = rng.normal(400, 15, 48)
    stored = automatic["qtcf_ms"] + rng.normal(-6, 3, 48)
    automatic = automatic.assign(stored_qt_ms=stored * 0.9, stored_rr_ms=729.0)
    moved = np.where(automatic["time_h"] == 2, rng.normal(4, 3, 48), 0)
    reviewed = automatic.assign(qtcf_ms=automatic["qtcf_ms"] + moved)
    effect = compare_reads(automatic, reviewed, "qtcf_ms").set_index(["comparison", "time_h"])

    def means(values):
        return values.to_numpy()[24:].reshape(8, 3).mean(axis=1)

    for title, other in (("automatic", automatic["qtcf_ms"]), ("in the files", stored)):
        found = effect.loc[f"reviewed − {title}", 2.0]
        expected = stats.ttest_rel(means(reviewed["qtcf_ms"]), means(other))
        assert found["p"] == pytest.approx(expected.pvalue)
        assert list(found[["lower_ms", "upper_ms"]]) == pytest.approx(
            expected.confidence_interval()
        )
    untouched = effect.loc["reviewed − automatic", 0.0]
    assert (untouched["difference_ms"], untouched["subjects"], untouched["ecgs"]) == (0, 8, 24)
    assert np.isnan(untouched["p"])
