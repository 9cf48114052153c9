"""Single beats as they were recorded: their cycles, their calipers, and the best three in a row."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from overread.ecg.arrays import Floats, Labels
from overread.ecg.calipers import Calipers
from overread.ecg.filters import bridged, gaussian
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.ecg.turns import Turns
from overread.measure.averaging import BEFORE_MS, MEDIAN_FS, MEDIAN_OFFSETS_MS, cut
from overread.measure.baseline import baseline, isoelectric_ms
from overread.measure.consecutive import RUN
from overread.measure.delineation import EDGE_MS, delineate
from overread.measure.in_turn import without_wander
from overread.measure.mains import hum
from overread.measure.selection import preceding_rr_ms
from overread.measure.settings import MeasurementSettings

LEVEL_BEFORE_QRS_MS = np.arange(-25.0, -4.0, 2.0)
"""Where single beats are levelled: 20 ms of the PR segment, one cycle of 50 Hz mains."""
USUAL_QRS_ONSET_MS = -50.0
PEAK_REACH_S = 0.06
"""A click this near a QRS complex means it."""
_COMPARED_MS = np.arange(-100.0, 450.0, 4.0)
"""About the fiducial point: the QRS complex and the T wave."""
_ST_T_FROM_MS = 100.0
_SMOOTHING_STEPS = 2
_LABELS_BY_PREFERENCE = ("N", "NS", "Q", "NSVFQ")


def raw_beat(strip: Recording, time_s: float, lead: str, onset_ms: float | None) -> MedianBeat:
    """One lead about a fiducial point, on the median's clock, with zero at its PR segment."""
    at_s = time_s + MEDIAN_OFFSETS_MS / 1000
    offsets_ms = MEDIAN_OFFSETS_MS[(at_s >= 0) & (at_s < strip.duration_s)]
    signal_uv, times_s = strip.read(rows=[strip.leads.index(lead)]), np.array([time_s])
    level_ms = (USUAL_QRS_ONSET_MS if onset_ms is None else onset_ms) + LEVEL_BEFORE_QRS_MS
    level_uv = cut(bridged(signal_uv), strip.fs, times_s, level_ms).mean()
    beat_uv = cut(signal_uv, strip.fs, times_s, offsets_ms)[:, 0] - level_uv
    return MedianBeat(beat_uv, (lead,), MEDIAN_FS, float(offsets_ms[0]))


def nearest_peak_s(strip: Recording, time_s: float, lead: str) -> float:
    """Where the lead is farthest from its level, near this time."""
    first = round((time_s - 3 * PEAK_REACH_S) * strip.fs)
    stop = round((time_s + 3 * PEAK_REACH_S) * strip.fs)
    around_uv = strip.read(first, stop, [strip.leads.index(lead)])[0]
    times_s = np.arange(first, stop) / strip.fs
    near = (np.abs(times_s - time_s) <= PEAK_REACH_S) & np.isfinite(around_uv)
    if not near.any() or not np.ptp(around_uv[near]):
        return time_s
    return float(times_s[near][np.abs(around_uv[near] - np.nanmedian(around_uv)).argmax()])


@dataclass(frozen=True)
class Run:
    """Consecutive beats in one lead."""

    beats: tuple[int, ...]
    noise_to_t: float


