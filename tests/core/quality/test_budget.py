"""The reading budget, the random check and the presets, on tables whose answer is known."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from overread.ecg.errors import SettingsError
from overread.ecg.settings import to_plain
from overread.quality.buckets import BY_BUDGET, order_after_rules, with_buckets
from overread.quality.random_check import CHECKED, CheckResult, drawn_for_check
from overread.quality.risk import DEGREES, WRONG_MS, expected_error_ms
from overread.quality.rules import PAPER_RULES
from overread.quality.settings import QualitySettings
from overread.study.protocol import read_rules
from overread.study.protocol.settings import first_defaults
from overread.study.quality import check_result
from overread.study.reading import CHECK, Reading, Source, build_queue, ecg_table
from overread.study.results import readiness
from support.settings import change

RISKS = np.arange(200) / 400
"""From 0 to just under a half."""


def ecgs(**columns):
    return pd.DataFrame({"qt_ms": 400.0, "rr_ms": 900.0, "risk": RISKS} | columns)


def sent(table, **budget):
    found = with_buckets(table, QualitySettings(**budget))
    return found[~found["bucket"].isin(["good", ""])]


@pytest.mark.parametrize("percent", [0.5, 5, 95, 100])
def test_a_share_to_read_takes_the_riskiest_in_place_of_the_rule_on_risk(percent):
    found = sent(ecgs(risk_causes="why"), read_percent=percent)
    assert list(found.index) == list(range(200 - round(2 * percent), 200))
    assert set(found["reason"]) == {f"{BY_BUDGET}: why"}


def test_other_rules_count_towards_the_budget_and_are_never_cut_by_it():
    table = ecgs(flat_leads=np.r_[[1] * 6, [0] * 194], start_s=np.r_[[0] * 180, [np.nan] * 20])
    assert list(sent(table, read_percent=5).index) == [*range(6), 177, 178, 179]
    assert list(sent(table, read_percent=1).index) == list(range(6))


def test_a_share_left_wrong_reads_just_enough():
    read = sent(ecgs(), wrong_percent=1).index
    left = np.delete(RISKS, read).sum()
    assert left / 200 <= 0.01 < (left + RISKS[read].min()) / 200
    assert len(sent(ecgs(), wrong_percent=1, read_percent=5)) == len(read)
    assert sent(ecgs(), wrong_percent=30).empty


def test_the_curve_falls_from_the_mean_risk_to_nothing_and_no_qt_is_no_wrong_qt():
    table = ecgs(qt_ms=np.r_[np.nan, [400.0] * 199], risk=np.r_[1, RISKS[1:]])
    order = order_after_rules(table, QualitySettings())
    assert (order.by_rules, order.rows[0], order.rows[1]) == (1, 0, 199)
    assert order.wrong_pct[[0, 1, -1]] == pytest.approx([100 * RISKS.mean()] * 2 + [0])
    assert (np.diff(order.error_ms) <= 0).all()


def test_the_expected_error_is_that_of_the_risks_distribution():
    errors_ms = np.abs(9 * stats.t(DEGREES).rvs(400_000, random_state=0))
    risk = np.array([(errors_ms > WRONG_MS).mean()])
    assert expected_error_ms(risk) == pytest.approx(errors_ms.mean(), rel=0.01)


def test_the_check_is_seeded_takes_only_good_ecgs_and_outlasts_growth():
    table = pd.DataFrame({"bucket": ["good", "low"] * 5000}, [f"E{k}" for k in range(10_000)])
    settings = QualitySettings(check_percent=10)
    drawn = drawn_for_check(table, settings)
    assert drawn[::2].sum() == pytest.approx(500, abs=60)
    assert not drawn[1::2].any()
    assert list(drawn_for_check(table[::-1][-300:], settings)) == list(drawn[:300][::-1])
    assert (drawn & drawn_for_check(table, replace(settings, check_seed=2))).sum() < 80


def test_the_bound_of_a_clean_check_is_the_rule_of_three():
    assert CheckResult(300, 300, 0, 0, 0).most_wrong_pct == pytest.approx(1, abs=0.01)


def test_checked_ecgs_join_the_queue_and_their_changes_are_counted(study):
    change(study, quality=replace(study.protocol.quality, check_percent=50, read_percent=10))
    table = ecg_table(study)
    drawn, outside = table.index[table[CHECKED]], table.index[table["bucket"] != "good"]
    queue = list(build_queue(study, Source()).ids)
    assert (set(queue[: len(outside)]), set(queue[len(outside) :])) == (set(outside), set(drawn))
    assert set(build_queue(study, Source(CHECK)).ids) == set(drawn)
    assert set(readiness(study).waiting) == set(queue)
    for ecg_id, by_ms in zip(drawn, (0, 5, 30), strict=False):
        reading = Reading(study, ecg_id)
        reading.reason = "U wave"
        reading.correct(reading.calipers.moved("t_end_ms", reading.calipers.t_end_ms + by_ms))
        reading.accept()
    Reading(study, drawn[3]).mark_unmeasurable("Flat T wave")
    expected = pytest.approx(table["risk"][drawn[:4]].sum())
    assert check_result(study) == CheckResult(len(drawn), 4, 3, 2, expected)
    assert "Readers changed 3 (75 %)" in check_result(study).in_words


def test_the_paper_preset_is_the_first_releases_rules():
    plain = json.loads(json.dumps([to_plain(rule) for rule in PAPER_RULES]))
    assert plain == first_defaults()["quality"]["rules"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.toml", '[quality]\npreset = "paper"\nread_percent = 5'),
        ("p.toml", "[Quality]\nPreset = Paper\nRead (%) = 5 %"),
        ("p.csv", "setting;value\npreset;paper\nread_percent;5,0"),
    ],
)
def test_a_file_names_a_preset_and_a_budget(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    assert read_rules(tmp_path / name) == QualitySettings(rules=PAPER_RULES, read_percent=5)


def test_own_rules_follow_a_presets_and_an_unknown_preset_is_refused(tmp_path):
    file = tmp_path / "p.toml"
    file.write_text('[quality]\npreset = "paper"\n[[quality.rules]]\nwhen = ["hr_bpm > 100"]')
    assert read_rules(file).rules[:-1] == PAPER_RULES
    file.write_text('[quality]\npreset = "pepper"')
    with pytest.raises(SettingsError, match=r"p\.toml.*'pepper' is not one of default, paper"):
        read_rules(file)
