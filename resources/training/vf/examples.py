"""Ten-second examples in one lead: real and invented rhythms, spliced, with noise added."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overread.beats.activity import STEP, network_input
from overread.beats.filter import band_pass
from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints
from training.beats.arrhythmias import ventricular_complexes
from training.beats.augment import read_noise
from training.beats.examples import LEAST_PVCS
from training.beats.excerpt import Rng, detrended, log_uniform
from training.vf import corpus, waves
from training.vf.corpus import (
    ANYTHING,
    BEATING,
    FIBRILLATION,
    NONE,
    STANDSTILL,
    TACHYCARDIA,
    Source,
)
from training.vf.waves import COUNT, SAMPLES

STEPS = COUNT // STEP
SHARES = {
    "holter": 0.19,
    "resting": 0.13,
    "poor": 0.02,
    "monitor": 0.09,
    "slow": 0.04,
    "vf": 0.17,
    "torsades": 0.035,
    "polymorphic": 0.025,
    "flutter": 0.015,
    "vt": 0.095,
    "standstill": 0.03,
    "nothing": 0.16,
}
"""Of the examples. `monitor` is cudb outside its VF."""
SURE_VT_BPM = (135, 235)
"""A slower monomorphic rhythm may pass for beating, and a faster one for flutter."""
P_WAVE, QRST = np.arange(-75, -18), np.arange(-18, 125)
"""Analysis samples about a normal beat's mark."""
_FIBRILLATING = ("vf", "torsades", "polymorphic", "flutter")
_BEATING = ("holter", "resting", "poor", "monitor", "slow")
_BATCH = 256


class Piece(NamedTuple):
    signal_uv: Floats
    answers: Ints


class Examples(NamedTuple):
    """A row an example."""

    waves: Floats
    log_size: Floats
    answers: Ints
    fold: Ints


def _throughout(signal_uv: Floats, answers: int) -> Piece:
    return Piece(signal_uv, np.full(STEPS, answers, np.uint8))


