"""Find and label the beats of a whole recording, a block at a time on every core."""

from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np

from overread.beats import activity, network
from overread.beats.asystole import silences
from overread.beats.block import analyse_block
from overread.beats.channels import CELL, USUAL_LEADS, Channels, prepare
from overread.beats.detect import suppress_non_maxima
from overread.beats.episodes import PRECEDENCE, disjoint, strays
from overread.beats.families import Family, RecordingFamilies, block_families, by_size
from overread.beats.in_turn import beats_in_turn
from overread.beats.lone import LONGEST_MEDIAN_S, find_lone_beat, recorded_s
from overread.beats.network import Networks, trained
from overread.beats.resample import FS, resampled, step_of
from overread.beats.shapes import QRS, qrs_shapes, qrs_vectors
from overread.beats.tachycardia import with_sustained_runs
from overread.beats.ventricular_runs import with_ventricular_runs
from overread.ecg import lone_beat
from overread.ecg.arrays import Floats, Ints, Labels
from overread.ecg.beats import UNREADABLE, VF, Beats, Episode
from overread.ecg.leads import independent
from overread.ecg.parallel import in_order
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording
from overread.ecg.turns import Turns, turns_of
from overread.ecg.weights import Weights, shipped_weights

VERSION = "5"
"""Changes when the same recording would give other beats; stored beats are then stale."""
WEIGHTS = (network.WEIGHTS_FILE, activity.WEIGHTS_FILE)
BLOCK_S = 600
"""About this much is analysed together. Blocks share nothing, so no error outlives its own."""
MARGIN_CELLS = 16
"""Read on either side of a block, as context for the beats at its ends."""
LEAD_CHOICE_CELLS = 24
"""Leads are chosen on this much of a long block, so that the others need not be read."""
OVERLAP = 12
"""Analysis samples past its ends that a block reports, so that no beat falls between two."""


@dataclass(frozen=True, eq=False)
class Models:
    """All that was learnt."""

    networks: Networks
    activity: Weights

    @classmethod
    def shipped(cls) -> "Models":
        """Those of this release."""
        return cls(trained(), shipped_weights(activity.WEIGHTS_FILE))


@dataclass(frozen=True, eq=False)
class _Part:
    """One block's own results, in analysis samples of the recording."""

    position: Floats
    label: Labels
    confidence: Floats
    family: Ints
    families: list[Family]
    unreadable: Ints
    fibrillation: Ints
    standstill: Ints


def find_beats(
    recording: Recording,
    progress: Progress = no_progress,
    workers: int | None = None,
    turns: Turns | None = None,
) -> Beats:
    """Find and label the beats of a recording of any length, rate and number of leads.

    Gives the beats in time order, at samples of the recording's own rate, each with a label
    (N, S, V, F, Q or X), a confidence from 0 to 1 and a shape family; and the episodes of
    `VF`, `asystole` and `unreadable` signal, in seconds, which hold no beats and never overlap.
    `progress` is told the share done after each block, and may raise to cancel. The result does
    not depend on `workers`, the count of threads: by default, one a core. `turns` says how
    leads were recorded in turn, where some have been left out since.
    """
    find = partial(find_beats_with, Models.shipped(), progress=progress, workers=workers)
    if turns := turns or turns_of(recording):
        return beats_in_turn(recording, turns, find)
    beats = find(recording)
    if recording.duration_s <= lone_beat.LONGEST_S:
        has_rhythm = len(beats) > 1 and recorded_s(recording) > LONGEST_MEDIAN_S
        if not has_rhythm and not any(each.kind == VF for each in beats.episodes):
            return find_lone_beat(recording) or beats
    return beats


