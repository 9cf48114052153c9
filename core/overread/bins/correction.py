"""What the correction of jitter does to a period: figures 4 and 5 of the paper."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from overread.bins.averaging import Averages, average
from overread.bins.selection import Outcome
from overread.bins.settings import BinSettings
from overread.bins.timing import NothingToAverage, TimedPeriod, timed_period
from overread.ecg.arrays import Floats, Ints, Labels, Mask
from overread.ecg.beats import Beats
from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.measure.delineation import delineate
from overread.measure.settings import MeasurementSettings

STRIP_S = 5.0
STRIPS = 5


@dataclass(frozen=True, eq=False)
class Template:
    waveform: MedianBeat
    calipers: Calipers
    beats: int


@dataclass(frozen=True, eq=False)
class MarkedStrip:
    start_s: float
    signal: Recording
    marked_s: Floats
    found_s: Floats
    """Seconds into the strip."""
    matched: Mask
    """The beats that were timed by their own QRS: the sinus beats that are like the typical one."""
    labels: Labels


@dataclass(frozen=True, eq=False)
class Correction:
    jitter_ms: Floats
    """For each beat of `after`, how much later its mark lies in its QRS than the median mark."""
    usual_ms: float
    """From the apex to the median mark. What all marks share is no jitter."""
    unmatched: int
    """Sinus beats whose QRS was not found again."""
    rounding_ms: float
    """The SD that comes of marks lying on whole samples."""
    lead: str
    """In which the QRS stands out best."""
    strips: list[MarkedStrip]
    """From the one with the most jitter to the one with the least, at even ranks."""
    before: Template | None
    """None where too few beats are under the noise limit."""
    after: Template


def _strips(recording: Recording, timed: TimedPeriod, averaged: Ints) -> list[MarkedStrip]:
    marked_s, found_s, label = timed.beats.time_s, timed.found_s, timed.beats.label
    moves_s = pd.Series((found_s - marked_s)[averaged]).groupby(marked_s[averaged] // STRIP_S)
    # A strip that is mostly noise or ectopic beats shows no series of marks.
    is_full = moves_s.size() >= moves_s.size().median()
    ranked = moves_s.std(ddof=0)[is_full].sort_values(ascending=False).index.to_numpy()
    ranks = np.unique(np.linspace(0, len(ranked) - 1, STRIPS).round().astype(int))
    strips = []
    for start_s in (ranked[ranks] * STRIP_S).tolist():
        inside = slice(*np.searchsorted(marked_s, [start_s, start_s + STRIP_S]))
        signal = recording.strip(start_s, min(STRIP_S, recording.duration_s - start_s))
        times_s = (marked_s[inside] - start_s, found_s[inside] - start_s)
        matched = (label[inside] == "N") & timed.alike[inside]
        strips.append(MarkedStrip(start_s, signal, *times_s, matched, label[inside]))
    return strips


def correction(
    recording: Recording,
    beats: Beats,
    span_s: tuple[float, float],
    settings: BinSettings,
    measuring: MeasurementSettings,
    progress: Progress = no_progress,
) -> Correction:
    """Whether or not `settings` ask for it. Raises NothingToAverage as `timed_period` does.

    Both templates are of all the sinus beats that are under the noise limit, whatever their RR.
    """
    corrected = replace(settings, correct_jitter=True)
    timed = timed_period(recording, beats, span_s, corrected, part(progress, 0, 0.3))
    every, marked_s = timed.every, timed.beats.time_s
    usable = every.outcome == Outcome.AVERAGED
    sinus = np.searchsorted(timed.found_s, every.time_s[usable])

    def summed(times_s: Floats, progress: Progress) -> Averages:
        one_group, limit_uv = np.zeros((1, len(times_s)), int), settings.noise_limit_uv
        return average(recording, timed.qrs, times_s, timed.knots_s, one_group, limit_uv, progress)

    def measured(sums: Averages) -> Template | None:
        if (count := int(sums.clean.sum())) < settings.least_beats:
            return None
        waveform, rr_ms = sums.template(0), float(every.rr_ms[usable][sums.clean].mean())
        return Template(waveform, delineate(waveform, rr_ms, measuring)[0], count)

    sums = summed(timed.found_s[sinus], part(progress, 0.3, 0.65))
    if (after := measured(sums)) is None:
        raise NothingToAverage(f"the period has only {sums.clean.sum()} clean sinus beats")
    averaged = sinus[sums.clean]
    late_ms = 1000 * (marked_s - timed.found_s)[averaged]
    usual_ms = float(np.median(late_ms))
    in_period = (marked_s >= span_s[0]) & (marked_s < span_s[1])
    return Correction(
        jitter_ms=late_ms - usual_ms,
        usual_ms=usual_ms,
        unmatched=int((in_period & ~timed.alike).sum()),
        rounding_ms=float(1000 / beats.fs / np.sqrt(12)),
        lead=recording.leads[timed.qrs.rows[0]],
        strips=_strips(recording, timed, averaged),
        before=measured(summed(marked_s[sinus] - usual_ms / 1000, part(progress, 0.65, 1))),
        after=after,
    )
