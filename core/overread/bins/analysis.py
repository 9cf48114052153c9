"""Bin and measure one period of one recording."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from overread.bins.averaging import NO_GROUP, Averages, average
from overread.bins.selection import Candidates, Outcome
from overread.bins.settings import BY_RR, BinSettings
from overread.bins.spread import qt_spread_ms
from overread.bins.timing import HYSTERESIS_PERIODS_S, TimedPeriod, timed_period
from overread.ecg.arrays import Floats, Ints
from overread.ecg.beats import Beats
from overread.ecg.calipers import CALIPER_NAMES, Calipers
from overread.ecg.median import MedianBeat
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.recording import Recording
from overread.measure.delineation import delineate
from overread.measure.settings import MeasurementSettings

VERSION = "1"
"""Changes when the same period would give other templates; stored ones are then stale."""
HYSTERESIS_STEP_MS = 50.0
"""As in table I of Badilini and Maison-Blanche."""
TEMPLATE_COLUMNS = {
    **{"observation_s": float, "bin": float, "beats": int, "rr_ms": float},
    **dict.fromkeys((*CALIPER_NAMES, "qt_sd_ms", "noise_uv"), float),
    "reason": str,
}
HYSTERESIS_COLUMNS = {
    "observation_s": float,
    "kept": int,
    "rr_bin_ms": float,
    "beats": int,
    "qt_ms": float,
}


@dataclass(frozen=True, eq=False)
class BinnedPeriod:
    templates: pd.DataFrame
    """A row a bin, by `observation_s`: the chosen model's, then the other's for comparison.

    `bin` is the middle RR in ms, or the slice's start in seconds from that of the period.
    """
    waveforms: dict[float, MedianBeat]
    """The chosen model's, by bin."""
    hysteresis: pd.DataFrame
    log: pd.DataFrame
    """A row a beat: `time_s`, `label`, `rr_ms`, `mean_rr_ms`, `bin` and its `Outcome`."""


def rr_bin_ms(rr_ms: Any, settings: BinSettings) -> Any:
    """The middle of the bin that holds each RR, for a number or an array."""
    return np.floor(rr_ms / settings.bin_ms + 0.5) * settings.bin_ms


class Groups:
    """The beats of each bin under each model, numbered for `average`."""

    def __init__(self, beats: Candidates, start_s: float, settings: BinSettings) -> None:
        chosen_s = settings.observed_s
        self.families_s = (chosen_s, 0.0 if chosen_s else settings.observation_s)
        self.models_s = sorted({*HYSTERESIS_PERIODS_S, settings.observation_s})
        self.outcomes = {each: beats.outcomes(each, settings) for each in self.models_s}
        self.rr_bins = rr_bin_ms(beats.rr_ms, settings)
        slices = (beats.time_s - start_s) // settings.slice_s * settings.slice_s
        self.bins = self.rr_bins if settings.templates == BY_RR else slices
        self.sinus = beats.outcome == Outcome.AVERAGED
        middle_ms = beats.rr_ms[self.sinus].mean() if self.sinus.any() else np.nan
        steps_ms = np.array([0, HYSTERESIS_STEP_MS, -HYSTERESIS_STEP_MS])
        self.table_bins = np.unique(rr_bin_ms(middle_ms + steps_ms, settings))
        self._rows: list[Ints] = []
        self.families = {each: self._number(each, self.bins) for each in self.families_s}
        in_table = np.where(np.isin(self.rr_bins, self.table_bins), self.rr_bins, np.nan)
        self.table = {
            each: self.families[each]
            if each in self.families and settings.templates == BY_RR
            else self._number(each, in_table)
            for each in self.models_s
        }

    def _number(self, observation_s: float, bins: Floats) -> dict[float, int]:
        taken = (self.outcomes[observation_s] == Outcome.AVERAGED) & np.isfinite(bins)
        names, numbers = np.unique(bins[taken], return_inverse=True)
        first = max((int(row.max(initial=NO_GROUP)) for row in self._rows), default=NO_GROUP) + 1
        self._rows.append(np.full(len(bins), NO_GROUP))
        self._rows[-1][taken] = first + numbers
        return {name: first + number for number, name in enumerate(names.tolist())}

    @property
    def groupings(self) -> Ints:
        """Of the sinus beats."""
        return np.array(self._rows)[:, self.sinus]


@dataclass(frozen=True, eq=False)
class AveragedPeriod:
    """Summed, and not yet measured."""

    timed: TimedPeriod
    groups: Groups
    averages: Averages
    settings: BinSettings

    def waveform(self, observation_s: float, name: float) -> MedianBeat:
        """The template of a bin under either model."""
        return self.averages.template(self.groups.families[observation_s][name])


