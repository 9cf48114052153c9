"""Choose strips from the candidates of each window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Ints, Mask
from overread.ecg.beats import RHYTHM_TITLES, UNREADABLE
from overread.ecg.progress import Progress, no_progress, part
from overread.extract.candidates import (
    ADAPTING,
    BARRED,
    BARRED_KINDS,
    NO_SIGNAL,
    STABLE,
    UNSTABLE,
    Candidates,
    assessed,
    candidates_in,
    noise_rows,
    window_samples,
)
from overread.extract.noise import NoiseMap
from overread.extract.settings import BEFORE, LEAST_ERROR, ExtractionSettings
from overread.extract.time_points import TimePoint

VERSION = "4"
"""Changes when the same settings would choose other strips."""
OK = "ok"
FALLBACK, FLAT_LEAD, BY_HAND = "unstable fallback", "flat or loose lead", "picked by hand"
ENDED, NOT_STARTED = "recording ended", "recording not started"
NO_SINUS_RUN, UNSTABLE_RATE, UNREADABLE_SIGNAL = (
    "no sinus run",
    "unstable rate",
    "unreadable signal",
)
UNSETTLED = (UNSTABLE, ADAPTING)
"""The verdicts on which a window may fall back."""
NO_ROOM, PICK_MISFITS = "no room in window", "hand-picked strip no longer fits"


@dataclass(frozen=True)
class Request:
    """What is wanted at one time point."""

    point: TimePoint
    settings: ExtractionSettings
    picks_s: tuple[float, ...] = ()
    """The starts of strips that a person chose."""

    @property
    def fixed_starts_s(self) -> list[float]:
        """One after another from the time point, or up to it where the window lies before."""
        each = self.settings
        pitch_s, first_s = each.duration_s + each.gap_s, self.point.at_s
        if each.placement == BEFORE:
            first_s -= each.replicates * pitch_s - each.gap_s
        return [first_s + number * pitch_s for number in range(each.replicates)]

    @property
    def reach_s(self) -> tuple[float, float]:
        """No strip of this request lies outside."""
        edges_s = list(self.settings.window_about(self.point.at_s))
        if self.settings.fixed:
            edges_s += [self.fixed_starts_s[0], self.fixed_starts_s[-1] + self.settings.duration_s]
        return min(edges_s), max(edges_s)

    def crosses(self, at_s: float | None) -> bool:
        return at_s is not None and self.reach_s[0] < at_s < self.reach_s[1]


@dataclass(frozen=True)
class Strip:
    """A strip that was asked for. One that could not be had has no start, and says why."""

    point: TimePoint
    replicate: int
    status: str
    start_s: float | None = None
    rrs_ms: float | None = None
    rro_ms: float | None = None
    noise_score_uv: float | None = None
    rrh_ms: float | None = None


class _Search:
    """One time point's part in the choosing."""

    def __init__(self, noise: NoiseMap, request: Request) -> None:
        self.noise, self.request = noise, request
        settings, fs = request.settings, noise.recording.fs
        self.length, self.gap = round(settings.duration_s * fs), round(settings.gap_s * fs)
        if settings.fixed:
            first = round(request.fixed_starts_s[0] * fs)
            slots = first + np.arange(settings.replicates) * (self.length + self.gap)
            inside = (slots >= 0) & (slots + self.length <= noise.recording.n_samples)
            self.offered = assessed(noise, slots[inside], settings)
            self.ranked: Ints = np.flatnonzero(self.offered.verdict != BARRED)
        else:
            self.offered = candidates_in(noise, request.point.at_s, settings)
            self.ranked = _ranked(self.offered, settings)
        self.free = np.ones(len(self.offered), bool)
        self.taken: list[tuple[int, str, Candidates, int]] = []
        self.misfits = 0

    @property
    def wanting(self) -> int:
        return self.request.settings.replicates - len(self.taken) - self.misfits

    def clear_of(self, first: Ints, other: "_Search", other_first: int) -> Mask:
        gap = max(self.gap, other.gap)
        after = first >= other_first + other.length + gap
        return after | (first + self.length + gap <= other_first)

    def take_best(self) -> int | None:
        left = self.ranked[self.free[self.ranked]]
        if self.wanting <= 0 or not len(left):
            return None
        best, offered, status = int(left[0]), self.offered, OK
        if not self.request.settings.fixed:
            status = FLAT_LEAD if offered.flat_leads[best] else OK
            status = FALLBACK if offered.verdict[best] in UNSETTLED else status
        self.taken.append((first := int(offered.first[best]), status, offered, best))
        return first

    def take_pick(self, start_s: float, near: Sequence["_Search"]) -> int | None:
        """A pick overrules the scores, but not the window, the spacing or `BARRED_KINDS`."""
        settings = self.request.settings
        first = np.array([round(start_s * self.noise.recording.fs)])
        low, high = window_samples(self.noise, self.request.point.at_s, settings)
        clear = (self.clear_of(first, each, taken[0])[0] for each in near for taken in each.taken)
        if not (low <= first[0] <= high - self.length and all(clear)):
            self.misfits += 1
            return None
        picked = assessed(self.noise, first, settings)
        if picked.verdict[0] == BARRED:
            self.misfits += 1
            return None
        self.taken.append((int(first[0]), BY_HAND, picked, 0))
        return int(first[0])

    def strips(self) -> list[Strip]:
        point, strips = self.request.point, list[Strip]()
        for _, status, source, at in sorted(self.taken, key=lambda taken: taken[0]):
            columns = (source.start_s, source.rrs_ms, source.rro_ms, source.noise_uv, source.rrh_ms)
            values = [float(each[at]) if np.isfinite(each[at]) else None for each in columns]
            strips.append(Strip(point, len(strips) + 1, status, *values))
        lacks = [PICK_MISFITS] * self.misfits
        wanting = max(self.wanting, 0)
        if self.request.settings.fixed:
            barred_s = self.offered.start_s[self.offered.verdict == BARRED][:wanting].tolist()
            duration_s = self.request.settings.duration_s
            lacks += [self._barred_by(at_s, at_s + duration_s) for at_s in barred_s]
            wanting -= len(barred_s)
        lacks += [self._lack()] * wanting if wanting else []
        return strips + [Strip(point, n, lack) for n, lack in enumerate(lacks, len(strips) + 1)]

    def _barred_by(self, start_s: float, end_s: float) -> str:
        """The gravest of `BARRED_KINDS` in the span, as a status; empty where there is none."""
        span_s = np.array([start_s]), np.array([end_s + 1 / self.noise.recording.fs])
        kinds = (kind for kind in BARRED_KINDS if self.noise.beats.overlaps(*span_s, [kind])[0])
        return next((f"in {RHYTHM_TITLES[kind]}" for kind in kinds), "")

    def _lack(self) -> str:
        """What stands in the way of one more strip."""
        request, recording = self.request, self.noise.recording
        low_s, high_s = request.reach_s
        verdicts = self.offered.verdict[self.free]
        if request.settings.fixed:
            if len(self.offered) == request.settings.replicates:
                return NO_ROOM
            return NOT_STARTED if request.fixed_starts_s[0] < 0 else ENDED
        if np.isin(verdicts, UNSETTLED).any():
            return UNSTABLE_RATE
        mostly_barred = not len(verdicts) or np.mean(verdicts == BARRED) > 0.5
        if mostly_barred and (status := self._barred_by(low_s, high_s)):
            return status
        if len(verdicts):
            return UNREADABLE_SIGNAL if np.mean(verdicts == NO_SIGNAL) > 0.5 else NO_SINUS_RUN
        low, high = window_samples(self.noise, request.point.at_s, request.settings)
        if high - low >= self.length:
            beats, span_s = self.noise.beats, np.array([[low], [high]]) / recording.fs
            if beats.overlaps(span_s[0], span_s[1], [UNREADABLE])[0]:
                return UNREADABLE_SIGNAL
            if "N" not in beats.label[slice(*np.searchsorted(beats.sample, [low, high]))]:
                return NO_SINUS_RUN
        return ENDED if high_s > recording.duration_s else NOT_STARTED if low_s < 0 else NO_ROOM


