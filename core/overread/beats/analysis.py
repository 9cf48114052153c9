"""Find and label the beats of a whole recording, a block at a time on every core."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from overread.beats.block import analyse_block
from overread.beats.channels import CELL, USUAL_LEADS, Channels, prepare
from overread.beats.detect import suppress_non_maxima
from overread.beats.families import Family, RecordingFamilies, block_families, by_size
from overread.beats.network import Networks, trained
from overread.beats.resample import FS, resampled, step_of
from overread.beats.shapes import QRS, qrs_shapes, qrs_vectors
from overread.beats.tachycardia import with_sustained_runs
from overread.ecg.arrays import Floats, Ints, Labels
from overread.ecg.beats import UNREADABLE, Beats, Episode
from overread.ecg.leads import independent
from overread.ecg.parallel import in_order
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording

VERSION = "3"
"""Changes when the same recording would give other beats; stored beats are then stale."""
WEIGHTS = ("beats.npz",)
BLOCK_S = 600
"""About this much is analysed together. Blocks share nothing, so no error outlives its own."""
MARGIN_CELLS = 16
"""Read on either side of a block, as context for the beats at its ends."""
LEAD_CHOICE_CELLS = 24
"""Leads are chosen on this much of a long block, so that the others need not be read."""
OVERLAP = 12
"""Analysis samples past its ends that a block reports, so that no beat falls between two."""


@dataclass(frozen=True, eq=False)
class _Part:
    """One block's own results, in analysis samples of the recording."""

    position: Floats
    label: Labels
    confidence: Floats
    family: Ints
    families: list[Family]
    unreadable: Ints


def find_beats(
    recording: Recording, progress: Progress = no_progress, workers: int | None = None
) -> Beats:
    """Find and label the beats of a recording of any length, rate and number of leads.

    Gives the beats in time order, at samples of the recording's own rate, each with a label
    (N, S, V, F, Q or X), a confidence from 0 to 1 and a shape family; and the `unreadable`
    episodes, in seconds. `progress` is told the share done after each block, and may raise to
    cancel. The result does not depend on `workers`, the count of threads: by default, one a core.
    """
    return find_beats_with(trained(), recording, progress, workers)


def find_beats_with(
    networks: Networks,
    recording: Recording,
    progress: Progress = no_progress,
    workers: int | None = None,
) -> Beats:
    """As `find_beats`, by other networks than the shipped ones."""
    step = step_of(recording.fs)
    cells = -(-recording.n_samples // (step * CELL))
    if not cells or not recording.leads:
        return Beats.given(recording.fs, np.empty(0, np.int64), "")
    blocks = max(round(cells * CELL / FS / BLOCK_S), 1)
    spans = list(pairwise(cells * block // blocks for block in range(blocks + 1)))
    families = RecordingFamilies()
    parts, family_numbers = [], []
    progress(0.0, "Finding beats")
    for part in in_order(lambda span: _part(networks, recording, span, cells), spans, workers):
        family_numbers.append(families.merge(part.families, part.family))
        # Kept, the blocks' templates would make memory grow with the recording.
        part.families.clear()
        parts.append(part)
        progress(len(parts) / blocks, "Finding beats")

    position = np.concatenate([part.position for part in parts])
    label = np.concatenate([part.label for part in parts])
    confidence = np.concatenate([part.confidence for part in parts])
    unreadable = np.concatenate([part.unreadable for part in parts])
    # Where blocks overlap, both may report a beat.
    kept = suppress_non_maxima(position, confidence, 0)
    sample = np.rint(position[kept] * float(step)).astype(np.int64)
    beats = Beats(
        fs=recording.fs,
        sample=sample.clip(0, recording.n_samples - 1),
        label=label[kept],
        confidence=confidence[kept],
        family=by_size(np.concatenate(family_numbers)[kept]),
        episodes=_episodes(unreadable * float(step), recording),
    )
    return with_sustained_runs(beats)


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


def _part(networks: Networks, recording: Recording, span: tuple[int, int], cells: int) -> _Part:
    """Analyse the cells of `span`, (first, stop), of a recording that has `cells` in all."""
    first_cell, stop_cell = span
    # One more cell a side is the padding that `Channels` asks for.
    first = (max(first_cell - MARGIN_CELLS, 0) - 1) * CELL
    stop = (min(stop_cell + MARGIN_CELLS, cells) + 1) * CELL
    channels, rows = _channels(recording, first, stop)
    found = analyse_block(channels, networks)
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
    )


def _episodes(spans: Floats, recording: Recording) -> tuple[Episode, ...]:
    """From spans in the recording's samples, with those that touch joined."""
    joined: list[list[float]] = []
    for start_s, end_s in (spans.clip(0, recording.n_samples) / recording.fs).tolist():
        if joined and start_s <= joined[-1][1]:
            joined[-1][1] = end_s
        else:
            joined.append([start_s, end_s])
    # What is left of the padding at the recording's ends is no episode.
    least_s = min(0.1, recording.duration_s / 2)
    return tuple(Episode(a, b, UNREADABLE) for a, b in joined if b - a > least_s)
