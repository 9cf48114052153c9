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
from overread.measure.network import ensemble
from overread.measure.settings import MeasurementSettings
from support.data import shared
from training.delineator.assess import error_left, errors, healthy_strips, summary
from training.delineator.examples import records
from training.delineator.tracking import followed


@cache
def errors_in(database):
    return errors(records(shared(database).parent, database), ensemble())


@pytest.mark.parametrize(
    ("database", "interval", "least_yield", "most_bias", "most_sd"),
    [
        ("ludb", "qt_ms", 98, 8, 15),
        ("ludb", "pr_ms", 95, 10, 10),
        ("ludb", "qrs_ms", 98, 10, 10),
        ("qtdb", "qt_ms", 96, 15, 32.5),  # The aim is 28.
    ],
)
def test_intervals_agree_with_cardiologists(database, interval, least_yield, most_bias, most_sd):
    found = summary(errors_in(database)).loc[interval]
    assert found["yield"] >= least_yield
    assert abs(found["bias"]) <= most_bias
    assert found["sd"] <= most_sd


def test_qt_in_lead_ii_agrees_with_the_2006_challenge():
    found = summary(errors_in("ptbdb")).loc["qt_ms"]
    assert found["yield"] == 100
    assert found["rms"] <= 16


def test_reviewing_the_riskiest_tenth_leaves_less_error_than_noise_or_chance_would():
    left = error_left(errors_in("ludb"))[10]
    assert left["risk"] <= 13  # The aim is 11.
    assert left["risk"] < min(left["HF noise"], left["chance"])


def test_qt_repeats_and_follows_a_known_lengthening():
    def qt_ms(signal_uv, like):
        strip = Recording.from_array(signal_uv, like.fs, like.leads)
        found = measure_ecg(strip, find_beats(strip, workers=1), MeasurementSettings())
        return found.calipers.intervals(None)["qt_ms"]

    repeats_ms, slower_ms = [], []
    for header in sorted(shared("ptbdb-long").glob("*.hea")):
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
    changes = followed(healthy_strips(shared("ptbdb-long").parent)[::2], MeasurementSettings())
    assert changes["ecgs"].min() >= 6
    assert changes["mean"].tolist() == pytest.approx(changes["true"].tolist(), rel=0.06, abs=1.5)


@pytest.mark.parametrize("maker", ["muse", "philips"])
def test_qt_is_near_the_carts_own(maker):
    carts = [read(file) for file in sorted(shared(f"formats/{maker}").glob("*.xml"))]
    assert carts
    for cart in carts:
        stored_ms = cart.stored.measurements["qt_ms"]
        assert overread.measure_ecg(cart)["qt_ms"] == pytest.approx(stored_ms, abs=25), cart.files