def _ranked(offered: Candidates, settings: ExtractionSettings) -> Ints:
    """Best first. A flat lead is quiet, so strips with fewer of them come first."""
    stable = offered.verdict == STABLE
    score = offered.error_ms
    if settings.rule != LEAST_ERROR:
        score = np.where(stable, offered.noise_uv, np.abs(offered.rrs_ms - offered.rro_ms))
    order = np.lexsort((np.nan_to_num(score, nan=np.inf), offered.flat_leads, ~stable))
    allowed = stable | (settings.fallback & np.isin(offered.verdict, UNSETTLED))
    ranked: Ints = order[allowed[order]]
    return ranked


def _neighbours(requests: Sequence[Request]) -> list[list[int]]:
    """For each request, those whose strips could come too near its own, itself included."""
    low_s, high_s = np.array([each.reach_s for each in requests]).reshape(-1, 2).T
    room_s = 1 + max((each.settings.gap_s for each in requests), default=0)
    return [
        np.flatnonzero((low_s < high + room_s) & (high_s > low - room_s)).tolist()
        for low, high in zip(low_s, high_s, strict=True)
    ]


def entangled(requests: Sequence[Request], number: int) -> list[Request]:
    """All that can sway the strips of this one: choosing for these alone gives the same."""
    neighbours, found, new = _neighbours(requests), {number}, {number}
    while new:
        new = {other for each in new for other in neighbours[each]} - found
        found |= new
    return [requests[each] for each in sorted(found)]


def choose_strips(
    noise: NoiseMap, requests: Sequence[Request], progress: Progress = no_progress
) -> list[Strip]:
    """A strip for each time point and replicate, in that order.

    Hand picks come first. Then the time points take turns, earliest first, so that where windows
    overlap each has one strip before any has two.
    """
    searches = []
    for done, request in enumerate(requests):
        own = part(progress, done / len(requests), (done + 1) / len(requests))
        own(0, "Choosing strips")
        if not request.settings.fixed:
            rows, _ = noise_rows(noise.recording.leads, request.settings)
            noise.prepare(*request.reach_s, rows, own)
        searches.append(_Search(noise, request))
    near = [[searches[other] for other in each] for each in _neighbours(requests)]
    turns = sorted(zip(searches, near, strict=True), key=lambda turn: turn[0].request.point.at_s)

    def claim(first: int | None, search: _Search, others: Sequence[_Search]) -> None:
        if first is not None:
            for other in others:
                other.free &= other.clear_of(other.offered.first, search, first)

    for search, others in turns:
        for start_s in search.request.picks_s:
            claim(search.take_pick(start_s, others), search, others)
    for _ in range(max((search.wanting for search in searches), default=0)):
        for search, others in turns:
            claim(search.take_best(), search, others)
    return [strip for search in searches for strip in search.strips()]
