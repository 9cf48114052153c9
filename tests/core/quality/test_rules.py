"""Rules, buckets, groups and filters, on tables whose answer is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from overread.ecg.errors import FormatError, SettingsError
from overread.quality.buckets import NO_QT, with_buckets
from overread.quality.conditions import Reading, parse_condition
from overread.quality.filters import matching
from overread.quality.groups import boxes, grouped
from overread.quality.rule_edits import with_bucket_added, with_bucket_removed, with_bucket_renamed
from overread.quality.rules import Rule
from overread.quality.settings import QualitySettings
from overread.quality.values import values_of, worst_share
from overread.study.protocol import read_rules, write_protocol, write_rules
from overread.study.quality import follow_calipers, quality_table, unfollowed
from overread.study.reading import Reading as Reader
from overread.study.reading import ecg_table
from support.reads import save_correction
from support.settings import change

NOISE = np.arange(1.0, 101)


def bucketed(*rules, **columns):
    table = pd.DataFrame(
        {"hf_noise_uv": NOISE, "qt_ms": 400.0, "rr_ms": 900.0, "risk": 0} | columns
    )
    return with_buckets(table, QualitySettings(rules=rules))


@pytest.mark.parametrize(
    ("when", "low"),
    [
        (["hf_noise_uv > 90"], 10),
        (["hf_noise_uv >= 90"], 11),
        (["HF_noise_uv>p95"], 5),
        (["hf_noise_uv < 2sd"], 11),  # 4.10 + 2 × 3.89
        (["hf_noise_uv > 50", "hf_noise_uv <= 53"], 3),
        (["pr_ms is absent", "annotations_pct <= 50"], 100),
        (["mains_uv > 0"], 0),
    ],
)
def test_thresholds(when, low):
    assert (bucketed(Rule("", "low", tuple(when)))["bucket"] == "low").sum() == low


def test_the_worst_bucket_wins_and_its_first_rule_is_named():
    table = bucketed(
        Rule("Noisy", "average", ("hf_noise_uv > 10",)),
        Rule("", "low", ("hf_noise_uv > 50",)),
        Rule("Later", "low", ("hf_noise_uv > 40",)),
        qt_ms=np.r_[np.nan, [400.0] * 99],
        start_s=np.r_[[0.0] * 99, np.nan],
    ).iloc[[0, 5, 20, 45, 60, 99]]
    assert list(table["bucket"]) == ["low", "good", "average", "low", "low", ""]
    assert list(table["rule"]) == [NO_QT, "", "Noisy", "Later", "HF noise > 50 µV", ""]


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("hf_nois_uv > 3", "Did you mean 'hf_noise_uv'"),
        ("hf_noise_uv = 3", "not a condition"),
        ("hf_noise_uv > p101", "outside 0 to 100"),
        ("risk > 2sd", "no reference"),
        ("t_amplitude_uv < -2sd", "Use T amplitude in II"),
        ("qt_ms[II] > 3", "not measured by lead"),
    ],
)
def test_a_bad_condition_says_why(text, told):
    with pytest.raises(SettingsError, match=told):
        parse_condition(text)


def test_a_set_of_leads_is_their_mean_or_their_worst():
    by_lead = {"I": 2.0, "II": 4.0, "V1": 12.0, "V2": np.nan}
    table = pd.DataFrame([{f"jump_uv@{lead}": value for lead, value in by_lead.items()}])
    sets = [("II",), ("I", "V1", "V2"), ("limb",), ("worst",), ("limb", "worst")]
    assert [values_of(table, Reading("jump_uv", leads))[0] for leads in sets] == [4, 7, 3, 12, 4]


def test_the_worst_share_knows_each_metrics_bad_side():
    values = np.array([5, np.nan, 1, 8, 6.0])
    assert list(worst_share(values, Reading("risk"), 50)) == [3, 4]
    assert list(worst_share(values, Reading("qrs_regularity_pct"), 1)) == [2]
    assert list(worst_share(values, Reading("qtcf_ms"), 50)) == [2, 3]


def test_rules_follow_their_bucket_and_no_ecg_loses_its_reader():
    rules = (Rule("a", "average", ("risk > 0.1",)), Rule("b", "low", ("risk > 0.5",)))
    four = with_bucket_added(QualitySettings(rules=rules), "poor", "low")
    assert four.buckets == ("good", "average", "poor", "low")
    for changed, homes in (
        (with_bucket_renamed(four, "low", "by hand"), ["average", "by hand"]),
        (with_bucket_removed(four, "average"), ["poor", "low"]),
        (with_bucket_removed(four, "low"), ["average", "poor"]),
        (with_bucket_removed(four, "good"), ["poor", "low"]),
    ):
        assert [rule.bucket for rule in changed.rules] == homes
    with pytest.raises(SettingsError, match="name of its own"):
        with_bucket_renamed(four, "low", "Good")
    with pytest.raises(SettingsError, match="two or more"):
        with_bucket_removed(QualitySettings(("good", "low"), rules=()), "low")


def test_rules_pass_between_studies_and_never_replace_a_protocol(study, tmp_path):
    own = QualitySettings(
        ("fine", "lire à la main"), rules=(Rule("All", "lire à la main", ("risk >= 0",)),)
    )
    write_rules(own, path := tmp_path / "rules.toml")
    change(study, quality=read_rules(path))
    assert study.protocol.quality == own
    assert set(ecg_table(study)["bucket"]) == {"lire à la main"}
    write_rules(QualitySettings(), path)
    write_protocol(study.protocol, path := tmp_path / "protocol.toml")
    with pytest.raises(FormatError, match="not an earlier file of quality rules"):
        write_rules(own, path)


def test_a_corrected_ecg_keeps_its_bucket_and_its_local_metrics_follow(study):
    before = quality_table(study)
    reader = Reader(study, ecg_id := before.index[0])
    at = reader.calipers
    save_correction(reader, replace(at, t_end_ms=at.t_peak_ms + 2))
    assert unfollowed(study) == 1
    assert np.isnan(quality_table(study).at[ecg_id, "lf_slope_uv_s"])
    follow_calipers(study)
    after = quality_table(study)
    assert after.at[ecg_id, "lf_slope_uv_s"] > 3 * before.at[ecg_id, "lf_slope_uv_s"]
    assert list(after["bucket"]) == list(before["bucket"])
    assert np.allclose(after["lf_slope_uv_s"][1:], before["lf_slope_uv_s"][1:])
    study.undo()
    assert quality_table(study).at[ecg_id, "lf_slope_uv_s"] == before.at[ecg_id, "lf_slope_uv_s"]


def test_groups_come_in_a_persons_order():
    assert grouped(pd.Series(["Day 10", "", "day 2"])).names == ["day 2", "Day 10", "(blank)"]
    assert grouped(pd.Series(["10", "-1", "0.5", "007"])).names == ["-1", "0.5", "007", "10"]
    assert list(np.bincount(grouped(pd.Series(NOISE)).codes)) == [25] * 4


def test_boxes_are_tukeys():
    values = np.r_[np.arange(1.0, 10), 100, np.nan, 7]
    found = boxes(values, grouped(pd.Series(["a"] * 10 + ["b", "c"])))
    levels = [found.low, found.lower_quartile, found.median, found.upper_quartile, found.high]
    np.testing.assert_equal(np.transpose(levels), [[1, 3.25, 5.5, 7.75, 9], [np.nan] * 5, [7] * 5])
    assert list(np.flatnonzero(found.outlier)) == [9]


@pytest.mark.parametrize(
    ("values", "typed", "rows"),
    [
        ([1.0, 2.04, 3, np.nan], "> 1,5", [1, 2]),
        ([1.0, 2.04, 3, np.nan], "2.0", [1]),
        ([1.0, 2.04, 3, np.nan], "3..2", [1, 2]),
        ([1.0, 2.04, 3, np.nan], "<p50", [0]),
        ([1.0, 2.04, 3, np.nan], "=", [3]),
        (["Leeds (1)", "leeds", ""], "LEEDS", [0, 1]),
        (["Leeds (1)", "leeds", ""], "(", [0]),
        (["Leeds (1)", "leeds", ""], "= Leeds", [1]),
        (["9", "56.0", "unknown"], "> 10", [1]),
    ],
)
def test_filters(values, typed, rows):
    assert list(np.flatnonzero(matching(pd.Series(values), typed))) == rows


def test_an_ecg_without_a_qt_is_not_said_to_have_a_wrong_one():
    table = pd.DataFrame({"qt_ms": [np.nan], "risk": [1.0], "reason": ["T wave too flat"]})
    row = with_buckets(table, QualitySettings()).iloc[0]
    assert list(row[["bucket", "risk", "reason"]]) == ["low", 1, f"{NO_QT}: T wave too flat"]


def test_numbers_in_names_sort_by_size():
    names = ["e0", "E00.5", "e007", "e9", "e010", "e100", "e100 b2", "e100 b10", "ea", "é1"]
    assert grouped(pd.Series(names[::-1])).names == names
