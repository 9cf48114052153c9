"""Stage 3a: every peak of slope that might be a QRS complex, by an adaptive threshold."""

from dataclasses import dataclass

import numpy as np

from overread.beats.channels import ENVELOPE_PER_CELL, ENVELOPE_STEP, Channels
from overread.beats.shapes import parabolic_offset
from overread.beats.windows import edge_padded
from overread.ecg.arrays import Floats, Ints
from overread.ecg.frames import framed_product, sliding

THRESHOLD = 0.13
"""Of the local QRS level."""
SEARCH_BACK_THRESHOLD = 0.03
"""For a peak with nothing taller within SEARCH_BACK_REACH."""
SEARCH_BACK_REACH = 24
"""Envelope samples: 384 ms."""
PEAK_REACH = 3
"""Envelope samples within which a peak must be the tallest: 48 ms."""
CENTRE_REACH = 8
"""Envelope samples a side over which a complex's centre is taken: 128 ms."""

_RAMP = (np.arange(ENVELOPE_PER_CELL, dtype=np.float32) + 0.5) / ENVELOPE_PER_CELL - 0.5
_ACROSS_CELL = np.stack([(-_RAMP).clip(0), 1 - np.abs(_RAMP), _RAMP.clip(0)])
_LAGS = np.arange(-CENTRE_REACH, CENTRE_REACH + 1)


@dataclass(frozen=True, eq=False)
class Candidates:
    sample: Ints
    """Of each peak, at the analysis rate."""
    height: Floats
    """Of the envelope there."""
    envelope: Floats
    """Of all leads together, in QRS levels."""

    def centres(self, which: Ints) -> Floats:
        """The middle of each one's slopes, whichever lobe of a wide complex was the peak."""
        position = self.sample[which] / ENVELOPE_STEP
        spans = sliding(self.envelope, len(_LAGS))
        for _ in range(3):
            nearest = np.rint(position).astype(int)
            lag = _LAGS + (nearest - position)[:, None]
            window = 1 - (lag / (CENTRE_REACH + 0.5)) ** 2
            mass = spans[nearest - CENTRE_REACH] ** 2 * window
            position = position + (mass * lag).sum(axis=1) / (mass.sum(axis=1) + 1e-12)
        return position * ENVELOPE_STEP


def _interpolated(by_cell: Floats) -> Floats:
    """At the envelope's rate, by straight lines between the middles of the cells."""
    return framed_product(edge_padded(by_cell, 1, 1), _ACROSS_CELL, 1)


def _joint_envelope(channels: Channels) -> Floats:
    relative = channels.envelope_uv * _interpolated(1 / channels.level_uv)
    weight = _interpolated(channels.priority) * channels.present
    # Saturating, so that an artefact in one lead does not bury a beat in the others.
    relative *= 3 * weight / (2 + relative)
    envelope: Floats = relative.sum(axis=0) / (weight.sum(axis=0) + 1e-9)
    return envelope


def find_candidates(channels: Channels) -> Candidates:
    """The peaks of the leads' joint envelope, in time order and clear of the padding."""
    envelope = _joint_envelope(channels)
    inner = envelope[ENVELOPE_PER_CELL - 1 : 1 - ENVELOPE_PER_CELL]
    rises = inner[1:] > inner[:-1]
    is_peak = rises[:-1] & ~rises[1:] & (inner[1:-1] > SEARCH_BACK_THRESHOLD)
    at = np.flatnonzero(is_peak) + ENVELOPE_PER_CELL

    def tallest(at: Ints, reach: int) -> Floats:
        top: Floats = sliding(envelope, 2 * reach + 1)[at - reach].T.copy().max(axis=0)
        return top

    at = at[envelope[at] >= tallest(at, PEAK_REACH)]
    at = at[(envelope[at] > THRESHOLD) | (envelope[at] >= tallest(at, SEARCH_BACK_REACH))]
    offset = parabolic_offset(envelope[at - 1], envelope[at], envelope[at + 1])
    sample = np.rint((at + offset) * ENVELOPE_STEP).astype(np.int64)
    return Candidates(sample, envelope[at], envelope)
