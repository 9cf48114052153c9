"""Optimum-window extraction (Badilini, Vaglio and Sarapa 2009)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.beats import Beats
from overread.ecg.filters import bridged
from overread.ecg.leads import independent
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.extract.settings import ExtractionSettings
from overread.measure.averaging import median_beat
from overread.measure.noise import residual

OK = "ok"
LEAD_IN_S = 0.35
"""A strip starts this long before its first beat, to hold that beat's P wave."""


@dataclass(frozen=True)
class Strip:
    """A strip that was asked for. One that could not be had has no start, and says why."""

    time_point_s: float
    replicate: int
    status: str
    start_s: float | None = None
    rrs_ms: float | None = None
    rro_ms: float | None = None


def extract_strips(
    recording: Recording,
    beats: Beats,
    points_s: Sequence[float],
    settings: ExtractionSettings,
    progress: Progress = no_progress,
) -> list[Strip]:
    """A strip for each time point and replicate, in that order."""
    strips: list[Strip] = []
    taken: list[float] = []
    pitch_s = settings.duration_s + settings.gap_s
    for number, point_s in enumerate(points_s):
        progress(number / len(points_s), "Extracting strips")
        starts, lack = _ranked(recording, beats, point_s, settings)
        chosen: list[float] = []
        for start_s in starts.tolist():
            free = all(abs(start_s - other) >= pitch_s - 1e-6 for other in taken + chosen)
            if free and len(chosen) < settings.replicates:
                chosen.append(start_s)
        taken += chosen
        for replicate, start_s in enumerate(sorted(chosen), 1):
            rates = [float(rr[0]) for rr in _rates(beats, np.array([start_s]), settings)]
            strips.append(Strip(point_s, replicate, OK, start_s, *rates))
        strips += [Strip(point_s, n + 1, lack) for n in range(len(chosen), settings.replicates)]
    return strips


def _rates(beats: Beats, starts_s: Floats, settings: ExtractionSettings) -> list[Floats]:
    """RRs and RRo of the strips that start at these times."""
    times = np.r_[beats.time_s, np.inf]
    ends_s = starts_s + settings.duration_s
    last = np.searchsorted(times, ends_s) - 1
    firsts = [
        np.searchsorted(times, since) for since in (starts_s, ends_s - settings.observation_s)
    ]
    with np.errstate(invalid="ignore", divide="ignore"):
        return [1000 * (times[last] - times[first]) / (last - first) for first in firsts]


def _ranked(
    recording: Recording, beats: Beats, point_s: float, settings: ExtractionSettings
) -> tuple[Floats, str]:
    """The admissible starts, best first, and the reason to give if they are too few."""
    length_s = settings.duration_s
    if settings.fixed:
        starts = point_s + np.arange(settings.replicates) * (length_s + settings.gap_s)
        inside = (starts >= 0) & (starts + length_s <= recording.duration_s)
        return starts[inside], "recording ended"
    low_s = max(point_s - settings.window_s / 2, 0)
    high_s = min(point_s + settings.window_s / 2, recording.duration_s)
    if high_s - low_s < length_s:
        return np.empty(0), "recording ended"
    times = beats.time_s
    starts = times[(times - LEAD_IN_S >= low_s) & (times - LEAD_IN_S + length_s <= high_s)]
    starts = starts - LEAD_IN_S
    others = times[beats.label != "N"]
    starts = starts[np.searchsorted(others, starts) == np.searchsorted(others, starts + length_s)]
    if not len(starts):
        return starts, "no sinus run"
    rrs_ms, rro_ms = _rates(beats, starts, settings)
    starts = starts[np.abs(rrs_ms - rro_ms) <= settings.stability_ms]
    window, fs = recording.strip(low_s, high_s - low_s), recording.fs
    signal = bridged(window.read(rows=independent(window.leads)))
    inside_s = beats.in_strip(low_s, high_s - low_s).time_s
    left = residual(signal, fs, median_beat(signal, fs, (), inside_s), inside_s)
    firsts, length = np.rint((starts - low_s) * fs).astype(int), round(length_s * fs)
    noise_uv = [left[:, first : first + length].std(axis=1).mean() for first in firsts]
    return starts[np.argsort(noise_uv)], "unstable rate"
