"""Accuracy floors on public ECGs. No record is measured by a network that was trained on it."""

from functools import cache

import numpy as np
import pytest
from scipy.signal import resample_poly

import overread
from overread.beats.analysis import find_beats
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.validation.ecg_scores import error_left, findings_agreement, summary
from overread.validation.resting import development_table
from support.data import data_with, headers, shared
from training.delineator.assess import centred_errors_ms, healthy_strips, triage, wrong_by_risk
from training.delineator.examples import records
from training.delineator.tracking import followed
from training.findings.assess import made_blocks
from training.findings.strips import labelled_findings


@cache
def errors_in(database):
    return development_table(data_with(database), database)


# One test a database, so that only one worker measures it.
def test_rdb_with_its_triage_and_the_calibration_of_risk():
    table = errors_in("rdb")
    found, unread = summary(table), triage(table, "rdb")
    assert found["yield_pct"][["qrs_ms", "qt_ms"]].min() >= 99
    assert found.at["qt_ms", "sd_ms"] <= 15  # The aim is 13.5.
    assert abs(found.at["qrs_ms", "bias_ms"]) <= 5
    assert found.at["qrs_ms", "sd_ms"] <= 6.5
    assert unread["sinus_qt_sd_ms"] <= 13.2  # The aim is 10.5.
    assert unread["qt_sd_in_good_ms"] <= 10  # The aim is 9.
    assert unread["good_far_off_pct"] <= 1
    assert unread["flutter_with_pr_pct"] <= 5
    assert unread["arrhythmia_in_good_pct"] <= 1
    stated = findings_agreement(table)
    assert stated.loc["af_or_flutter", ["sensitivity_pct", "specificity_pct"]].min() >= 90
    assert not table["findings"].str.contains("av_block_[23]|vf").any()
    left = error_left(table)[10]
    assert left["risk"] <= 12 < min(left["HF noise"], left["chance"])
    bands = wrong_by_risk(table["risk"], centred_errors_ms(table, "rdb"))
    assert list(bands["found"]) == pytest.approx(list(bands["expected"]), rel=0.5, abs=2)


def test_chapman_agrees_with_its_cart_and_physicians_and_few_plain_ecgs_need_a_reader():
    table = errors_in("chapman")
    unread = triage(table, "chapman")
    assert unread["plain_outside_good_pct"] <= 12
    assert unread["plain_wide_qrs_pct"] <= 4
    assert unread["arrhythmia_in_good_pct"] <= 1
    stated = findings_agreement(table)
    assert stated.at["af_or_flutter", "sensitivity_pct"] >= 97
    assert stated.at["af_or_flutter", "specificity_pct"] >= 98
    assert stated.loc[["rbbb", "av_block_1", "pvc"], "sensitivity_pct"].min() >= 85
    assert stated.loc[["rbbb", "av_block_1", "pvc"], "specificity_pct"].min() >= 97
    assert not table["findings"].str.contains(r"av_block_[23]|\bv[tf]").any()
    shared("chapman/reference.csv")  # PhysioNet's copy lacks the cart's intervals.
    found = summary(table)
    assert found["yield_pct"].min() >= 99
    assert abs(found.at["qt_ms", "bias_ms"]) <= 6
    assert abs(found.at["qrs_ms", "bias_ms"]) <= 5


def test_av_block_that_is_made_in_real_ecgs_is_named():
    labels = labelled_findings(data_with("chapman"), "chapman")
    some = records(data_with("chapman"), "chapman", 12)
    made = made_blocks(each for each in some if labels[each.name] == {"sinus"})
    named = made.groupby("kind")["named"].mean()
    assert list(named.index) == ["2:1", "complete", "one beat"]
    assert named.min() >= 0.7
    assert not made["findings"].isin(["sinus", "sinus bradycardia"]).any()