def find_beats_with(
    models: Models,
    recording: Recording,
    progress: Progress = no_progress,
    workers: int | None = None,
) -> Beats:
    """As `find_beats`, by any networks, of a rhythm whose leads were recorded together."""
    step = step_of(recording.fs)
    cells = -(-recording.n_samples // (step * CELL))
    if not cells or not recording.leads:
        return Beats.given(recording.fs, np.empty(0, np.int64), "")
    blocks = max(round(cells * CELL / FS / BLOCK_S), 1)
    spans = list(pairwise(cells * block // blocks for block in range(blocks + 1)))
    families = RecordingFamilies()
    parts, family_numbers = [], []
    progress(0.0, "Finding beats")
    for part in in_order(lambda span: _part(models, recording, span, cells), spans, workers):
        family_numbers.append(families.merge(part.families, part.family))
        # Kept, the blocks' templates would make memory grow with the recording.
        part.families.clear()
        parts.append(part)
        progress(len(parts) / blocks, "Finding beats")

    position = np.concatenate([part.position for part in parts])
    label = np.concatenate([part.label for part in parts])
    confidence = np.concatenate([part.confidence for part in parts])
    # Where blocks overlap, both may report a beat.
    kept = suppress_non_maxima(position, confidence, 0)
    sample = np.rint(position[kept] * float(step)).astype(np.int64)
    beats = Beats(
        fs=recording.fs,
        sample=sample.clip(0, recording.n_samples - 1),
        label=label[kept],
        confidence=confidence[kept],
        family=by_size(np.concatenate(family_numbers)[kept]),
    )
    beats = _with_episodes(recording, beats, parts)
    return with_sustained_runs(with_ventricular_runs(recording, beats))


def _channels(recording: Recording, first: int, stop: int) -> tuple[Channels, Ints]:
    """The leads to analyse, and their rows in the recording."""
    rows = independent(recording.leads)
    if len(rows) > USUAL_LEADS and stop - first > 4 * LEAD_CHOICE_CELLS * CELL:
        middle = (first + stop) // 2
        excerpt = prepare(resampled(recording, rows, middle, middle + LEAD_CHOICE_CELLS * CELL))
        # A lead that is flat there may be needed elsewhere in the block.
        if len(excerpt.rows) >= USUAL_LEADS:
            rows = [rows[row] for row in excerpt.rows]
    channels = prepare(resampled(recording, rows, first, stop))
    # Any lead may be the last good one: a loose right arm electrode ruins all but III.
    if len(rows) < len(recording.leads) and channels.noisy[1:-1].sum() > 1:
        rows = list(range(len(recording.leads)))
        channels = prepare(resampled(recording, rows, first, stop))
    return channels, np.array(rows)[channels.rows]


def _part(models: Models, recording: Recording, span: tuple[int, int], cells: int) -> _Part:
    """Analyse the cells of `span`, (first, stop), of a recording that has `cells` in all."""
    first_cell, stop_cell = span
    # One more cell a side is the padding that `Channels` asks for.
    first = (max(first_cell - MARGIN_CELLS, 0) - 1) * CELL
    stop = (min(stop_cell + MARGIN_CELLS, cells) + 1) * CELL
    channels, rows = _channels(recording, first, stop)
    found = analyse_block(channels, models.networks, models.activity)
    own_first, own_stop = first_cell * CELL - first, stop_cell * CELL - first
    own = (found.position >= own_first - OVERLAP) & (found.position < own_stop + OVERLAP)
    samples = np.rint(found.position[own]).astype(int)
    shapes = np.zeros((len(recording.leads), len(samples), len(QRS)), np.float32)
    shapes[rows] = qrs_shapes(channels.signal_uv, samples)
    family, families = block_families(qrs_vectors(channels, samples), shapes, found.label[own])
    return _Part(
        position=found.position[own] + first,
        label=found.label[own],
        confidence=found.confidence[own],
        family=family,
        families=families,
        unreadable=found.unreadable.clip(own_first, own_stop) + first,
        fibrillation=found.fibrillation.clip(own_first, own_stop) + first,
        standstill=found.standstill.clip(own_first, own_stop) + first,
    )


def _in_seconds(spans: list[Ints], recording: Recording) -> Floats:
    """Of the blocks' spans, as rows of (start, end)."""
    return np.concatenate(spans) * float(step_of(recording.fs)) / recording.fs


def _with_added(beats: Beats, episodes: list[Episode], duration_s: float) -> Beats:
    """With these episodes too, and without the beats in any."""
    if not episodes:
        return beats
    beats = replace(beats, episodes=disjoint([*beats.episodes, *episodes], duration_s))
    return beats.select(~beats.overlaps(beats.time_s, beats.time_s, PRECEDENCE))


def _with_episodes(recording: Recording, beats: Beats, parts: list[_Part]) -> Beats:
    by_kind = {
        VF: [part.fibrillation for part in parts],
        UNREADABLE: [part.unreadable for part in parts],
    }
    of_blocks = [
        Episode(start_s, end_s, kind)
        for kind, spans in by_kind.items()
        for start_s, end_s in _in_seconds(spans, recording).tolist()
    ]
    duration_s = recording.duration_s
    standstill_s = _in_seconds([part.standstill for part in parts], recording)
    beats = _with_added(beats, of_blocks, duration_s)
    beats = _with_added(beats, silences(recording, beats, standstill_s), duration_s)
    return _with_added(beats, strays(beats, duration_s), duration_s)
