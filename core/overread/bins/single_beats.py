"""QT measured on the single beats behind a template: figure 6 of the paper."""

from dataclasses import dataclass, replace

import numpy as np

from overread.bins.analysis import AveragedPeriod
from overread.bins.averaging import cut_beats
from overread.ecg.arrays import Floats
from overread.ecg.median import MedianBeat
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.ecg.working_rate import CHUNK_S
from overread.measure.delineation import delineate
from overread.measure.settings import MeasurementSettings

MOST_MEASURED = 150
"""Beats, spread evenly. The mean of so many is within a tenth of their SD."""


@dataclass(frozen=True, eq=False)
class SingleBeats:
    template_qt_ms: float
    """Automatic; NaN where it cannot be measured."""
    averaged: int
    """How many beats the template has."""
    qt_ms: Floats
    """Of each that was tried; NaN where it has no QT."""


def _qt_ms(beat: MedianBeat, rr_ms: float, measuring: MeasurementSettings) -> float:
    calipers, _ = delineate(beat, rr_ms, measuring)
    return calipers.intervals(None)["qt_ms"]


def single_beats(
    recording: Recording,
    period: AveragedPeriod,
    name: float | None,
    measuring: MeasurementSettings,
    progress: Progress = no_progress,
) -> SingleBeats | None:
    """Of the bin of this name, or else of all sinus beats in one template; None without beats.

    The beats and the template are measured alike.
    """
    groups, timed, settings = period.groups, period.timed, period.settings
    family = groups.families[0.0 if name is None else settings.observed_s]
    numbers = [number for each, number in family.items() if name in (None, each)]
    members = np.flatnonzero(np.isin(groups.groupings, numbers).any(axis=0) & period.averages.clean)
    if len(members) < settings.least_beats:
        return None
    times_s, rr_ms = timed.every.time_s[groups.sinus], timed.every.rr_ms[groups.sinus]
    template, knots_s = period.averages.template(*numbers), timed.knots_s
    tried = members[np.unique(np.linspace(0, len(members) - 1, MOST_MEASURED).astype(int))]
    qt_ms = np.full(len(tried), np.nan)
    for number, beat in enumerate(tried.tolist()):
        progress(number / len(tried), "Measuring single beats")
        # A lead is judged by the beats on either side, as it was for the template.
        around = np.arange(max(beat - 1, 0), min(beat + 2, len(times_s)))
        around = around[np.abs(times_s[around] - times_s[beat]) < CHUNK_S]
        cuts, quiet = cut_beats(recording, times_s[around], knots_s, settings.noise_limit_uv)
        own = int(np.searchsorted(around, beat))
        signal_uv = np.where(quiet[:, own, None], cuts[:, own], np.nan)
        qt_ms[number] = _qt_ms(replace(template, signal_uv=signal_uv), rr_ms[beat], measuring)
    template_qt_ms = _qt_ms(template, float(rr_ms[members].mean()), measuring)
    return SingleBeats(template_qt_ms, len(members), qt_ms)
