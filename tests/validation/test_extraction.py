"""Strips from real records whose time points are buried in recorded noise."""

import pandas as pd

from overread.study.labelling import label_beats
from overread.study.protocol import Protocol
from support.extraction import judged_strips, percentages, sinus_records, with_bursts


def test_strips_step_around_noise_and_ectopic_beats_in_mitdb():
    tables = []
    for header in sinus_records("mitdb"):
        recording = with_bursts(header)
        tables.append(judged_strips(header, recording, label_beats(recording, Protocol())))
    score = percentages(strips := pd.concat(tables))
    assert len(strips) == 84
    assert score["yield"] >= 95
    assert min(score["clean"], score["sinus"], score["stable"]) >= 99
    assert score["placed"] == 100