def _cut(source: Source, centre_s: float, speed: float, rng: Rng) -> Piece:
    """From a lead or a mixture of two. Past the record's ends it is flat."""
    at = centre_s * FS + (SAMPLES - COUNT / 2) * speed
    count = source.signal_uv.shape[1]
    first, stop = max(int(at[0]), 0), min(int(at[-1]) + 2, count)
    one, other = source.signal_uv[rng.integers(len(source.signal_uv), size=2), first:stop]
    angle = rng.uniform(-0.7, 0.7) * (len(source.signal_uv) > 1) * (rng.random() < 0.5)
    lead = np.interp(at, np.arange(first, stop), one + np.tan(angle) * (other - one) / 2)
    step = (at[STEP // 2 :: STEP] // STEP).astype(int)
    inside = (step >= 0) & (step < len(source.answers))
    answers = np.where(inside, source.answers.take(step, mode="clip"), np.uint8(ANYTHING))
    return Piece((lead - np.median(lead[::16])) * np.exp(rng.normal(0, 0.4)), answers)


def _span(rng: Rng, shortest_s: float) -> Floats:
    """1 within a random span and 0 outside it, with short ramps. It often reaches an end."""
    length = log_uniform(rng, shortest_s, 12) * FS
    first = rng.uniform(shortest_s * FS - length, COUNT - shortest_s * FS)
    to_edge: Floats = np.minimum(SAMPLES - first, first + length - SAMPLES)
    return (to_edge / 20 + 0.5).clip(0, 1)


def _spliced(outer: Piece, inner: Piece, rng: Rng) -> Piece:
    share = _span(rng, 2.5)
    inside = share[STEP // 2 :: STEP] > 0.5
    answers = np.where(inside, inner.answers, outer.answers)
    # Between two beats, nothing says just when the rhythm stopped.
    at_join = np.convolve(np.diff(inside, prepend=inside[0]), np.ones(4), "same") > 0
    answers[at_join] = (inner.answers | outer.answers)[at_join]
    return Piece(outer.signal_uv * (1 - share) + inner.signal_uv * share, answers)


def _seconds_at(source: Source, steps: Ints) -> Floats:
    """(step, sample): two seconds of the first lead about each."""
    lead: Floats = source.signal_uv[0]
    return lead.take(steps[:, None] * STEP + np.arange(-FS, FS), mode="clip")


def _normal(source: Source, offsets: Ints) -> Floats:
    """(1, lead, sample): the median of a record's first normal beats."""
    at = np.rint(source.record.time_s[source.record.label == "N"][2:30] * FS).astype(int)
    return detrended(np.median(source.signal_uv[:, at[:, None] + offsets], axis=1))[None]


@dataclass(frozen=True, eq=False)
class Fold:
    """The subjects of one fold, who lend their signals only to each other."""

    sources: list[Source]
    noises: dict[str, Floats]

    def _of(self, *databases: str) -> list[Source]:
        return [each for each in self.sources if each.record.database in databases]

    @cached_property
    def _by_kind(self) -> dict[str, list[Source]]:
        with_vf = [each for each in self.sources if len(each.record.flutter_s)]
        return {
            "holter": self._of(*corpus.HOLTERS),
            "resting": self._of(*corpus.RESTING),
            "poor": self._of(*corpus.POOR),
            "monitor": self._of("cudb"),
            "vf": with_vf,
        }

    @cached_property
    def _pvc_bank(self) -> list[Floats]:
        bank = (ventricular_complexes(each.record) for each in self._by_kind["holter"])
        return [each for each in bank if len(each) >= LEAST_PVCS]

    @cached_property
    def _normal_bank(self) -> list[tuple[Floats, Floats]]:
        """Each subject's P wave, and the rest of the beat."""
        holters = self._of("mitdb", "svdb")
        return [(_normal(each, P_WAVE), _normal(each, QRST)) for each in holters]

    def _ventricular(self, rng: Rng) -> Floats:
        return self._pvc_bank[rng.integers(len(self._pvc_bank))]

    def _real(self, kind: str, rng: Rng) -> Piece:
        source = self._by_kind[kind][rng.integers(len(self._by_kind[kind]))]
        record, speed = source.record, log_uniform(rng, 0.8, 1.3)
        if kind == "holter":
            # The fastest of a few beats, since fast and ectopic rhythms are the hard ones.
            beats = rng.integers(4, len(record.time_s), rng.choice([1, 10, 200]))
            lengths_s = record.time_s[beats] - record.time_s[beats - 4]
            centre_s = record.time_s[beats[lengths_s.argmin()]] + rng.uniform(-3, 3)
            speed = log_uniform(rng, 0.7, 1.45)
        elif kind in ("vf", "monitor"):
            steps = np.flatnonzero((source.answers == FIBRILLATION) == (kind == "vf"))
            steps = rng.choice(steps, 1 if kind == "vf" else rng.choice([1, 12]))
            # The one with the least baseline, since a tachycardia that is not VF is rare and hard.
            slopes = np.abs(np.diff(_seconds_at(source, steps)[:, ::4]))
            centre_s = steps[(slopes.mean(axis=1) / (slopes.max(axis=1) + 20)).argmax()] * STEP / FS
            speed = log_uniform(rng, 0.8, 1.4 if kind == "vf" else 1.15)
        else:
            centre_s = record.recording.duration_s / 2 + rng.uniform(-1, 1)
        signal, answers = _cut(source, centre_s, speed, rng)
        if kind in ("holter", "resting") and rng.random() < 0.12:  # Of very low voltage.
            signal *= log_uniform(rng, 120, 400) / (np.ptp(signal) + 1)
        return Piece(signal, answers)

    def _tachycardia(self, rng: Rng) -> Piece:
        bpm = rng.uniform(120, 260)
        slow, fast = bpm < SURE_VT_BPM[0], bpm > SURE_VT_BPM[1]
        if rng.random() < 0.25:
            wave = waves.rounded(rng, bpm, rng.uniform(0.15, 0.5))
        else:
            wave = waves.monomorphic(rng, self._ventricular(rng), bpm)
        return _throughout(
            log_uniform(rng, 150, 1500) * wave, TACHYCARDIA | slow * BEATING | fast * FIBRILLATION
        )

    def _p_waves(self, rng: Rng) -> Floats:
        recorded, _ = self._normal_bank[rng.integers(len(self._normal_bank))]
        return log_uniform(rng, 50, 280) * waves.p_waves(rng, recorded)

    def _slow(self, rng: Rng) -> Piece:
        """Escape beats, between which the atria may beat or not."""
        _, normal = self._normal_bank[rng.integers(len(self._normal_bank))]
        shape = waves.in_any_lead(rng, normal if rng.random() < 0.5 else self._ventricular(rng))
        at = waves.places(rng, log_uniform(rng, 1.3, 7), log_uniform(rng, 0.01, 0.3))
        wave = log_uniform(rng, 300, 2500) * waves.repeated(rng, shape / np.ptp(shape), at)
        wave += rng.choice([0, 1]) * self._p_waves(rng)
        away_s = np.abs(SAMPLES[STEP // 2 :: STEP, None] - at + QRST[0]).min(axis=1) / FS
        answers = (away_s < 2.5) * BEATING | (away_s > 0.6) * (STANDSTILL | NONE)
        return Piece(wave, answers.astype(np.uint8))

    def _piece(self, kind: str, rng: Rng) -> Piece:
        size_uv = log_uniform(rng, 150, 1500)
        invented = {
            "torsades": lambda: _throughout(size_uv * waves.torsades(rng), FIBRILLATION),
            "flutter": lambda: _throughout(
                size_uv * waves.rounded(rng, rng.uniform(250, 360), 0.12), FIBRILLATION
            ),
            "polymorphic": lambda: _throughout(
                size_uv * waves.polymorphic(rng, self._ventricular(rng)), FIBRILLATION
            ),
            "vt": lambda: self._tachycardia(rng),
            "slow": lambda: self._slow(rng),
            "standstill": lambda: _throughout(self._p_waves(rng), STANDSTILL),
            "nothing": lambda: _throughout(
                log_uniform(rng, 2, 1500) * waves.noise(rng, self.noises), NONE
            ),
        }
        return invented[kind]() if kind in invented else self._real(kind, rng)

    def _with_noise(self, piece: Piece, kind: str, rng: Rng) -> Piece:
        """The louder it is, the more it excuses the answer NONE."""
        signal, answers = piece
        extent = _span(rng, 1.5) if rng.random() < 0.5 else np.ones(COUNT)
        covered = extent[STEP // 2 :: STEP] > 0.5
        # From peak to peak, of the complexes and not of the baseline.
        size_uv = np.quantile(np.ptp(signal.reshape(STEPS, STEP), axis=1), 0.85)
        noise = waves.noise(rng, self.noises)
        if kind == "nothing":
            strength = log_uniform(rng, 0.05, 5)
        elif kind in (*_FIBRILLATING, "vt", "standstill"):
            strength = log_uniform(rng, 0.01, 0.35)
            answers = answers | np.uint8(NONE * (strength > 0.2)) * covered
        elif kind != "slow" and rng.random() < 0.2:
            strength, noise = log_uniform(rng, 0.04, 0.3), waves.tremor(rng)
        else:
            strength = log_uniform(rng, 0.03, 1)
            answers = answers | np.uint8(NONE * (strength > 0.4)) * covered
        return Piece(signal + strength * size_uv * extent * noise, answers)

    def example(self, rng: Rng) -> Piece:
        """Unfiltered, at the analysis rate."""
        kind = str(rng.choice(list(SHARES), p=list(SHARES.values())))
        piece = self._piece(kind, rng)
        if rng.random() < 0.5:
            piece = self._with_noise(piece, kind, rng)
        if kind not in _BEATING and rng.random() < 0.35:
            piece = _spliced(self._real("holter", rng), piece, rng)
        hiss = log_uniform(rng, 1, 15) * rng.standard_normal(COUNT)
        return Piece(piece.signal_uv + hiss, piece.answers)


def read_folds(data: Path) -> list[Fold]:
    """From the folder of the public databases."""
    sources = corpus.read_sources(data, ("cudb", *corpus.HOLTERS, *corpus.RESTING, *corpus.POOR))
    noises = read_noise(data / "noise")
    numbers = sorted({each.fold for each in sources})
    return [Fold([each for each in sources if each.fold == n], noises) for n in numbers]


def made(folds: list[Fold], count: int, rng: Rng) -> Examples:
    """About `count` examples, as the network reads them."""
    batches = []
    for batch in range(count // _BATCH):
        number = batch % len(folds)
        signals, answers = zip(*(folds[number].example(rng) for _ in range(_BATCH)), strict=True)
        wave, log_size = network_input(band_pass(np.array(signals, np.float32)))
        fold = np.full(_BATCH, number)
        batches.append((wave.astype(np.float16), log_size, np.array(answers, np.uint8), fold))
    return Examples(*map(np.concatenate, zip(*batches, strict=True)))
