"""Every strip that a window offers, with its two scores (Badilini, Vaglio and Sarapa 2009)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats, Ints, Labels, Mask
from overread.ecg.beats import AF, ASYSTOLE, FLUTTER, UNREADABLE, VF, VT, Beats
from overread.ecg.errors import SettingsError
from overread.ecg.leads import independent, standard_name
from overread.extract.expected_error import expected_error_ms, sum_of_leads
from overread.extract.memory import (
    LEAST_OBSERVED_SHARE,
    MEMORY_S,
    Cycles,
    hysteresis_rr_ms,
    known_cycles,
)
from overread.extract.noise import NoiseMap
from overread.extract.settings import GLOBAL, HF, LEAST_ERROR, LF, ExtractionSettings

STABLE, UNSTABLE, ECTOPIC, IN_AF, NO_SIGNAL = "stable", "unstable", "not sinus", "AF", "unreadable"
BARRED = "arrhythmia"
ADAPTING = "QT still adapting"
BARRED_KINDS = (VF, VT, ASYSTOLE, FLUTTER)
"""No strip comes from these episodes, even at a fixed time or by a person's pick."""
LEAD_IN_S = 0.35
"""A strip starts this long before its first beat, to hold that beat's P wave."""
EDGE_S = 0.1
"""A beat this near a strip has part of its QRS in it."""
PAUSE_SHARE_OF_RRS = 1.6
"""A longer wait is a pause or a missed beat; breathing alone does not stretch RR so far."""
EARLY_SHARE, SURE = 0.9, 0.9
"""A beat whose RR is this share of both its neighbours' is sinus only if its label is this sure."""
LIMITS_OVER_MEMORY = 1.5
"""RRs may lie this many thresholds from the hysteresis RR, which looks that much farther back."""


@dataclass(frozen=True, eq=False)
class Candidates:
    """Arrays with an item a candidate, in time order."""

    first: Ints
    """The strip's first sample."""
    start_s: Floats
    rrs_ms: Floats
    rro_ms: Floats
    rrh_ms: Floats
    """The RR that QT has adapted to: earlier cycles, weighted over QT's memory."""
    limit_ms: Floats
    """How far RRs may lie from RRo."""
    noise_uv: Floats
    error_ms: Floats
    """The error to expect of its QTcF, which ranks it under LEAST_ERROR."""
    flat_leads: Ints
    verdict: Labels
    """STABLE, or why it is rejected."""

    def __len__(self) -> int:
        return len(self.first)


def noise_rows(leads: Sequence[str], settings: ExtractionSettings) -> tuple[list[int], list[int]]:
    """The rows of the leads watched for gaps and flat lines, and of those whose noise counts."""
    named = [standard_name(lead).casefold() for lead in settings.noise_leads]
    counted = [row for row, lead in enumerate(leads) if lead.casefold() in named]
    if lacking := sorted(set(named) - {lead.casefold() for lead in leads}):
        raise SettingsError(
            f"has no lead {settings.noise_leads[named.index(lacking[0])]} to score noise in",
            remedy=f"Choose noise leads from {', '.join(leads)}.",
        )
    return sorted({*independent(leads), *counted}), counted or independent(leads)


def candidates_in(noise: NoiseMap, point_s: float, settings: ExtractionSettings) -> Candidates:
    """The strips that could stand for a time point, with their RR (ms), noise (µV) and verdict.

    Each beat starts one, if it then lies wholly in the window and in the recording.
    """
    beats, fs = noise.beats, noise.recording.fs
    low, high = window_samples(noise, point_s, settings)
    lead_in, length = round(LEAD_IN_S * fs), round(settings.duration_s * fs)
    reach = np.searchsorted(beats.sample, [low + lead_in, high - length + lead_in + 1])
    first_beats = beats.select(slice(*reach))
    return assessed(noise, first_beats.sample[first_beats.label != "X"] - lead_in, settings)


def window_samples(noise: NoiseMap, point_s: float, settings: ExtractionSettings) -> list[int]:
    """The part of the window that was recorded: its first sample and its stop."""
    low_s, high_s = settings.window_about(point_s)
    fs, count = noise.recording.fs, noise.recording.n_samples
    return [min(max(int(edge), 0), count) for edge in (np.ceil(low_s * fs), np.floor(high_s * fs))]


