"""How much QTc differs between the time points of drug-free Holters, by each way of measuring."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from overread.atrial.settings import AtrialSettings
from overread.extract.point_values import BEAT_QT_SD, DROPPED_BEATS, GOOD_BEATS, with_hysteresis_qtc
from overread.extract.references import references_of
from overread.extract.settings import PAPER, ExtractionSettings
from overread.formats.reader import read
from overread.labelling import label_beats
from overread.measure.measurement import measure_ecg
from overread.measure.settings import ALL_BEATS, MeasurementSettings
from overread.study.strips import chosen_places

LEAST_ERROR = ExtractionSettings(("200s to 1600s every 280s",), window_s=240.0, replicates=1)
"""The time points and window over which QTcF should repeat."""
FIXED, BY_PAPER = replace(LEAST_ERROR, fixed=True), replace(LEAST_ERROR, rule=PAPER)
MATCHED, ALONE = MeasurementSettings(), MeasurementSettings(matched=False)
EVERY_BEAT = MeasurementSettings(beats=ALL_BEATS)


def measured_strips(header, ways) -> pd.DataFrame:
    """A row a strip asked for. `ways` has extraction and measurement settings by name."""
    recording = read(header)
    beats = label_beats(recording, AtrialSettings())
    references = references_of(recording, beats, "")

    @cache
    def values(start_s, settings):
        span, own = (start_s, 10.0), references if settings.matches else ()
        found = measure_ecg(recording.strip(*span), beats.in_strip(*span), settings, references=own)
        row = found.calipers.intervals(found.rr_ms)
        if each := found.beat_qts:
            row |= {GOOD_BEATS: each.good.sum(), DROPPED_BEATS: each.dropped.sum()}
            row[BEAT_QT_SD] = each.qt_sd_ms
        return row

    rows = []
    for name, (extraction, settings) in ways.items():
        for place in chosen_places(recording, beats, None, extraction):
            found = {} if np.isnan(place["start_s"]) else values(place["start_s"], settings)
            rows.append({"way": name, "record": header.stem, **place, **found})
    return with_hysteresis_qtc(pd.DataFrame(rows))


def sd_between_points_ms(strips, name="qtcf_ms") -> pd.Series:
    """By way: the mean over records of the SD between their time points."""
    points = strips.groupby(["way", "record", "time_point_s"], sort=False)[name].mean()
    return points.groupby(["way", "record"], sort=False).std().groupby("way", sort=False).mean()
