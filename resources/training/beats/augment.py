"""Make many patients of few: other leads, rates, gains, conduction, rhythms and noise."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from overread.beats.channels import CELL
from overread.beats.filter import high_pass
from overread.beats.resample import FS, resampled, step_of
from overread.ecg.arrays import Floats, Ints, Labels
from training.beats.corpus import Record, at_analysis_rate, read_signal

Rng = np.random.Generator
MINUTE = 60 * FS
UNSTRESSED_MINUTES = (0, 1, 2, 3, 4, 7, 8, 11, 12, 15, 16, 19, 20, 23, 24, 27, 28)
"""The minutes of the `em` noise record that nstdb leaves out. We train on no others."""


@dataclass(frozen=True, eq=False)
class Excerpt:
    """Positions are analysis samples."""

    signal_uv: Floats
    beat: Ints
    label: Labels
    unmarked: Floats

    def only(self, beats: Ints) -> "Excerpt":
        return replace(self, beat=self.beat[beats], label=self.label[beats])


def read_noise(folder: Path) -> dict[str, Floats]:
    """Each kind, scaled so that its part above 0.5 Hz has unit size."""
    noises = {}
    for kind in ("em", "ma", "bw"):
        noise = at_analysis_rate(read_signal(folder / f"{kind}.hea"))
        if kind == "em":
            minutes = [noise[:, minute * MINUTE :][:, :MINUTE] for minute in UNSTRESSED_MINUTES]
            noise = np.hstack([m - np.linspace(m[:, 0], m[:, -1], MINUTE).T for m in minutes])
        noises[kind] = (noise / high_pass(noise).std(axis=1, keepdims=True)).astype(np.float32)
    return noises


def _log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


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
    lengths = [int(_log_uniform(rng, shortest_s, longest_s) * FS) for _ in range(most)]
    starts = [int(rng.integers(-each // 2, count)) for each in lengths]
    return [slice(max(a, 0), a + n) for a, n in zip(starts, lengths, strict=True) if a + n > 0]


def _inner(excerpt: Excerpt, labels: str) -> Ints:
    room = (excerpt.beat > FS // 2) & (excerpt.beat < excerpt.signal_uv.shape[1] - FS // 2)
    return np.flatnonzero(room & np.isin(excerpt.label, list(labels)))


def _bump(offsets: Ints, centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((offsets - centre) / width) ** 2)


def _block_a_bundle(excerpt: Excerpt, size: Floats, rng: Rng) -> None:
    """Give supraventricular beats a late, slow lobe and a T wave against it, always or at times."""
    beats = excerpt.beat[_inner(excerpt, "NS")]
    if rng.random() < 0.7:
        beats = beats[np.cumsum(rng.random(len(beats)) < _log_uniform(rng, 0.01, 0.2)) % 2 == 1]
    offsets = np.arange(-10, 100)
    lobe = _bump(offsets, rng.uniform(9, 17), rng.uniform(4, 7))
    lobe -= rng.uniform(0.1, 0.3) * _bump(offsets, 62, 13)
    for lead, height in zip(excerpt.signal_uv, size, strict=True):
        lead[beats[:, None] + offsets] += (
            rng.choice([-1, 1]) * rng.uniform(0.2, 0.8) * height * lobe
        )


def _shrink_qrs(excerpt: Excerpt, rng: Rng) -> None:
    """Which leaves tall P and T waves."""
    offsets = np.arange(-22, 23)
    index = excerpt.beat[_inner(excerpt, "NS"), None] + offsets
    for lead in excerpt.signal_uv:
        line = np.linspace(lead[index[:, 0]], lead[index[:, -1]], len(offsets), axis=1)
        lead[index] -= rng.uniform(0.2, 0.7) * (lead[index] - line)


def _drop_beats(excerpt: Excerpt, rng: Rng) -> Excerpt:
    """Heart block: the P wave stays, and its QRS and T go."""
    normal = _inner(excerpt, "N")
    dropped = normal[rng.random(len(normal)) < _log_uniform(rng, 0.01, 0.2)]
    dropped = dropped[np.diff(excerpt.beat, append=0)[dropped] > 160]
    for beat in excerpt.beat[dropped]:
        span = excerpt.signal_uv[:, beat - 18 : beat + 115]
        span[:] = np.linspace(span[:, 0], span[:, -1], span.shape[1]).T
    return excerpt.only(np.setdiff1d(np.arange(len(excerpt.beat)), dropped))


def _fibrillate(excerpt: Excerpt, size: Floats, rng: Rng) -> Excerpt:
    """The same QRS and T at random intervals, with fibrillatory waves for P waves."""
    beats = _inner(excerpt, "NV")
    beats = beats[np.diff(excerpt.beat, append=0)[beats] > 150]
    if len(beats) < 5:
        return excerpt
    count, offsets = excerpt.signal_uv.shape[1], np.arange(-22, 108)
    rr = rng.uniform(0.42, 1.1) * np.exp(rng.normal(0, rng.uniform(0.12, 0.28), count // 60))
    places = np.cumsum(np.maximum(rr, rng.uniform(0.28, 0.33, len(rr))) * FS).astype(int)
    places = places[places < count - 110]
    beats = beats[np.arange(len(places)) % len(beats)]
    signal = np.zeros_like(excerpt.signal_uv)
    hz = rng.uniform(4.5, 8) + np.interp(
        np.arange(count), np.arange(0, count, 50), rng.normal(0, 1.2, -(-count // 50))
    )
    phase = 2 * np.pi * np.cumsum(hz) / FS
    for lead, source, height in zip(signal, excerpt.signal_uv, size, strict=True):
        waves = source[excerpt.beat[beats, None] + offsets]
        waves -= np.linspace(waves[:, 0], waves[:, -1], len(offsets), axis=1)
        np.add.at(lead, places[:, None] + offsets, waves)
        f_waves = np.sin(phase + rng.uniform(0, 6)) + 0.3 * np.sin(2 * phase)
        lead += height * (_log_uniform(rng, 0.005, 0.06) * f_waves + rng.normal(0, 0.008, count))
    return Excerpt(signal, places, excerpt.label[beats], np.empty((0, 2)))


def _noise(noises: dict[str, Floats], kind: str, count: int, rng: Rng) -> Floats:
    if kind == "white":
        return 2 * rng.standard_normal((2, count), np.float32)
    if kind == "pops":
        result = np.zeros((2, count), np.float32)
        for start in rng.integers(0, count, max(count // int(_log_uniform(rng, 150, 2000)), 1)):
            time = np.arange(min(300, count - start))
            rise, fall = _log_uniform(rng, 0.3, 4), _log_uniform(rng, 1, 60)
            pop = (1 - np.exp(-time / rise)) * np.exp(-time / fall)
            result[:, start : start + len(time)] += rng.normal(0, 8, (2, 1)) * pop
        return result
    source = noises[kind]
    time = rng.integers(source.shape[1]) + np.arange(count) * rng.uniform(0.75, 1.4)
    index = time.astype(int) % (source.shape[1] - 1)
    part = (time % 1).astype(np.float32)
    noise: Floats = source[:, index] * (1 - part) + source[:, index + 1] * part
    noise -= noise.mean(axis=1, keepdims=True)
    return noise[:: rng.choice([-1, 1])] * rng.choice(np.float32([-1, 1]), (2, 1))


def _add_noise(excerpt: Excerpt, size: Floats, noises: dict[str, Floats], rng: Rng) -> None:
    signal = excerpt.signal_uv
    count = signal.shape[1]
    for span in _spans(count, rng, 2, 150, int(rng.integers(1, 5))):
        length = signal[:, span].shape[1]
        kind = rng.choice(["em", "ma", "bw", "white", "pops"], p=[0.55, 0.2, 0.08, 0.05, 0.12])
        reach = _log_uniform(rng, 0.04, 0.4) * np.exp(rng.normal(0, 0.35, 2))
        if rng.random() < 0.3:
            reach = rng.permutation([_log_uniform(rng, 0.1, 4), _log_uniform(rng, 0.003, 0.05)])
        fade = np.minimum(np.minimum(np.arange(length), np.arange(length)[::-1]) / 40, 1)
        signal[:, span] += (reach * size)[:, None] * fade * _noise(noises, kind, length, rng)


def _lose_the_heart(excerpt: Excerpt, size: Floats, noises: dict[str, Floats], rng: Rng) -> Excerpt:
    """A span with noise alone, faint or loud, in one lead or in both."""
    for span in _spans(excerpt.signal_uv.shape[1], rng, 3, 400, 1):
        both = rng.random() < 0.5
        part = excerpt.signal_uv[: 1 + both, span]
        noise = _noise(noises, rng.choice(["em", "ma", "bw", "white"]), part.shape[1], rng)
        loudness = _log_uniform(rng, 0.002, 1) * size[:, None]
        part[:] = part[:, :1] + (loudness * noise)[: len(part)]
        if both:
            kept = (excerpt.beat < span.start) | (excerpt.beat >= span.stop)
            excerpt = excerpt.only(np.flatnonzero(kept))
    return excerpt


def _qrs_size(excerpt: Excerpt) -> Floats:
    index = excerpt.beat[:200, None] + np.arange(-15, 16)
    spans = excerpt.signal_uv.take(index, axis=1, mode="clip")
    return np.median(np.ptp(spans, axis=2), axis=1) if len(index) else np.full(2, 1000.0)


def augmented(record: Record, seconds: float, noises: dict[str, Floats], rng: Rng) -> Excerpt:
    """An excerpt of one or two leads, padded as a block of a recording is."""
    excerpt = _excerpt(record, seconds, rng)
    signal = excerpt.signal_uv
    if rng.random() < 0.6:
        angles = rng.uniform(0, np.pi) + np.array([0, rng.uniform(0.6, 2.5)])
        mixing = np.column_stack([np.cos(angles), np.sin(angles)])
        size = _qrs_size(excerpt) + 100
        signal[:] = (mixing * np.sqrt(size.mean() / size)).astype(np.float32) @ signal
    signal[:] = signal[:: rng.choice([-1, 1])] * np.exp(rng.normal(0, 0.4, (2, 1)))
    size = _qrs_size(excerpt)
    if rng.random() < 0.08:
        excerpt = _fibrillate(excerpt, size, rng)
    elif rng.random() < 0.08:
        excerpt = _drop_beats(excerpt, rng)
    if rng.random() < 0.12:
        _block_a_bundle(excerpt, size, rng)
    elif rng.random() < 0.12:
        _shrink_qrs(excerpt, rng)
    count = signal.shape[1]
    if rng.random() < 0.15:  # A change of posture.
        knots = np.sort(rng.uniform(0, count, 8))
        for lead in excerpt.signal_uv:
            lead *= np.interp(np.arange(count), knots, np.exp(rng.normal(0, 0.4, 8)))
    if rng.random() < 0.08:
        excerpt = _lose_the_heart(excerpt, size, noises, rng)
    if rng.random() < 0.5:
        _add_noise(excerpt, size, noises, rng)
    leads = excerpt.signal_uv[: 1 if rng.random() < 0.12 else 2]
    padded = np.pad(leads, ((0, 0), (CELL, CELL + -count % CELL)), constant_values=np.nan)
    return Excerpt(padded, excerpt.beat + CELL, excerpt.label, excerpt.unmarked + CELL)
