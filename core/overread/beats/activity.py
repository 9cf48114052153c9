"""What the ventricles are doing, four times a second, by a convolutional network on each lead.

It needs no beats, so it can tell fibrillation, and a signal with no heart in it, from a rhythm.
"""

from enum import IntEnum

import numpy as np

from overread.beats.channels import CELL, ENVELOPE_STEP, Channels
from overread.beats.detect import ScreenClass
from overread.beats.network import soft_clipped, softmax
from overread.beats.resample import FS
from overread.beats.windows import edge_padded, rectified, smoothed
from overread.ecg.arrays import Floats, Ints, Mask, runs
from overread.ecg.frames import framed_product, sliding
from overread.ecg.weights import Weights

WEIGHTS_FILE = "vf.npz"
STEP = 64
"""Analysis samples to one verdict: 256 ms."""
STEPS_PER_CELL = CELL // STEP
DECIMATION = 2
"""The network reads 125 Hz, which holds all that the low-pass leaves."""
STRIDES = (4, 2, 2, 2)
"""Of the first layers, which end at the rate of the verdicts."""
DILATIONS = (1, 2, 3)
"""Of the residual layers after them. A verdict sees 3.7 s a side."""
GAIN_STEPS = 4
"""Steps a side over which a lead's size is taken."""
SIZE_UV = (8.0, 150.0)
"""The network is told a lead's RMS within these, so that it knows only of one that is too small."""
PLAIN_NOISE = 0.2
"""A lead with less noise than this has a baseline between its complexes."""
PLAIN_LEVEL_UV = 50.0
"""A smaller QRS level may be that of P waves."""
PLAIN_ERRORS, PLAIN_VENTRICULAR = 0.25, 1.7
"""A cell, over three cells: the screen's expected errors, and its ventricular complexes."""
PLAIN_BEAT, PLAIN_GAP_S = 0.9, 2.4
"""A plain rhythm has a beat of this probability at least this often."""
CONTEXT_CELLS = 4
"""Read on either side of the cells that are in doubt."""

