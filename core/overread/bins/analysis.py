"""Bin and measure one period of one recording."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from overread.bins.averaging import NO_GROUP, Averages, average
from overread.bins.jitter import found_again, typical_qrs
from overread.bins.selection import Candidates, Outcome, candidates
from overread.bins.series import LONGEST_SMOOTHED_S
from overread.bins.settings import BY_RR, BinSettings
from overread.bins.spread import qt_spread_ms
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
HYSTERESIS_PERIODS_S = (0.0, 10.0, 20.0, 30.0, 60.0)
HYSTERESIS_STEP_MS = 50.0
"""Both as in table I of Badilini and Maison-Blanche."""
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


class NothingToAverage(Exception):
    """A result, not an error: it says why a period has no templates."""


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


class _Groups:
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
        found = found_again(recording, time_s[normal], qrs, part(progress, 0, 0.2))
        found_s[normal], alike[normal] = found
    # Two marks on one QRS may have changed places.
    found_s = np.maximum.accumulate(found_s)
    every = candidates(beats, found_s, alike, settings).between(start_s, end_s)
    groups = _Groups(every, start_s, settings)
    averages = average(
        recording,
        qrs,
        every.time_s[groups.sinus],
        found_s[normal & alike] + qrs.isoelectric_s,
        groups.groupings,
        settings.noise_limit_uv,
        part(progress, 0.2, 0.7),
    )
    return _measured(every, groups, averages, settings, measuring, part(progress, 0.7, 1))


def _measured(
    every: Candidates,
    groups: _Groups,
    averages: Averages,
    settings: BinSettings,
    measuring: MeasurementSettings,
    progress: Progress,
) -> BinnedPeriod:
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
