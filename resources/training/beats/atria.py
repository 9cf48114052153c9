"""Move the beats of a steady rhythm: sinus arrhythmia, and premature atrial beats and runs."""

import numpy as np

from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Mask
from training.beats.excerpt import Excerpt, Rng, bump, detrended, log_uniform

P_WAVE = np.arange(-66, -14)
"""Analysis samples about a beat's mark. A cycle is cut where this starts."""
SHORTEST_RR = 0.32 * FS
"""Analysis samples."""


def in_sinus_rhythm(excerpt: Excerpt) -> bool:
    """Whether it is regular, under 115 bpm, and nearly all normal beats."""
    rr = np.diff(excerpt.beat)
    steady = np.quantile(np.abs(np.diff(rr)), 0.7) < 0.07 * np.median(rr)
    sinus = (excerpt.label == "N").mean() > 0.93 and not len(excerpt.unmarked)
    return bool(steady and sinus and np.median(rr) > 0.52 * FS)


def _breathing(count: int, rng: Rng) -> Floats:
    """Factors on RR. In the young it lengthens quickly and shortens slowly."""
    phase = np.cumsum(2 * np.pi / rng.uniform(3.5, 12) * np.exp(rng.normal(0, 0.25, count)))
    depth = log_uniform(rng, 0.03, 0.2) * (1 + 0.5 * np.sin(phase / rng.uniform(3, 9)))
    factor: Floats = np.exp(depth * (np.sin(phase) + 0.3 * np.sin(2 * phase) + 0.5))
    return factor


def _arousals(count: int, rng: Rng) -> Floats:
    """Factors on RR. The sinus node speeds up within a few beats, and slows down again."""
    beat, log_factor = np.arange(count), np.zeros(count)
    for start in rng.uniform(-10, count, 1 + count // 80):
        rise, plateau, fall = rng.uniform(2, 8), log_uniform(rng, 1, 30), rng.uniform(1, 9)
        knots = start + np.cumsum([0, rise, plateau, fall])
        log_factor -= np.interp(beat, knots, [0, 1, 1, 0]) * rng.uniform(0.1, 0.4)
    factor: Floats = np.exp(log_factor.clip(-0.4) + rng.uniform(0, 0.3))
    return factor


def _premature(rr: Floats, normal: Mask, rng: Rng) -> Mask:
    """Shorten the intervals before some beats, and reset the sinus node after them, in place."""
    count = len(rr)
    coupling = rng.uniform(0.52, 0.85)
    spread = log_uniform(rng, 0.01, 0.08)
    pause = rng.uniform(1, 2.05 - coupling)
    pattern = rng.choice(["single", "every", "run"], p=[0.4, 0.3, 0.3])
    early = np.zeros(count, bool)
    for first in np.flatnonzero(rng.random(count) < log_uniform(rng, 0.01, 0.12) + 1 / count):
        if pattern == "every":
            length = int(log_uniform(rng, 4, 80))
            every = rng.choice([2, 2, 3, 4])
        else:
            length = int(log_uniform(rng, 1, 30 if pattern == "run" else 2.2))
            every = 1
        early[first : first + length : every] = True
    early &= normal & np.roll(normal, 1)
    early[:2] = False
    if pattern == "run":
        coupling = min(coupling, 0.72, rng.uniform(0.4, 0.65) * FS / float(np.median(rr)))
    rr[early] *= np.minimum(coupling * np.exp(rng.normal(0, spread, early.sum())), 0.88)
    reset = np.roll(early, 1) & ~early
    rr[reset] *= pause * np.exp(rng.normal(0, 0.04, reset.sum()))
    return early


def _sick_sinus(rr: Floats, normal: Mask, rng: Rng) -> Mask:
    """A slow sinus node, whose every few beats set off a short atrial run, in place."""
    early = normal & np.roll(normal, 1) & (rng.random(len(rr)) < rng.uniform(0.4, 0.8))
    early[:2] = False
    slow = rng.uniform(1.3, 2.1) * np.exp(rng.normal(0, 0.15, len(rr)))
    fast = rng.uniform(0.55, 0.8) * np.exp(rng.normal(0, 0.04, len(rr)))
    rr[normal] = FS * np.where(early, fast, slow)[normal]
    return early


def _ectopic_p(excerpt: Excerpt, early: Mask, size_uv: Floats, rng: Rng) -> None:
    """Give the early beats a P wave of another shape, in place."""
    index = excerpt.beat[:, None] + P_WAVE
    usual = np.median(excerpt.signal_uv[:, index[:60]], axis=1)
    usual[:] = detrended(usual)
    other = bump(P_WAVE, rng.uniform(-50, -28), rng.uniform(4, 7))
    change = rng.uniform(-1.6, -0.1, (2, 1)) * usual
    change += rng.normal(0, 0.04, (2, 1)) * size_uv[:, None] * other
    excerpt.signal_uv[:, index[early]] += change[:, None]


def with_atrial_rhythm(excerpt: Excerpt, size_uv: Floats, rng: Rng) -> Excerpt:
    """The same cycles at other times. `size_uv` is each lead's QRS from peak to peak."""
    excerpt = excerpt.only(excerpt.inner("NSVFQ"))
    beat, label, count = excerpt.beat, excerpt.label, excerpt.signal_uv.shape[1]
    rr = np.diff(beat, prepend=2 * beat[0] - beat[1]).astype(float)
    choice = rng.random()
    if choice < 0.4:
        rr *= _breathing(len(rr), rng)
    if rng.random() < 0.3:
        rr *= _arousals(len(rr), rng)
    if choice > 0.25:
        add_ectopy = _sick_sinus if choice > 0.95 else _premature
        early = add_ectopy(rr, label == "N", rng)
        _ectopic_p(excerpt, early, size_uv, rng)
        label[early] = "S"
    places = np.cumsum(np.maximum(rr, SHORTEST_RR)).astype(int)
    # Cycles that now overlap add up, so that an early P wave rides on the T wave.
    signal = np.zeros((2, places[-1] + count), np.float32)
    cuts = beat + P_WAVE[0]
    for start, stop, place in zip(cuts, cuts[1:], places + P_WAVE[0], strict=False):
        cycle = excerpt.signal_uv[:, start:stop]
        length = stop - start
        rise = cycle[:, -1:] - cycle[:, :1]
        line = cycle[:, :1] + rise * np.arange(length) / length
        signal[:, place : place + length] += cycle - line
    end = min(count, places[-1] - 20)
    noise = 0.004 * size_uv[:, None] * rng.standard_normal((2, end), np.float32)
    signal = signal[:, :end] + noise
    inside = places < end
    return Excerpt(signal.astype(np.float32), places[inside], label[inside], excerpt.unmarked)
