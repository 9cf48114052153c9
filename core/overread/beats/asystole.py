"""Tell a heart that has stopped from a recorder that has come off.

An electrode that comes off makes an artefact, and then hum, hiss or a flat line. When the heart
stops, the complexes cease and all else stays as it was.
"""

from typing import NamedTuple

import numpy as np

from overread.beats.channels import CELL, FLAT_UV, slope_envelope
from overread.beats.filter import low_pass
from overread.beats.pacing import remove_spikes
from overread.beats.resample import FS, bridge, resampled, step_of
from overread.ecg.arrays import Floats, Mask, runs
from overread.ecg.beats import (
    AFTER_LAST_BEAT_S,
    ASYSTOLE,
    BEFORE_FIRST_BEAT_S,
    UNREADABLE,
    VF,
    Beats,
    Episode,
)
from overread.ecg.leads import independent
from overread.ecg.recording import Recording

SHORTEST_S = 4.0
"""Without a beat. The usual default of bedside monitors."""
LONGEST_AT_START_S = 10.0
"""A longer silence before the first beat is a recorder that was started before it was put on."""
SHORTEST_BEFORE_NOISE_S = 30.0
"""Where noise follows and no beat ever does, a shorter silence is a recorder being taken off."""
T_WAVE_S, P_WAVE_S = 0.6, 0.2
"""After a beat and before one. These are no part of the silence."""
REFERENCE_CELLS = 8
"""Of the rhythm beside a silence, with which it is compared."""
MOST_SLOPE, MOST_WANDER, MOST_HISS = 0.35, 1.5, 2.0
"""Of a quiet cell, as multiples of the rhythm's."""
P_SLOPE_UV, BREATHING_UV, FAINT_HISS_UV = 30.0, 100.0, 10.0
"""A cell within these is quiet, however small or clean the rhythm was."""
DISTURBED_CELLS = 3
"""This many in a row end an asystole. As many must be quiet at its start."""
NEAR_S = 2.0
"""An asystole that comes this near to a beat, or to an end of the recording, reaches it."""
MAY_BE_A_BEAT = 2.0
"""Times the slope of a quiet cell. An escape beat that was missed must not lie in an asystole."""
RHYTHM_BEATS, RHYTHM_S = 4, 20.0
"""An asystole must follow this many beats within this time, or VF, or another asystole."""
CHUNK_CELLS = 120
"""Read at a time."""


class _Cells(NamedTuple):
    """Each as (lead, cell), and NaN where the lead is flat or missing."""

    slope_uv: Floats
    wander_uv: Floats
    """From the last cell's baseline to this one's."""
    hiss_uv: Floats
    """What the low-pass takes out, mains included."""


def _cells(recording: Recording, first: int, count: int) -> _Cells:
    """From analysis sample `first` on."""
    signal = resampled(recording, independent(recording.leads), first, first + count * CELL)
    shape = (len(signal), count, -1)
    absent = ~(np.ptp(signal.reshape(shape), axis=2) > FLAT_UV)
    remove_spikes(bridge(signal, np.isnan(signal)))
    smooth = low_pass(signal)
    baseline_uv = np.median(smooth.reshape(shape), axis=2)
    measures = (
        slope_envelope(smooth)[1].reshape(shape).max(axis=2),
        np.abs(np.diff(baseline_uv, prepend=baseline_uv[:, :1])),
        np.median(np.abs(signal - smooth).reshape(shape), axis=2),
    )
    return _Cells(*(np.where(absent, np.nan, each) for each in measures))


def _limits(rhythm: _Cells) -> Floats:
    """(measure, lead, 1): the most of a quiet cell. NaN for a lead that was not in use."""
    slope_uv, wander_uv = (_second_largest(each) for each in (rhythm.slope_uv, rhythm.wander_uv))
    hiss_uv = np.fmin.reduce(rhythm.hiss_uv, axis=1)
    limits = (
        np.maximum(MOST_SLOPE * slope_uv, P_SLOPE_UV),
        np.maximum(MOST_WANDER * wander_uv, BREATHING_UV),
        np.maximum(MOST_HISS * hiss_uv, FAINT_HISS_UV),
    )
    return np.array(limits)[..., None]


def _second_largest(by_cell: Floats) -> Floats:
    """Of each lead, since the largest may be an artefact. That is taken if the next is no beat."""
    largest, second = -np.sort(-by_cell, axis=1)[:, :2].T
    chosen: Floats = np.where(second > largest / 4, second, largest)
    return chosen


def _verdicts(cells: _Cells, limits: Floats) -> tuple[Mask, Mask]:
    """The cells that are quiet in most leads, and those that may hold a complex in half."""
    half = np.isfinite(limits[0]).sum() / 2
    quiet = (np.array(cells) < limits).all(axis=0)
    steep = cells.slope_uv > limits[0] * MAY_BE_A_BEAT
    return quiet.sum(axis=0) > half, steep.sum(axis=0) >= half


