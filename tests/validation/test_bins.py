"""The RR-bin method on real recordings and validated annotations."""

from dataclasses import replace

import numpy as np
import pytest

import overread
from overread.bins.analysis import bin_period
from overread.bins.correction import correction
from overread.bins.selection import Outcome, candidates
from overread.bins.settings import BY_TIME, RR1_ONLY, BinSettings
from overread.formats.annotations import read_annotations
from overread.measure.settings import MeasurementSettings
from support.data import shared


def test_jitter_widens_the_qrs_and_correction_brings_it_back():
    recording = overread.read(shared("formats/ishne/1-300m.ecg"))
    true = read_annotations(shared("formats/ishne/1-300m.ann")).beats
    true = true.select(true.time_s < recording.duration_s)
    most = round(0.02 * true.fs)
    shaken = replace(
        true, sample=true.sample + np.random.default_rng(0).integers(-most, most + 1, len(true))
    )

    def qrs_ms(beats, correct):
        settings = BinSettings(
            model=RR1_ONLY, templates=BY_TIME, slice_s=1500, correct_jitter=correct
        )
        template = bin_period(recording, beats, (0, 1500), settings, MeasurementSettings())
        return template.templates.eval("qrs_end_ms - qrs_onset_ms").iloc[0]

    given, blurred, mended = qrs_ms(true, False), qrs_ms(shaken, False), qrs_ms(shaken, True)
    print(f"QRS {given:.1f}, with jitter {blurred:.1f}, corrected {mended:.1f}")
    assert blurred > given + 10
    assert mended == pytest.approx(given, abs=2)


def test_the_jitter_of_a_real_annotation_file_is_found_and_removed():
    recording = overread.read(shared("cpsc2021/data_92_19.hea"))
    beats = read_annotations(shared("cpsc2021/data_92_19.atr")).beats
    whole, measuring = (0, recording.duration_s), MeasurementSettings()
    found = correction(recording, beats, whole, BinSettings(), measuring)
    before, after = (each.calipers.intervals(None) for each in (found.before, found.after))
    print(f"SD {found.jitter_ms.std():.1f}; QRS {before['qrs_ms']:.1f} to {after['qrs_ms']:.1f}")
    assert found.jitter_ms.std() > 3 * found.rounding_ms
    assert before["qrs_ms"] > after["qrs_ms"] + 3


@pytest.mark.parametrize("number", range(1, 7))
def test_a_real_day_of_beats_is_smoothed_and_selected(number):
    beats = read_annotations(shared(f"nsr2db/nsr00{number}.ecg")).beats
    beats, settings = beats.select(beats.label != "X"), BinSettings()
    every = candidates(beats, beats.time_s, np.ones(len(beats), bool), settings)
    stable = every.outcomes(60, settings) == Outcome.AVERAGED
    print(f"{len(beats)} beats, {stable.mean():.0%} stable")
    assert (every.outcome == Outcome.AVERAGED).mean() > 0.9
    assert 0.2 < stable.mean() < 0.85
    assert (np.diff(every.series.time_s) > 0).all()
    inserted_ms = every.series.rr_ms[every.series.source < 0]
    assert ((inserted_ms > 300) & (inserted_ms < 1700)).all()