@dataclass(frozen=True, eq=False)
class RawBeats:
    """A strip's beats, for the machine to mark one by one. What is left out is NaN in `strip`."""

    strip: Recording
    times_s: Floats
    labels: Labels
    turns: Turns | None = None
    """Where leads were recorded in turn."""

    @cached_property
    def cycles_ms(self) -> Floats:
        gaps_s = np.flatnonzero(np.isnan(self.strip.read()).all(axis=0)) / self.strip.fs
        return preceding_rr_ms(self.times_s, self.labels, gaps_s)

    def rr_ms(self, beat: int) -> float | None:
        return None if math.isnan(self.cycles_ms[beat]) else float(self.cycles_ms[beat])

    @cached_property
    def _clean_uv(self) -> Floats:
        """Without wander and mains hum, as the machine's own beats are."""
        signal_uv, fs = bridged(self.strip.read()), self.strip.fs
        real_s = self.times_s[self.labels != "X"]
        narrow_s = self.times_s[np.isin(self.labels, ("N", "S"))]
        knots_s = narrow_s if len(narrow_s) >= RUN else real_s
        if self.turns:
            return bridged(without_wander(self.strip, self.turns, knots_s, real_s)[0])
        knots_s = knots_s + isoelectric_ms(signal_uv, fs, knots_s) / 1000
        level_uv = signal_uv - baseline(signal_uv, fs, knots_s)
        clean_uv: Floats = level_uv - hum(level_uv, fs, real_s)
        return clean_uv

    def calipers(self, beat: int, settings: MeasurementSettings, leads: Sequence[str]) -> Calipers:
        """In the settings' lead, judged with `leads` beside it. None lies where no sample is."""
        rows = [self.strip.leads.index(lead) for lead in leads]
        fs, times_s = self.strip.fs, self.times_s[[beat]]
        signal_uv = cut(self._clean_uv[rows], fs, times_s, MEDIAN_OFFSETS_MS)[:, 0]
        single = MedianBeat(signal_uv, tuple(leads), MEDIAN_FS, -BEFORE_MS)
        calipers, _ = delineate(single, self.rr_ms(beat), settings)
        is_cut = not self.in_its_turn(beat, settings.lead, (calipers.t_end_ms or 0) + EDGE_MS)
        if is_cut or self.reaches_next_beat(calipers, beat):
            calipers = replace(calipers, t_peak_ms=None, t_end_ms=None)
        return self.where_recorded(calipers, beat, settings.lead)

    def in_its_turn(self, beat: int, lead: str, after_ms: float = 0) -> bool:
        """False where other leads were being recorded, this long after the beat's mark."""
        sample = (self.times_s[beat] + after_ms / 1000) * self.strip.fs
        return not (self.turns and self.turns.is_waiting(lead, sample))

    def reaches_next_beat(self, calipers: Calipers, beat: int) -> bool:
        """Whether T end lies in or beyond the next QRS complex."""
        later = self.run_from(beat + 1)
        if not later or calipers.t_end_ms is None:
            return False
        to_next_ms = 1000 * float(self.times_s[later[0]] - self.times_s[beat])
        return calipers.t_end_ms > to_next_ms + (calipers.qrs_onset_ms or 0)

    def where_recorded(self, calipers: Calipers, beat: int, lead: str) -> Calipers:
        """Less those that fall in a gap or beyond the strip."""
        row, absent = self.strip.leads.index(lead), dict[str, None]()
        for name, at_ms in calipers.placed().items():
            sample = round((self.times_s[beat] + at_ms / 1000) * self.strip.fs)
            if np.isnan(self.strip.read(sample, sample + 1, [row])).all():
                absent[name] = None
        return replace(calipers, **absent)

    def run_from(self, first: int) -> tuple[int, ...]:
        """This beat and those after it, up to three. Artefacts are passed over."""
        later = np.flatnonzero(self.labels != "X")
        return tuple(later[later >= first][:RUN].tolist())

    def best_run(self, lead: str, avoided: Collection[int] = ()) -> Run | None:
        """The three that are most alike, of those that each have an RR and a whole T wave.

        Normal beats after a normal beat come first.
        """
        real = np.flatnonzero(self.labels != "X")
        if len(real) <= RUN:
            return None
        row, fs = self.strip.leads.index(lead), self.strip.fs
        beats_uv = self._compared_uv(lead)
        recorded_uv = cut(self.strip.read(rows=[row]), fs, self.times_s, _COMPARED_MS)[0]
        whole = np.isfinite(recorded_uv).all(axis=1) & np.isfinite(self.cycles_ms)
        whole &= self.times_s + _COMPARED_MS[-1] / 1000 < self.strip.duration_s
        whole[list(avoided)] = False
        with_leader = np.lib.stride_tricks.sliding_window_view(real, RUN + 1)
        with_leader = with_leader[whole[with_leader[:, 1:]].all(axis=1)]
        for labels in _LABELS_BY_PREFERENCE:
            runs = with_leader[np.isin(self.labels[with_leader], list(labels)).all(axis=1), 1:]
            if len(runs):
                best = min(runs, key=lambda run: _unlikeness(beats_uv[run]))
                return Run(tuple(best.tolist()), self.noise_to_t(best.tolist(), lead))
        return None

    def _compared_uv(self, lead: str) -> Floats:
        clean_uv = self._clean_uv[[self.strip.leads.index(lead)]]
        beats_uv = cut(clean_uv, self.strip.fs, self.times_s, _COMPARED_MS)[0]
        smooth_uv: Floats = gaussian(beats_uv, _SMOOTHING_STEPS)
        return smooth_uv

    def noise_to_t(self, beats: Sequence[int], lead: str) -> float:
        """How far their ST-T waves differ from each other, over the span of their mean."""
        return _unlikeness(self._compared_uv(lead)[list(beats)][:, _COMPARED_MS >= _ST_T_FROM_MS])


def _unlikeness(beats_uv: Floats) -> float:
    """Relative, or a dead stretch would be the quietest."""
    beats_uv = beats_uv - beats_uv.mean(axis=1, keepdims=True)
    mean_uv = beats_uv.mean(axis=0)
    return float(((beats_uv - mean_uv).std() + 1) / (np.ptp(mean_uv) + 1e-3))
