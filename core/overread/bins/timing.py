"""The beats of one period, each timed by the apex of its QRS."""

from dataclasses import dataclass

import numpy as np

from overread.bins.jitter import TypicalQrs, found_again, typical_qrs
from overread.bins.selection import Candidates, candidates
from overread.bins.series import LONGEST_SMOOTHED_S
from overread.bins.settings import BinSettings
from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import Beats
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording

HYSTERESIS_PERIODS_S = (0.0, 10.0, 20.0, 30.0, 60.0)
"""As in table I of Badilini and Maison-Blanche."""


class NothingToAverage(Exception):
    """A result, not an error: it says why a period has no templates."""


@dataclass(frozen=True, eq=False)
class TimedPeriod:
    qrs: TypicalQrs
    beats: Beats
    """As they were marked, with those before the period that give the rate its history."""
    found_s: Floats
    alike: Mask
    """For each of `beats`: the time of its apex, and whether the typical QRS was found there."""
    every: Candidates
    """Those of the period itself."""

    @property
    def knots_s(self) -> Floats:
        """Where the baseline is taken."""
        apexes_s: Floats = self.found_s[(self.beats.label == "N") & self.alike]
        return apexes_s + self.qrs.isoelectric_s


def timed_period(
    recording: Recording,
    beats: Beats,
    span_s: tuple[float, float],
    settings: BinSettings,
    progress: Progress,
) -> TimedPeriod:
    """Raises NothingToAverage if the period has too few sinus beats, or only flat leads."""
    start_s, end_s = span_s
    history_s = max(settings.observation_s, *HYSTERESIS_PERIODS_S) + 2 * LONGEST_SMOOTHED_S
    near = (beats.time_s > start_s - history_s) & (beats.time_s < end_s + 2 * LONGEST_SMOOTHED_S)
    beats = beats.select(near & (beats.label != "X"))
    time_s, normal = beats.time_s, beats.label == "N"
    inside_s = time_s[normal & (time_s >= start_s) & (time_s < end_s)]
    if len(inside_s) < settings.least_beats:
        raise NothingToAverage(f"the period holds only {len(inside_s)} sinus beats")
    if (qrs := typical_qrs(recording, inside_s)) is None:
        raise NothingToAverage("every lead is flat in the period")

    found_s, alike = time_s + qrs.apex_s, np.ones(len(beats), bool)
    if settings.correct_jitter:
        found_s[normal], alike[normal] = found_again(recording, time_s[normal], qrs, progress)
    # Two marks on one QRS may have changed places.
    found_s = np.maximum.accumulate(found_s)
    every = candidates(beats, found_s, alike, settings).between(start_s, end_s)
    return TimedPeriod(qrs, beats, found_s, alike, every)
