"""The averaged beats from all through a recording, to which its strips are matched.

They follow from the recording and its beats alone. So a strip measures the same whichever time
points are asked for, in a preview as in the study.
"""

from itertools import pairwise

import numpy as np

from overread.ecg.arrays import Ints
from overread.ecg.beats import Beats
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.extract.candidates import LEAD_IN_S, mean_rr, sinus_run
from overread.extract.memory import MEMORY_S, hysteresis_rr_ms, known_cycles
from overread.measure.delineation import by_network
from overread.measure.matching import Reference
from overread.measure.representative import prepare_strip
from overread.measure.selection import ENOUGH_BEATS

MOST_REFERENCES = 32
SHORTEST_PART_S = 60.0
REFERENCE_S = 10.0
MOST_TRIED = 200
"""Places in each part of the recording."""
UNREST_A_SLOWNESS = 5.0
"""A rate 5 % slower makes up for a strip that lies 1 % from the rate that QT has adapted to."""


def _most_restful(beats: Beats, low: int, high: int) -> int | None:
    """The first sample of a sinus strip at a slow, steady rate: as a trial's time points are."""
    fs = beats.fs
    length, history = round(REFERENCE_S * fs), round((MEMORY_S + REFERENCE_S) * fs)
    beats = beats.select(slice(*np.searchsorted(beats.sample, [low - history, high + round(fs)])))
    first: Ints = beats.sample[beats.label == "N"] - round(LEAD_IN_S * fs)
    first = first[(first >= low) & (first + length <= high)]
    first = first[:: len(first) // MOST_TRIED + 1]
    if not len(first):
        return None
    stop = first + length
    cycles = known_cycles(beats)
    rrs_ms, _ = mean_rr(cycles, first, stop)
    in_episode = beats.overlaps(first / fs, stop / fs, {each.kind for each in beats.episodes})
    sinus = sinus_run(beats, first, stop, rrs_ms) & ~in_episode
    if not sinus.any():
        return None
    first, rrs_ms = first[sinus], rrs_ms[sinus]
    lag = np.log(rrs_ms / hysteresis_rr_ms(cycles, first + length // 2))
    unrest = UNREST_A_SLOWNESS * np.abs(np.nan_to_num(lag)) - np.log(rrs_ms)
    return int(first[unrest.argmin()])


def _reference(recording: Recording, beats: Beats, start_s: float, lead: str) -> Reference | None:
    span = (start_s, REFERENCE_S)
    prepared = prepare_strip(recording.strip(*span), beats.in_strip(*span))
    selection = prepared.selection
    if selection.usable.sum() < ENOUGH_BEATS or np.isnan(selection.cycles_ms).all():
        return None
    median = prepared.median(selection.usable)
    calipers = by_network(median, float(np.nanmean(selection.cycles_ms)), lead).calipers
    if calipers.t_end_ms is None:
        return None
    return Reference(prepared.weighted_mean(selection.usable, median), calipers)


def references_of(
    recording: Recording, beats: Beats, lead: str, progress: Progress = no_progress
) -> list[Reference]:
    """One from each equal part of the recording that has a strip in which `lead` has a QT."""
    parts = min(max(int(recording.duration_s // SHORTEST_PART_S), 1), MOST_REFERENCES)
    edges = np.linspace(0, recording.n_samples, parts + 1).astype(int).tolist()
    found = []
    for done, (low, high) in enumerate(pairwise(edges)):
        progress(done / parts, "Measuring reference beats")
        if (first := _most_restful(beats, low, high)) is not None:
            found.append(_reference(recording, beats, first / recording.fs, lead))
    return [each for each in found if each]
