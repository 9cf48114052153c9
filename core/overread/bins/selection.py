"""Which beats are averaged, and why each of the others is not."""

from dataclasses import dataclass
from enum import IntEnum
from itertools import pairwise

import numpy as np

from overread.bins.series import INTERPOLATED, Series, smoothed
from overread.bins.settings import BinSettings
from overread.ecg.arrays import Floats, Ints, Labels, Mask
from overread.ecg.beats import ASYSTOLE, ATRIAL_KINDS, UNREADABLE, VF, VT, Beats

BEFORE_ECTOPIC_S = 0.85
"""An ectopic beat this soon, or its P wave, would lie on the T wave that is measured."""
_NO_SINUS_RHYTHM = (*ATRIAL_KINDS, VF, ASYSTOLE, UNREADABLE)
"""VT is not among these, since its beats are replaced like those of any ectopic run."""


class Outcome(IntEnum):
    """Projects store these numbers. Of several reasons, a beat has the first."""

    AVERAGED = 0
    INTERPOLATED = 1
    NOT_SINUS = 2
    AF_OR_UNREADABLE = 3
    BEFORE_ECTOPIC = 4
    QRS_NOT_FOUND = 5
    NO_RR = 6
    NO_HISTORY = 7
    UNSTABLE = 8
    NOISE = 9
    SMALL_BIN = 10


OUTCOME_TITLES = (
    "averaged",
    "inserted, or after an ectopic beat or pause",
    "not a sinus beat",
    "in AF, another episode or an unreadable span",
    "just before an ectopic beat",
    "this QRS or the last is unlike the typical one",
    "no RR before it",
    "observation period not whole",
    "rate not stable",
    "noise or a gap",
    "too few beats in its bin",
)


@dataclass(frozen=True, eq=False)
class Candidates:
    """Every beat of a span in time order, inserted and replaced ones included."""

    time_s: Floats
    label: Labels
    rr_ms: Floats
    outcome: Ints
    """Before stability and noise are judged."""
    series: Series
    in_series: Ints
    """Each beat's index in the series; -1 for one that was replaced."""

    def mean_rr_ms(self, from_s: float, to_s: float = 0.0) -> Floats:
        mean_ms: Floats = np.r_[self.series.mean_rr_ms(from_s, to_s), np.nan][self.in_series]
        return mean_ms

    def outcomes(self, observation_s: float, settings: BinSettings) -> Ints:
        """Under the stable model with this observation period; 0 is RR-1 only."""
        if not observation_s:
            return self.outcome.copy()
        edges_s = np.linspace(observation_s, 0, settings.sub_periods + 1)
        means_ms = [self.mean_rr_ms(*pair) for pair in pairwise(edges_s)]
        off_ms = np.abs(np.array(means_ms) - self.rr_ms).max(axis=0)
        return np.select(
            [self.outcome != Outcome.AVERAGED, np.isnan(off_ms), off_ms > settings.stability_ms],
            [self.outcome, Outcome.NO_HISTORY, Outcome.UNSTABLE],
            Outcome.AVERAGED,
        ).astype(np.uint8)

    def between(self, start_s: float, end_s: float) -> "Candidates":
        own = slice(*np.searchsorted(self.time_s, [start_s, end_s]))
        parts = (self.time_s[own], self.label[own], self.rr_ms[own], self.outcome[own])
        return Candidates(*parts, self.series, self.in_series[own])


def sinus_series(beats: Beats, time_s: Floats, settings: BinSettings) -> Series:
    """`beats` hold no artefacts, and `time_s` are their times."""
    unknown = beats.overlaps(time_s[:-1], time_s[1:], _NO_SINUS_RHYTHM)
    return smoothed(time_s, beats.label, unknown, settings)


def candidates(beats: Beats, time_s: Floats, alike: Mask, settings: BinSettings) -> Candidates:
    """`alike` says of each beat whether its QRS was found again."""
    series = sinus_series(beats, time_s, settings)
    replaced = np.setdiff1d(np.arange(len(beats)), series.source)
    times_s = np.r_[series.time_s, time_s[replaced]]
    order = np.argsort(times_s, kind="stable")
    times_s, source = times_s[order], np.r_[series.source, replaced][order]
    replaced_label = np.where(beats.label[replaced] == "N", INTERPOLATED, beats.label[replaced])
    label = np.r_[series.label, replaced_label][order]
    rr_ms = np.r_[series.rr_ms, 1000 * np.diff(time_s, prepend=np.nan)[replaced]][order]

    def of_source(flags: Mask) -> Mask:
        picked: Mask = np.r_[flags, False][source]
        return picked

    early = (beats.label[1:] != "N") & (np.diff(time_s) < BEFORE_ECTOPIC_S)
    in_episode = beats.overlaps(times_s, times_s + 0.5, _NO_SINUS_RHYTHM)
    in_episode |= beats.overlaps(times_s, times_s, (VT,))
    reasons = {
        Outcome.INTERPOLATED: label == INTERPOLATED,
        Outcome.NOT_SINUS: label != "N",
        Outcome.AF_OR_UNREADABLE: in_episode,
        Outcome.BEFORE_ECTOPIC: of_source(np.r_[early, False]),
        Outcome.QRS_NOT_FOUND: of_source(~alike | np.r_[False, ~alike[:-1]]),
        Outcome.NO_RR: np.isnan(rr_ms),
    }
    outcome = np.select(list(reasons.values()), list(reasons), Outcome.AVERAGED).astype(np.uint8)
    in_series = np.r_[np.arange(len(series.time_s)), np.full(len(replaced), -1)][order]
    return Candidates(times_s, label, rr_ms, outcome, series, in_series)
