"""Strips from real records."""

import pandas as pd
import pytest

from overread.atrial.settings import AtrialSettings
from overread.formats.reader import read
from overread.labelling import label_beats
from support.data import shared
from support.extraction import POINTS_S, judged_folder, judged_strips, percentages, sinus_records
from support.lengthened import EFFECT_MS, recovered_ms, write_crossover
from support.precision import LEAST_ERROR, MATCHED, measured_strips, sd_between_points_ms
from training.af.series import rhythm_at


def test_strips_step_around_recorded_noise_and_ectopic_beats_in_mitdb():
    score = percentages(strips := judged_folder("mitdb"))
    assert len(strips) == 84
    assert score["yield"] >= 95
    assert min(score["clean"], score["sinus"], score["stable"]) >= 99
    assert score["placed"] == 100


def test_no_strip_is_taken_from_real_af():
    recording = read(header := shared("mitdb/201.hea"))
    strips = judged_strips(header, recording, label_beats(recording, AtrialSettings()))
    middles_s = strips["start_s"].dropna().to_numpy(float) + 5
    assert rhythm_at(header, POINTS_S).any()
    assert not rhythm_at(header, middles_s).any()


def test_qtcf_repeats_between_the_time_points_of_real_holters():
    headers = [header for name in ("mitdb", "svdb") for header in sinus_records(name, 0.95)]
    strips = pd.concat(measured_strips(each, {"ours": (LEAST_ERROR, MATCHED)}) for each in headers)
    assert len(strips) == 26 * 6
    assert strips["qtcf_ms"].notna().mean() >= 0.95
    assert sd_between_points_ms(strips)["ours"] <= 6


def test_a_real_change_of_qt_is_recovered_under_recorded_noise(tmp_path):
    write_crossover(tmp_path, "ST segment and T wave")
    found_ms = recovered_ms(tmp_path)
    assert found_ms.count() == 6
    assert found_ms.mean() == pytest.approx(EFFECT_MS, abs=1)
    assert found_ms.std() <= 1.5
