"""Strips from real records."""

from overread.atrial.settings import AtrialSettings
from overread.formats.reader import read
from overread.labelling import label_beats
from support.data import shared
from support.extraction import POINTS_S, judged_folder, judged_strips, percentages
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