@pytest.mark.parametrize(
    ("database", "interval", "least_yield", "convention_ms", "most_bias", "most_sd"),
    [
        ("ludb", "qt_ms", 99, -6, 8, 15),  # The aim is 11.
        ("ludb", "pr_ms", 95, 0, 10, 10),
        ("ludb", "qrs_ms", 99, -16, 10, 10),
        ("qtdb", "qt_ms", 96, 0, 15, 32.5),  # The aim is 24.
    ],
)
def test_intervals_agree_with_cardiologists(
    database, interval, least_yield, convention_ms, most_bias, most_sd
):
    found = summary(errors_in(database)).loc[interval]
    assert found["yield_pct"] >= least_yield
    assert abs(found["bias_ms"] - convention_ms) <= most_bias
    assert found["sd_ms"] <= most_sd


def test_qt_in_lead_ii_agrees_with_the_2006_challenge():
    found = summary(errors_in("ptbdb")).loc["qt_ms"]
    assert found["yield_pct"] == 100
    assert found["rms_ms"] <= 9


def test_the_long_qts_of_a_drug_trial_are_followed_in_one_lead_or_sent_to_a_reader():
    table = errors_in("fda-trial")
    found = summary(table).loc["qt_ms"]
    assert found["yield_pct"] == 100
    assert found["slope"] >= 0.75  # The aim is 0.85.
    assert found["sd_ms"] <= 15
    assert found["worst_ms"] <= 45
    assert "good" not in set(table["bucket"][table["error_qt_ms"].abs() > 30])


def test_reviewing_the_riskiest_tenth_leaves_less_error_than_noise_or_chance_would():
    left = error_left(errors_in("ludb"))[10]
    assert left["risk"] < min(left["HF noise"], left["chance"])


@pytest.mark.xfail(strict=True, reason="13.5 ms: LUDB counts two small last lobes as T")
def test_reviewing_the_riskiest_tenth_of_ludb_leaves_13_ms():
    assert error_left(errors_in("ludb"))[10]["risk"] <= 13  # The aim is 11.


@pytest.mark.parametrize(("database", "every"), [("chapman", 20), ("qtdb", 5)])
def test_qt_does_not_follow_the_gain(database, every):
    for record in records(data_with(database), database, every):
        strip = record.strip
        scaled = [
            Recording.from_array(g * strip.read(), strip.fs, strip.leads) for g in (0.5, 1, 5)
        ]
        assert np.ptp([overread.measure_ecg(each)["qt_ms"] for each in scaled]) <= 2, record.name


def test_a_rate_of_230_has_no_pr():
    found = overread.measure_ecg(shared("../cases/files/hr230/a.hea"))
    assert found["pr_ms"] is None
    assert 170 <= found["qt_ms"] <= 210


def test_qt_repeats_and_follows_a_known_lengthening():
    def qt_ms(signal_uv, like):
        strip = Recording.from_array(signal_uv, like.fs, like.leads)
        found = measure_ecg(strip, find_beats(strip, workers=1), MeasurementSettings())
        return found.calipers.intervals(None)["qt_ms"]

    repeats_ms, slower_ms = [], []
    for header in headers("ptbdb-long"):
        recording = read(header)
        strips = np.split(recording.read(0, round(30 * recording.fs)), 3, axis=1)
        repeats_ms.append([qt_ms(strip, recording) for strip in strips])
        slower = resample_poly(strips[0], 41, 40, axis=1, padtype="line")
        slower_ms.append(qt_ms(slower[:, : strips[0].shape[1]], recording))
    error_ms = np.array(slower_ms) - 1.025 * np.array(repeats_ms)[:, 0]
    assert np.sqrt(np.var(repeats_ms, axis=1, ddof=1).mean()) <= 2
    assert abs(error_ms.mean()) <= 1
    assert error_ms.std() <= 1.2


def test_qt_follows_a_change_of_the_t_wave_alone():
    changes = followed(healthy_strips(data_with("ptbdb-long"))[::2], MeasurementSettings())
    assert changes["ecgs"].min() >= 6
    assert changes["mean"].tolist() == pytest.approx(changes["true"].tolist(), rel=0.06, abs=1.5)


@pytest.mark.parametrize("maker", ["muse", "philips"])
def test_qt_is_near_the_carts_own(maker):
    carts = [read(file) for file in sorted(shared(f"formats/{maker}").glob("*.xml"))]
    assert carts
    for cart in carts:
        stored_ms = cart.stored.measurements["qt_ms"]
        assert overread.measure_ecg(cart)["qt_ms"] == pytest.approx(stored_ms, abs=25), cart.files
