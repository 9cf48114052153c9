"""Stage 3a: every peak of slope that might be a QRS complex, by an adaptive threshold."""

from dataclasses import dataclass

import numpy as np

from overread.beats.channels import CELL, ENVELOPE_STEP, Channels
from overread.beats.shapes import vertex
from overread.beats.windows import framed_product, held, sliding
from overread.ecg.arrays import Floats, Ints

THRESHOLD = 0.13
"""Of the local QRS level."""
SEARCH_BACK_THRESHOLD = 0.03
"""For a peak with nothing taller within SEARCH_BACK_REACH."""
SEARCH_BACK_REACH = 24
"""Envelope samples: 384 ms."""
PEAK_REACH = 3
CENTRE_REACH = 8

_PER_CELL = CELL // ENVELOPE_STEP
_RAMP = (np.arange(_PER_CELL, dtype=np.float32) + 0.5) / _PER_CELL - 0.5
_ACROSS_CELL = np.stack([(-_RAMP).clip(0), 1 - np.abs(_RAMP), _RAMP.clip(0)])
_LAGS = np.arange(-CENTRE_REACH, CENTRE_REACH + 1)


@dataclass(frozen=True, eq=False)
class Candidates:
    sample: Ints
    height: Floats
    envelope: Floats
    """Of all leads together, in QRS levels."""

    def centres(self, which: Ints) -> Floats:
        """The middle of each one's slopes, whichever lobe of a wide complex was the peak."""
        position = self.sample[which] / ENVELOPE_STEP
        spans = sliding(self.envelope, len(_LAGS))
        for _ in range(3):
            nearest = np.rint(position).astype(int)
            lag = _LAGS + (nearest - position)[:, None]
            mass = spans[nearest - CENTRE_REACH] ** 2 * (1 - (lag / (CENTRE_REACH + 0.5)) ** 2)
            position = position + (mass * lag).sum(axis=1) / (mass.sum(axis=1) + 1e-12)
        return position * ENVELOPE_STEP


def _gliding(by_cell: Floats) -> Floats:
    return framed_product(held(by_cell, 1, 1), _ACROSS_CELL, 1)


def find_candidates(channels: Channels) -> Candidates:
    relative = channels.envelope_uv * _gliding(1 / channels.level_uv)
    weight = _gliding(channels.priority) * channels.present
    # Saturating, so that an artefact in one lead does not bury a beat in the others.
    relative *= 3 * weight / (2 + relative)
    envelope = relative.sum(axis=0) / (weight.sum(axis=0) + 1e-9)
    inner = envelope[_PER_CELL - 1 : 1 - _PER_CELL]
    rises = inner[1:] > inner[:-1]
    at = np.flatnonzero(rises[:-1] & ~rises[1:] & (inner[1:-1] > SEARCH_BACK_THRESHOLD)) + _PER_CELL

    def tallest(at: Ints, reach: int) -> Floats:
        top: Floats = sliding(envelope, 2 * reach + 1)[at - reach].T.copy().max(axis=0)
        return top

    at = at[envelope[at] >= tallest(at, PEAK_REACH)]
    at = at[(envelope[at] > THRESHOLD) | (envelope[at] >= tallest(at, SEARCH_BACK_REACH))]
    position = (at + vertex(envelope[at - 1], envelope[at], envelope[at + 1])) * ENVELOPE_STEP
    return Candidates(np.rint(position).astype(np.int64), envelope[at], envelope)
