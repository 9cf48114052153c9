"""Make many patients of few: other leads, rates, gains, arrhythmias and noise."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from overread.beats.channels import CELL
from overread.beats.filter import high_pass
from overread.beats.resample import FS, resampled, step_of
from overread.ecg.arrays import Floats
from training.beats.arrhythmias import with_arrhythmias
from training.beats.corpus import Record, at_analysis_rate, read_signal
from training.beats.excerpt import Excerpt, Rng, detrended, log_uniform

MINUTE = 60 * FS
UNSTRESSED_MINUTES = (0, 1, 2, 3, 4, 7, 8, 11, 12, 15, 16, 19, 20, 23, 24, 27, 28)
"""The minutes of the `em` noise record that nstdb leaves out. We train on no others."""


def read_noise(folder: Path) -> dict[str, Floats]:
    """Each kind, scaled so that its part above 0.5 Hz has an SD of 1."""
    noises = {}
    for kind in ("em", "ma", "bw"):
        noise = at_analysis_rate(read_signal(folder / f"{kind}.hea"))
        if kind == "em":
            minutes = [noise[:, minute * MINUTE :][:, :MINUTE] for minute in UNSTRESSED_MINUTES]
            noise = np.hstack([detrended(each) for each in minutes])
        noises[kind] = (noise / high_pass(noise).std(axis=1, keepdims=True)).astype(np.float32)
    return noises


def _excerpt(record: Record, seconds: float, rng: Rng) -> Excerpt:
    """Played faster or slower, by declaring another sampling rate."""
    speed = rng.choice([0.8, 0.85, 0.9, 0.95, 1, 1, 1, 1.05, 1.1, 1.15, 1.25])
    recording = replace(record.recording, fs=record.recording.fs * speed)
    step = float(step_of(recording.fs))
    whole = int(recording.n_samples / step) - 8
    count = min(round(seconds * FS), whole)
    first = int(np.clip(rng.integers(-count // 2, whole - count // 2), 0, whole - count))
    signal = np.nan_to_num(resampled(recording, (0, 1), first, first + count))
    beat = np.rint(record.time_s * record.recording.fs / step).astype(int) - first
    inside = (beat >= 0) & (beat < count)
    unmarked = record.flutter_s * record.recording.fs / step - first
    signal -= np.median(signal[:, ::16], axis=1, keepdims=True)
    return Excerpt(signal, beat[inside], record.label[inside], unmarked)


def _spans(count: int, rng: Rng, shortest_s: float, longest_s: float, most: int) -> list[slice]:
    lengths = [int(log_uniform(rng, shortest_s, longest_s) * FS) for _ in range(most)]
    starts = [int(rng.integers(-each // 2, count)) for each in lengths]
    return [slice(max(a, 0), a + n) for a, n in zip(starts, lengths, strict=True) if a + n > 0]


def _noise(noises: dict[str, Floats], kind: str, count: int, rng: Rng) -> Floats:
    if kind == "white":
        return 2 * rng.standard_normal((2, count), np.float32)
    if kind == "drift":
        steps = rng.standard_normal((2, count), np.float32)
        walk: Floats = 0.3 * (steps - steps.mean(axis=1, keepdims=True)).cumsum(axis=1)
        return walk
    if kind == "pops":
        result = np.zeros((2, count), np.float32)
        spacing = int(log_uniform(rng, 150, 2000))
        for start in rng.integers(0, count, max(count // spacing, 1)):
            time = np.arange(min(300, count - start))
            rise, fall = log_uniform(rng, 0.3, 4), log_uniform(rng, 1, 60)
            pop = (1 - np.exp(-time / rise)) * np.exp(-time / fall)
            result[:, start : start + len(time)] += rng.normal(0, 8, (2, 1)) * pop
        return result
    source = noises[kind]
    time = rng.integers(source.shape[1]) + np.arange(count) * rng.uniform(0.75, 1.4)
    index = time.astype(int) % (source.shape[1] - 1)
    part = (time % 1).astype(np.float32)
    noise: Floats = source[:, index] * (1 - part) + source[:, index + 1] * part
    noise -= noise.mean(axis=1, keepdims=True)
    noise *= rng.choice([-1, 1], (2, 1))
    return noise[:: rng.choice([-1, 1])]


def _add_noise(excerpt: Excerpt, size_uv: Floats, noises: dict[str, Floats], rng: Rng) -> None:
    signal = excerpt.signal_uv
    count = signal.shape[1]
    for span in _spans(count, rng, 2, 150, int(rng.integers(1, 5))):
        length = signal[:, span].shape[1]
        kind = rng.choice(["em", "ma", "bw", "white", "pops"], p=[0.55, 0.2, 0.08, 0.05, 0.12])
        amplitude = log_uniform(rng, 0.04, 0.55) * np.exp(rng.normal(0, 0.35, 2))
        if rng.random() < 0.3:
            amplitude = rng.permutation([log_uniform(rng, 0.1, 4), log_uniform(rng, 0.003, 0.05)])
        to_end = np.minimum(np.arange(length), np.arange(length)[::-1])
        fade = np.minimum(to_end / 40, 1)
        signal[:, span] += (amplitude * size_uv)[:, None] * fade * _noise(noises, kind, length, rng)


def _replace_with_noise(
    excerpt: Excerpt, size_uv: Floats, noises: dict[str, Floats], rng: Rng
) -> Excerpt:
    """A span with noise alone, faint or loud, in one lead or in both."""
    for span in _spans(excerpt.signal_uv.shape[1], rng, 3, 400, 1):
        both = rng.random() < 0.5
        part = excerpt.signal_uv[: 1 + both, span]
        kind = rng.choice(["em", "ma", "bw", "white", "drift"], p=[0.2, 0.2, 0.1, 0.35, 0.15])
        noise = _noise(noises, kind, part.shape[1], rng)
        amplitude = log_uniform(rng, 0.002, 1) * size_uv[:, None]
        part[:] = part[:, :1] + (amplitude * noise)[: len(part)]
        if both:
            kept = (excerpt.beat < span.start) | (excerpt.beat >= span.stop)
            excerpt = excerpt.only(np.flatnonzero(kept))
    return excerpt


def _drop_out(excerpt: Excerpt, size_uv: Floats, rng: Rng) -> None:
    """One lead sticks for moments, at its baseline or on a rail."""
    lead = excerpt.signal_uv[0]
    for span in _spans(len(lead), rng, 0.3, 4, 1 + len(lead) // (20 * FS)):
        lead[span] = rng.choice([0, 0, -3, 3]) * size_uv[0]


def augmented(
    record: Record, seconds: float, noises: dict[str, Floats], pvc_bank: list[Floats], rng: Rng
) -> Excerpt:
    """An excerpt of one or two leads, padded as a block of a recording is.

    `pvc_bank` holds the ventricular complexes of other subjects.
    """
    excerpt = _excerpt(record, seconds, rng)
    signal = excerpt.signal_uv
    if rng.random() < 0.6:  # Other lead axes.
        angles = rng.uniform(0, np.pi) + np.array([0, rng.uniform(0.6, 2.5)])
        mixing = np.column_stack([np.cos(angles), np.sin(angles)])
        size_uv = excerpt.qrs_size() + 100
        signal[:] = (mixing * np.sqrt(size_uv.mean() / size_uv)).astype(np.float32) @ signal
    lead_order = rng.choice([-1, 1])
    gains = np.exp(rng.normal(0, 0.4, (2, 1)))
    signal[:] = signal[::lead_order] * gains
    size_uv = excerpt.qrs_size()
    excerpt = with_arrhythmias(excerpt, size_uv, pvc_bank, rng)
    count = excerpt.signal_uv.shape[1]
    if rng.random() < 0.15:  # A change of posture.
        knots = np.sort(rng.uniform(0, count, 8))
        for lead in excerpt.signal_uv:
            lead *= np.interp(np.arange(count), knots, np.exp(rng.normal(0, 0.4, 8)))
    if rng.random() < 0.12:
        excerpt = _replace_with_noise(excerpt, size_uv, noises, rng)
    if rng.random() < 0.5:
        _add_noise(excerpt, size_uv, noises, rng)
    leads = excerpt.signal_uv[: 1 if rng.random() < 0.12 else 2]
    if len(leads) > 1 and rng.random() < 0.06:
        _drop_out(excerpt, size_uv, rng)
    padded = np.pad(leads, ((0, 0), (CELL, CELL + -count % CELL)), constant_values=np.nan)
    return Excerpt(padded, excerpt.beat + CELL, excerpt.label, excerpt.unmarked + CELL)
