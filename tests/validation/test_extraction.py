"""Strips from real records."""

from support.extraction import judged_folder, percentages


def test_strips_step_around_recorded_noise_and_ectopic_beats_in_mitdb():
    score = percentages(strips := judged_folder("mitdb"))
    assert len(strips) == 84
    assert score["yield"] >= 95
    assert min(score["clean"], score["sinus"], score["stable"]) >= 99
    assert score["placed"] == 100
