"""All that a Holter report says, from the beats alone."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.beats import AF, RHYTHM_TITLES, VT, Beats
from overread.holter import spans
from overread.holter.cycles import Cycles
from overread.holter.events import Ectopy, Events, ectopy, pauses, with_beats
from overread.holter.trends import BeatTrend, Landmarks, beat_trend, trend_edges
from overread.holter.variability import Variability, variability

SLOW_BPM, FAST_BPM = 50, 100
_HOUR_S = 3600


class Rate(NamedTuple):
    bpm: float
    time_s: float


@dataclass(frozen=True, eq=False)
class Summary:
    marks: Landmarks
    cycles: Cycles
    trend: BeatTrend
    hourly: BeatTrend
    """By the hours of the clock, so the first and last may be parts."""
    mean_bpm: float
    lowest: Rate | None
    highest: Rate | None
    slow_pct: float
    fast_pct: float
    """These two are shares of the time whose rate is known."""
    ventricular: Ectopy
    supraventricular: Ectopy
    pauses: Events
    doubtful_pauses: Events
    episodes: Mapping[str, Events]
    """For each kind of rhythm. Only VT counts its beats, and lasts from the first to the last."""
    variability: Variability

    @property
    def analysable_s(self) -> float:
        return float(self.hourly.readable_s.sum())

    @property
    def af(self) -> Events:
        return self.episodes[AF]

    def hourly_s(self, kind: str) -> Floats:
        """The time in episodes of this kind, without their unreadable parts."""
        own, edges_s = self.episodes[kind], self.hourly.edges_s
        readable = spans.without(np.column_stack([own.start_s, own.end_s]), self.cycles.unreadable)
        return spans.covered_s(readable, edges_s[:-1], edges_s[1:])

    def burden_pct(self, kind: str) -> float:
        """Of the analysable time."""
        return percent(float(self.hourly_s(kind).sum()), self.analysable_s)


def percent(part: float, whole: float) -> float:
    """`part` as a percentage of `whole`; NaN where there is no whole."""
    return 100 * part / whole if whole > 0 else math.nan


def hour_edges(marks: Landmarks) -> Floats:
    start = marks.start
    past_s = start.minute * 60 + start.second + start.microsecond / 1e6 if start else 0
    edges_s: Floats = np.r_[
        0.0, np.arange(_HOUR_S - past_s, marks.duration_s, _HOUR_S), marks.duration_s
    ]
    return edges_s


def summarise(beats: Beats, marks: Landmarks) -> Summary:
    """A whole recording's rates (bpm), ectopy, pauses, episodes and variability, from its beats."""
    cycles = Cycles.of(beats)
    rated = np.isfinite(cycles.running_bpm)
    bpm, rr_s, time_s = cycles.running_bpm[rated], cycles.rr_s[rated], cycles.time_s[rated]
    lowest, highest = (
        Rate(float(bpm[pick(bpm)]), float(time_s[pick(bpm)])) if len(bpm) else None
        for pick in (np.argmin, np.argmax)
    )
    episodes = {
        kind: Events.of_spans(spans.of_kind(beats.episodes, kind)) for kind in RHYTHM_TITLES
    }
    episodes[VT] = with_beats(episodes[VT], cycles)
    return Summary(
        marks,
        cycles,
        beat_trend(cycles, trend_edges(marks.duration_s)),
        beat_trend(cycles, hour_edges(marks)),
        float(beat_trend(cycles, np.array([0, marks.duration_s])).mean_bpm[0]),
        lowest,
        highest,
        percent(float(rr_s[bpm.round(6) < SLOW_BPM].sum()), float(rr_s.sum())),
        percent(float(rr_s[bpm.round(6) > FAST_BPM].sum()), float(rr_s.sum())),
        ectopy(cycles, cycles.ventricular),
        ectopy(cycles, cycles.supraventricular),
        pauses(cycles),
        pauses(cycles, doubtful=True),
        episodes,
        variability(cycles),
    )
