"""Find and label the beats of a whole recording, a block at a time on every core."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from overread.beats.block import analyse_block
from overread.beats.channels import CELL, USUAL_LEADS, Channels, prepare
from overread.beats.detect import winners
from overread.beats.families import Family, Register, block_families, by_size
from overread.beats.network import Networks, trained
from overread.beats.resample import FS, resampled, step_of
from overread.beats.shapes import QRS, qrs_shapes, signatures
from overread.beats.tachycardia import with_sustained_runs
from overread.ecg.arrays import Floats, Ints, Labels
from overread.ecg.beats import UNREADABLE, Beats, Episode
from overread.ecg.leads import independent
from overread.ecg.parallel import in_order
from overread.ecg.progress import Progress, no_progress
from overread.ecg.recording import Recording

VERSION = "3"
"""Changes when the same recording would give other beats; stored beats are then stale."""
BLOCK_S = 600
"""About this much is analysed together. Blocks share nothing, so no error outlives its own."""
MARGIN_CELLS = 16
SCOUTED_CELLS = 24
"""Leads are chosen on this much of a long block, so that the others need not be read."""
SEAM = 12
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
    """Labelled beats and `unreadable` episodes. The result does not depend on `workers`."""
    return find_beats_with(trained(), recording, progress, workers)


def find_beats_with(
    networks: Networks,
    recording: Recording,
    progress: Progress = no_progress,
    workers: int | None = None,
) -> Beats:
    step = step_of(recording.fs)
    cells = -(-recording.n_samples // (step * CELL))
    if not cells or not recording.leads:
        return Beats.given(recording.fs, np.empty(0, np.int64), "")
    blocks = max(round(cells * CELL / FS / BLOCK_S), 1)
    spans = list(pairwise(cells * block // blocks for block in range(blocks + 1)))
    register, parts, families = Register(), [], []
    progress(0.0, "Finding beats")
    for part in in_order(lambda span: _part(networks, recording, span, cells), spans, workers):
        families.append(register.enter(part.families, part.family))
        part.families.clear()
        parts.append(part)
        progress(len(parts) / blocks, "Finding beats")

    position = np.concatenate([part.position for part in parts])
    confidence = np.concatenate([part.confidence for part in parts])
    kept = winners(position, confidence, 0)
    beats = Beats(
        recording.fs,
        np.rint(position[kept] * float(step)).astype(np.int64).clip(0, recording.n_samples - 1),
        np.concatenate([part.label for part in parts])[kept],
        confidence[kept],
        by_size(np.concatenate(families)[kept]),
        _episodes(np.concatenate([part.unreadable for part in parts]) * float(step), recording),
    )
    return with_sustained_runs(beats)


def _channels(recording: Recording, first: int, stop: int) -> tuple[Channels, Ints]:
    """The leads to analyse, and their rows in the recording."""
    rows = independent(recording.leads)
    if len(rows) > USUAL_LEADS and stop - first > 4 * SCOUTED_CELLS * CELL:
        middle = (first + stop) // 2
        scouted = prepare(resampled(recording, rows, middle, middle + SCOUTED_CELLS * CELL))
        # A lead that is dead there may be needed elsewhere in the block.
        if len(scouted.rows) >= USUAL_LEADS:
            rows = [rows[row] for row in scouted.rows]
    channels = prepare(resampled(recording, rows, first, stop))
    # Any lead may be the last good one: a loose right arm electrode ruins all but III.
    if len(rows) < len(recording.leads) and channels.swamped[1:-1].sum() > 1:
        rows = list(range(len(recording.leads)))
        channels = prepare(resampled(recording, rows, first, stop))
    return channels, np.array(rows)[channels.rows]


def _part(networks: Networks, recording: Recording, span: tuple[int, int], cells: int) -> _Part:
    first = (max(span[0] - MARGIN_CELLS, 0) - 1) * CELL
    stop = (min(span[1] + MARGIN_CELLS, cells) + 1) * CELL
    channels, rows = _channels(recording, first, stop)
    found = analyse_block(channels, networks)
    low, high = span[0] * CELL - first, span[1] * CELL - first
    own = (found.position >= low - SEAM) & (found.position < high + SEAM)
    samples = np.rint(found.position[own]).astype(int)
    shapes = np.zeros((len(recording.leads), len(samples), len(QRS)), np.float32)
    shapes[rows] = qrs_shapes(channels.signal_uv, samples)
    family, families = block_families(signatures(channels, samples), shapes, found.label[own])
    return _Part(
        found.position[own] + first,
        found.label[own],
        found.confidence[own],
        family,
        families,
        found.unreadable.clip(low, high) + first,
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