def averaged_period(
    recording: Recording,
    beats: Beats,
    span_s: tuple[float, float],
    settings: BinSettings,
    progress: Progress = no_progress,
) -> AveragedPeriod:
    """The first part of `bin_period`."""
    timed = timed_period(recording, beats, span_s, settings, part(progress, 0, 0.3))
    groups = Groups(timed.every, span_s[0], settings)
    averages = average(
        recording,
        timed.qrs,
        timed.every.time_s[groups.sinus],
        timed.knots_s,
        groups.groupings,
        settings.noise_limit_uv,
        part(progress, 0.3, 1),
    )
    return AveragedPeriod(timed, groups, averages, settings)


def bin_period(
    recording: Recording,
    beats: Beats,
    span_s: tuple[float, float],
    settings: BinSettings,
    measuring: MeasurementSettings,
    progress: Progress = no_progress,
) -> BinnedPeriod:
    """The averaged beats of one period, a template a bin, with their calipers in ms.

    `span_s` is (start, end) in the recording. Raises NothingToAverage if the period has too few
    sinus beats, or only flat leads.
    """
    period = averaged_period(recording, beats, span_s, settings, part(progress, 0, 0.7))
    return _measured(period, measuring, part(progress, 0.7, 1))


def _measured(
    period: AveragedPeriod, measuring: MeasurementSettings, progress: Progress
) -> BinnedPeriod:
    every, groups, averages = period.timed.every, period.groups, period.averages
    settings = period.settings
    members = np.where(averages.clean, groups.groupings, NO_GROUP)
    summed = members != NO_GROUP
    size, rr_ms = averages.counts.shape[2], np.broadcast_to(every.rr_ms[groups.sinus], summed.shape)
    counts = np.bincount(members[summed], minlength=size)
    means_ms = np.bincount(members[summed], rr_ms[summed], size) / np.maximum(counts, 1)
    enough = counts >= settings.least_beats

    @cache
    def measure(group: int) -> tuple[Calipers, list[str]]:
        progress(group / size, "Measuring templates")
        return delineate(averages.template(group), means_ms[group], measuring)

    def row(observation_s: float, name: float, group: int) -> dict[str, Any]:
        (calipers, reasons), template = measure(group), averages.template(group)
        zone = (template.times_ms > 80) & (template.times_ms < (calipers.t_end_ms or 400))
        return {
            **{"observation_s": observation_s, "bin": name},
            **{"beats": counts[group], "rr_ms": means_ms[group], **calipers.placed()},
            "qt_sd_ms": qt_spread_ms(averages.singles.get(group, ()), template, calipers),
            "noise_uv": averages.noise_uv(group, zone),
            "reason": "; ".join(reasons),
        }

    rows = [
        row(observation_s, name, group)
        for observation_s, family in groups.families.items()
        for name, group in family.items()
        if enough[group]
    ]
    noisy = np.zeros(len(every.time_s), bool)
    noisy[groups.sinus] = ~averages.clean
    table = []
    for observation_s, family in groups.table.items():
        kept = int(((groups.outcomes[observation_s] == Outcome.AVERAGED) & ~noisy).sum())
        for name in groups.table_bins[np.isfinite(groups.table_bins)].tolist():
            count = counts[family[name]] if name in family else 0
            calipers = measure(family[name])[0] if count >= settings.least_beats else Calipers()
            table.append((observation_s, kept, name, count, calipers.intervals(None)["qt_ms"]))

    chosen = groups.families[settings.observed_s]
    waveforms = {name: averages.template(group) for name, group in chosen.items() if enough[group]}
    outcome = groups.outcomes[settings.observed_s]
    outcome[(outcome == Outcome.AVERAGED) & noisy] = Outcome.NOISE
    small = ~np.isin(groups.bins, list(waveforms))
    outcome[(outcome == Outcome.AVERAGED) & small] = Outcome.SMALL_BIN
    log = {
        "time_s": every.time_s,
        "label": every.label,
        "rr_ms": every.rr_ms.astype(np.float32),
        "mean_rr_ms": every.mean_rr_ms(settings.observation_s).astype(np.float32),
        "bin": np.where(outcome == Outcome.AVERAGED, groups.bins, np.nan).astype(np.float32),
        "outcome": outcome,
    }
    return BinnedPeriod(
        pd.DataFrame(rows, columns=list(TEMPLATE_COLUMNS)).astype(TEMPLATE_COLUMNS),
        waveforms,
        pd.DataFrame(table, columns=list(HYSTERESIS_COLUMNS)).astype(HYSTERESIS_COLUMNS),
        pd.DataFrame(log),
    )