def assessed(noise: NoiseMap, first: Ints, settings: ExtractionSettings) -> Candidates:
    """The strips that begin at these samples, which must rise and lie in the recording."""
    watched, counted = noise_rows(noise.recording.leads, settings)
    fs = noise.recording.fs
    start_s, stop = first / fs, first + round(settings.duration_s * fs)
    if not len(first):
        none = start_s
        return Candidates(first, none, none, none, none, none, none, none, first, np.array([], str))
    margin = (max(settings.observation_s, settings.duration_s + MEMORY_S) + 1) * fs
    low, high = np.searchsorted(noise.beats.sample, [stop[0] - round(margin), stop[-1] + round(fs)])
    # Two beats more each side, so that the outermost are judged with their neighbours.
    beats = noise.beats.select(slice(max(low - 2, 0), high + 2))

    cycles = known_cycles(beats)
    rrs_ms, _ = mean_rr(cycles, first, stop)
    rro_ms, observed_s = mean_rr(cycles, stop - round(settings.observation_s * fs), stop)
    rro_ms[observed_s < LEAST_OBSERVED_SHARE * settings.observation_s] = np.nan
    rrh_ms = hysteresis_rr_ms(cycles, (first + stop) // 2)
    limit_ms = np.full(len(first), settings.stability_ms, float)
    if settings.stability_percent:
        limit_ms = rro_ms * settings.stability_percent / 100

    spans = noise.over(start_s, settings.duration_s, watched)
    by_lead = {GLOBAL: spans.global_uv, HF: spans.hf_uv, LF: spans.lf_uv}.get(
        settings.noise, spans.lf_uv + settings.hf_weight * spans.hf_uv
    )
    live = ~spans.flat & np.isin(watched, counted)[:, None]
    total_uv = sum_of_leads(by_lead, live)
    noise_uv = np.where(live.any(axis=0), total_uv / live.sum(axis=0).clip(1), np.nan)
    known_rrh_ms = np.where(np.isnan(rrh_ms), rro_ms, rrh_ms)
    early = _most_prematurity(beats, first, stop)
    error_ms = expected_error_ms(spans, live, settings.duration_s, rrs_ms, known_rrh_ms, early)
    lagging = np.abs(rrs_ms - rrh_ms) > LIMITS_OVER_MEMORY * limit_ms

    unreadable = beats.overlaps(start_s, stop / fs, [UNREADABLE])
    causes = {
        BARRED: beats.overlaps(start_s, stop / fs, BARRED_KINDS),
        NO_SIGNAL: unreadable | spans.gap.any(axis=0) | np.isnan(noise_uv),
        IN_AF: beats.overlaps(start_s, stop / fs, [AF]),
        ECTOPIC: ~sinus_run(beats, first, stop, rrs_ms),
        UNSTABLE: ~(np.abs(rrs_ms - rro_ms) <= limit_ms),
        ADAPTING: lagging & (settings.rule == LEAST_ERROR),
    }
    verdict = np.select(list(causes.values()), list(causes), STABLE)
    flat_leads = spans.flat.sum(axis=0)
    return Candidates(
        first, start_s, rrs_ms, rro_ms, rrh_ms, limit_ms, noise_uv, error_ms, flat_leads, verdict
    )


def mean_rr(cycles: Cycles, first: Ints, stop: Ints) -> tuple[Floats, Floats]:
    """The mean of the known intervals wholly inside each span (ms), and their sum (s)."""
    at, known, fs = cycles
    lengths = np.diff(at)
    sums, counts = np.r_[0, np.cumsum(lengths * known)], np.r_[0, np.cumsum(known)]
    low = np.searchsorted(at, first).clip(max=len(lengths))
    high = np.maximum(np.searchsorted(at, stop) - 1, low)
    total_s, count = (sums[high] - sums[low]) / fs, counts[high] - counts[low]
    return np.where(count > 0, 1000 * total_s / count.clip(1), np.nan), total_s


def _share_of_neighbours(at: Ints) -> Floats:
    """For each beat, its RR over the shorter of the one before and the one after; 1 at the ends."""
    cycles, share = np.diff(at), np.ones(len(at))
    share[2:-1] = cycles[1:-1] / np.minimum(cycles[:-2], cycles[2:]).clip(1)
    return share


def _most_prematurity(beats: Beats, first: Ints, stop: Ints) -> Floats:
    """In each span, by what share its earliest beat's RR is shorter than both its neighbours'."""
    low, high = np.searchsorted(beats.sample, first), np.searchsorted(beats.sample, stop)
    prematurity = np.r_[1 - _share_of_neighbours(beats.sample), 0]
    places = low[:, None] + np.arange((high - low).max())
    most: Floats = prematurity[np.where(places < high[:, None], places, -1)].max(axis=1, initial=0)
    return most


def sinus_run(beats: Beats, first: Ints, stop: Ints, rrs_ms: Floats) -> Mask:
    """Whether each span holds only sinus beats, and no pause."""
    edge, at = round(EDGE_S * beats.fs), beats.sample
    early = _share_of_neighbours(at) < EARLY_SHARE
    others = at[(beats.label != "N") | (early & (beats.confidence < SURE))]
    pure = np.searchsorted(others, first - edge) == np.searchsorted(others, stop + edge)
    if not len(at):
        return np.zeros(len(first), bool)
    low, high = np.searchsorted(at, first), np.searchsorted(at, stop)
    inside = at.take(low[:, None] + np.arange((high - low).max()), mode="clip")
    marks = np.column_stack([first, inside.clip(first[:, None], stop[:, None]), stop])
    longest_ms = 1000 * np.diff(marks).max(axis=1) / beats.fs
    run: Mask = pure & (longest_ms <= PAUSE_SHARE_OF_RRS * rrs_ms)
    return run