_RAMP = (np.arange(STEP // DECIMATION, dtype=np.float32) + 0.5) / (STEP // DECIMATION) - 0.5
_ACROSS_STEP = np.stack([(-_RAMP).clip(0), 1 - np.abs(_RAMP), _RAMP.clip(0)])


class Activity(IntEnum):
    """The outputs of the network."""

    BEATING = 0
    TACHYCARDIA = 1
    """Ventricular and monomorphic."""
    FIBRILLATION = 2
    """Or flutter, or polymorphic tachycardia."""
    STANDSTILL = 3
    """P waves alone."""
    NONE = 4
    """Silence or noise."""


def network_input(signal_uv: Floats) -> tuple[Floats, Floats]:
    """Of filtered (lead, sample): each lead at an even size, and its log size at each step."""
    waves = signal_uv[:, ::DECIMATION]
    power = (waves * waves).reshape(len(waves), -1, STEP // DECIMATION).mean(axis=2)
    size_uv = np.sqrt(np.abs(smoothed(power, GAIN_STEPS))) + np.float32(SIZE_UV[0])
    gain = framed_product(edge_padded(1 / size_uv, 1, 1), _ACROSS_STEP, 1)
    return soft_clipped(waves * gain), np.log(np.minimum(size_uv / np.float32(SIZE_UV[1]), 1))


def _convolved(weights: Weights, name: str, values: Floats, stride: int, dilation: int) -> Floats:
    """From (lead, time, channel) to the same. The kernel is (tap, input, output)."""
    kernel = weights[f"{name}.weight"]
    leads, count, width = values.shape
    span = (len(kernel) - 1) * dilation + 1
    padding = (span - stride) // 2
    padded = np.zeros((leads, count + 2 * padding, width), np.float32)
    padded[:, padding : padding + count] = values
    frames = sliding(padded.transpose(0, 2, 1), span)[:, :, ::stride, ::dilation]
    rows = frames.transpose(0, 2, 3, 1).reshape(-1, len(kernel) * width)
    result: Floats = rows @ kernel.reshape(len(kernel) * width, -1) + weights[f"{name}.bias"]
    return result.reshape(leads, count // stride, -1)


def lead_posteriors(weights: Weights, signal_uv: Floats) -> Floats:
    """(Activity, lead, step), from a whole number of steps of filtered signal."""
    waves, log_size = network_input(signal_uv)
    hidden = waves[..., None]
    for layer, stride in enumerate(STRIDES):
        hidden = rectified(_convolved(weights, f"strided.{layer}", hidden, stride, 1))
    hidden += _convolved(weights, "size", log_size[..., None], 1, 1)
    for layer, dilation in enumerate(DILATIONS):
        hidden += rectified(_convolved(weights, f"dilated.{layer}", hidden, 1, dilation))
    return softmax(_convolved(weights, "out", hidden, 1, 1).transpose(2, 0, 1))


def _pooled(by_lead: Floats, present: Mask) -> Floats:
    """(Activity, step). The leads that show a heart vote on what it does; one is enough."""
    heart = by_lead[: Activity.STANDSTILL] * present
    shown = heart.sum(axis=0).max(axis=0)
    votes = heart.sum(axis=1)
    standstill = np.minimum((by_lead[Activity.STANDSTILL] * present).max(axis=0), 1 - shown)
    ventricular = votes * shown / (votes.sum(axis=0) + 1e-9)
    return np.vstack([ventricular, standstill, 1 - shown - standstill])


def _without_usual_beats(channels: Channels, candidates: Ints, screened: Floats) -> Mask:
    """The cells in long gaps. A short run of small waves passes every other test."""
    usual = screened[:, ScreenClass.SUPRAVENTRICULAR] > PLAIN_BEAT
    any_beat = screened[:, ScreenClass.NO_BEAT] < 1 - PLAIN_BEAT
    # In bundle branch block and pacing, the usual beat looks ventricular.
    sure = candidates[usual if 2 * usual.sum() > any_beat.sum() else any_beat]
    first, stop = (each * ENVELOPE_STEP for each in channels.extent)
    edges = np.sort(np.r_[0, first, sure, stop, channels.signal_uv.shape[1]])
    middles = np.arange(CELL // 2, edges[-1], CELL)
    return np.diff(edges)[np.searchsorted(edges, middles) - 1] > PLAIN_GAP_S * FS


def cells_in_doubt(channels: Channels, candidates: Ints, screened: Floats) -> Mask:
    """Where the signal is not plainly a rhythm. `screened` is (candidate, ScreenClass)."""
    no_beat, ventricular = screened.T[[ScreenClass.NO_BEAT, ScreenClass.VENTRICULAR]]
    errors, ventricular = (
        smoothed(np.bincount(candidates // CELL, each, channels.noise.shape[1]).astype(float), 1)
        for each in (np.minimum(no_beat, 1 - no_beat), ventricular)
    )
    # One noisy cell alone is a slow heart's diastole, or too short to be an episode.
    noisy = smoothed((channels.noise.min(axis=0) > PLAIN_NOISE).astype(float), 1) > 0.5
    faint = channels.level_uv.max(axis=0) < PLAIN_LEVEL_UV
    in_doubt: Mask = noisy | faint | (errors > PLAIN_ERRORS) | (ventricular > PLAIN_VENTRICULAR)
    in_doubt |= _without_usual_beats(channels, candidates, screened)
    in_doubt[[0, -1]] = False
    return in_doubt


def activity_of(channels: Channels, in_doubt: Mask, weights: Weights) -> Floats:
    """(Activity, step): probabilities. Plain signal is taken to be beating, and costs nothing."""
    read = smoothed(in_doubt.astype(np.float32), CONTEXT_CELLS) > 0
    activity = np.zeros((len(Activity), len(read) * STEPS_PER_CELL), np.float32)
    activity[Activity.BEATING] = 1
    if read.any():
        steps = read.repeat(STEPS_PER_CELL)
        # Laid end to end, since the context keeps the joins away from the cells in doubt.
        pieces = [channels.signal_uv[:, first:stop] for first, stop in runs(read) * CELL]
        present = channels.present_at(np.flatnonzero(steps) * STEP + STEP // 2)
        activity[:, steps] = _pooled(lead_posteriors(weights, np.hstack(pieces)), present)
    return activity