def _silent_cells(recording: Recording, first: int, count: int, limits: Floats) -> Mask:
    """Of `count` cells from sample `first`, as far as the signal is not disturbed for long."""
    quiet, steep = _verdicts(_cells(recording, first, DISTURBED_CELLS), limits)
    if not quiet.all():
        return np.zeros(0, bool)
    while True:
        disturbed = runs(~quiet)
        lasting = disturbed[np.diff(disturbed)[:, 0] >= DISTURBED_CELLS]
        if len(lasting) or len(quiet) >= count:
            return ~steep[: lasting[0, 0] if len(lasting) else count]
        cells = _cells(recording, first + len(quiet) * CELL, min(CHUNK_CELLS, count - len(quiet)))
        quiet, steep = np.hstack([(quiet, steep), _verdicts(cells, limits)])


def _silent_spans_s(recording: Recording, start_s: float, end_s: float) -> Floats:
    """Within a gap, as rows of (start, end). A gap from the recording's start has no beat there."""
    rate = recording.fs / float(step_of(recording.fs))
    if start_s > 0:
        reference = round((start_s + P_WAVE_S) * rate) - REFERENCE_CELLS * CELL
        first = round((start_s + T_WAVE_S) * rate)
    else:
        reference, first = round((end_s - P_WAVE_S) * rate), round(P_WAVE_S * FS)
    count = int((end_s - P_WAVE_S) * rate - first) // CELL
    limits = _limits(_cells(recording, reference, REFERENCE_CELLS))
    return (first + CELL * runs(_silent_cells(recording, first, count, limits))) / rate


def _gaps_s(beats: Beats, vf_s: Floats, duration_s: float) -> list[list[float]]:
    """The long spans without a beat or VF."""
    time_s = beats.time_s[beats.label != "X"]
    starts_s = np.sort(np.concatenate([[0], time_s, vf_s[:, 1]]))
    ends_s = np.sort(np.concatenate([time_s, vf_s[:, 0], [duration_s]]))
    spans_s = np.array([starts_s, ends_s]).T
    gaps: list[list[float]] = spans_s[ends_s - starts_s >= SHORTEST_S].tolist()
    return gaps


def _beside_a_rhythm(beats: Beats, start_s: float, end_s: float, duration_s: float) -> bool:
    """A few complexes alone may be the clicks of a recorder that is off the patient."""
    if start_s == 0:
        return end_s < min(LONGEST_AT_START_S, duration_s)
    first, last = np.searchsorted(beats.sample, np.array([start_s - RHYTHM_S, start_s]) * beats.fs)
    return bool(last - first >= RHYTHM_BEATS) or duration_s < RHYTHM_S


def silences(recording: Recording, beats: Beats, standstill_s: Floats) -> list[Episode]:
    """Each asystole, and as unreadable what else is silent in its gap or at the recording's ends.

    `standstill_s` are the spans of P waves alone, as rows of (start, end).
    """
    episodes, duration_s = [], recording.duration_s
    stopped_until_s = -np.inf
    vf_s = np.array([(each.start_s, each.end_s) for each in beats.episodes if each.kind == VF])
    no_beat_s = {0, duration_s, *vf_s.ravel().tolist()}
    for start_s, end_s in _gaps_s(beats, vf_s.reshape(-1, 2), duration_s):
        spans_s = standstill_s[(standstill_s[:, 0] < end_s) & (standstill_s[:, 1] > start_s)]
        after_arrest = start_s < stopped_until_s + RHYTHM_S or start_s in vf_s
        if (after_arrest and start_s > 0) or _beside_a_rhythm(beats, start_s, end_s, duration_s):
            spans_s = np.vstack([spans_s, _silent_spans_s(recording, start_s, end_s)])
        spans_s[spans_s[:, 0] < start_s + NEAR_S, 0] = start_s
        spans_s[spans_s[:, 1] > end_s - NEAR_S, 1] = end_s
        spans_s = spans_s[np.diff(spans_s)[:, 0] >= SHORTEST_S]
        if end_s == duration_s and end_s not in spans_s:
            spans_s = spans_s[np.diff(spans_s)[:, 0] >= SHORTEST_BEFORE_NOISE_S]
        stopped_until_s = spans_s.max(initial=stopped_until_s)
        first_s = start_s + AFTER_LAST_BEAT_S * (start_s not in no_beat_s)
        last_s = end_s - BEFORE_FIRST_BEAT_S * (end_s not in no_beat_s)
        episodes += [Episode(a, b, ASYSTOLE) for a, b in spans_s.clip(first_s, last_s).tolist()]
        if len(spans_s) or start_s == 0 or end_s == duration_s:
            episodes.append(Episode(first_s, last_s, UNREADABLE))
    return episodes
