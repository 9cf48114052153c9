"""Groups of beats for the network of atrial waves, as varied as Holters are."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from overread.atrial import irregularity
from overread.atrial.waves import GROUP, Groups, Inputs, inputs_of
from overread.ecg.arrays import Floats, Ints
from overread.ecg.recording import Recording
from overread.validation.episodes import FIBRILLATION, FLUTTER, SINUS
from training.af import composed
from training.af.sources import HOLTERS, Source

SHARES = {
    ("resting", SINUS): 0.17,
    ("resting", FIBRILLATION): 0.12,
    ("resting", FLUTTER): 0.09,
    ("holter", SINUS): 0.22,
    ("holter", FIBRILLATION): 0.10,
    ("composed", SINUS): 0.13,
    ("composed", FIBRILLATION): 0.10,
    ("composed", FLUTTER): 0.07,
}
"""Of the examples, by origin and rhythm."""
_LEAD_ODDS = {"II": 5, "V1": 3, "I": 3, "V5": 2}
_MARGIN_S = 1.0


class Example(NamedTuple):
    inputs: Inputs
    rhythm: int
    origin: str
    fold: int


def _two_leads(signal_uv: Floats, leads: Sequence[str], rng: np.random.Generator) -> Floats:
    """Each alone or as a difference, as bipolar chest leads are. Sometimes one lead twice."""
    odds = np.array([_LEAD_ODDS.get(lead, 1) for lead in leads], float)
    rows = rng.choice(len(leads), 2, replace=False, p=odds / odds.sum())
    mixing = rng.normal(0, 0.5, (2, 1)) * (rng.random((2, 1)) < 0.35)
    two: Floats = signal_uv[rows] + mixing * signal_uv[rng.integers(len(leads), size=2)]
    return two * np.exp(rng.normal(0, 0.3, (2, 1)))


def _degraded(signal_uv: Floats, fs: float, noises: Floats, rng: np.random.Generator) -> Floats:
    """`noises` are recorded ones at 360 Hz, each with an SD of 1."""
    if rng.random() < 0.3:
        signal_uv = ndimage.gaussian_filter1d(signal_uv, rng.uniform(0.003, 0.008) * fs)
    samples = (np.arange(signal_uv.shape[1]) * 360 / fs).astype(int)
    for lead in signal_uv:
        for noise in noises[rng.random(len(noises)) < 0.14]:
            first = rng.integers(len(noise) - samples[-1])
            lead += noise[first + samples] * np.exp(rng.uniform(np.log(10), np.log(150)))
        lead += rng.normal(0, rng.choice([1, 4, 10]) * np.sqrt(fs / 200), len(lead))
    chance = rng.random()
    if chance < 0.15:
        signal_uv[1] = signal_uv[0]
    elif chance < 0.18:
        signal_uv[1] = rng.normal(0, rng.choice([0, 3, 30]), signal_uv.shape[1])
    return signal_uv


def _inputs(
    recording: Recording, group: Groups, noises: Floats, rng: np.random.Generator
) -> Inputs:
    start_s = max(float(np.nanmin(group.time_s)) - _MARGIN_S, 0)
    end_s = min(float(np.nanmax(group.time_s)) + _MARGIN_S, recording.duration_s)
    first, fs = round(start_s * recording.fs), recording.fs
    signal_uv = _two_leads(recording.read(first, int(end_s * fs)), recording.leads, rng)
    signal_uv = _degraded(signal_uv, fs, noises, rng)
    speed = np.exp(rng.uniform(-0.15, 0.12))
    time_s = (group.time_s - first / fs) / speed + rng.uniform(-0.015, 0.015)
    time_s += rng.normal(0, rng.choice([0.0005, 0.002]), time_s.shape)
    wide = group.wide & (rng.random(time_s.shape) > 0.05) | (rng.random(time_s.shape) < 0.02)
    varied = Recording.from_array(signal_uv, fs * speed, ("A", "B"))
    return inputs_of(varied, [0, 1], Groups(time_s, wide))


def _firsts(source: Source, rhythm: int) -> tuple[Ints, Floats]:
    """The beats that begin a group of this rhythm, and how often each should be drawn.

    Sinus rhythm is drawn most where its RR pattern looks like AF.
    """
    own = ndimage.minimum_filter1d(source.rhythm == rhythm, GROUP + 2, origin=-GROUP // 2)
    firsts = np.flatnonzero(own[: max(len(own) - GROUP + 1, 1)])
    if rhythm != SINUS or source.database not in HOLTERS:
        return firsts, np.ones(len(firsts))
    odds = irregularity.log_odds(np.diff(source.time_s), source.wide, irregularity.trained())
    return firsts, 0.03 + 1 / (1 + np.exp(-odds[firsts + GROUP // 2] - 2))


def _real(
    sources: list[Source], rhythm: int, count: int, rng: np.random.Generator
) -> Iterator[tuple[int, Recording, Groups]]:
    pool = [(each, *_firsts(each, rhythm)) for each in sources]
    # By the root, so that a long record does not stand for many people.
    odds = np.sqrt([weights.sum() for _, _, weights in pool])
    for number in rng.choice(len(pool), count, p=odds / odds.sum()):
        source, firsts, weights = pool[number]
        first = rng.choice(firsts, 1, p=weights / weights.sum())
        yield source.fold, source.recording, Groups.of(source.time_s, source.wide, first)


def _composed(
    beats: list[tuple[int, composed.Waves]], rhythm: int, count: int, rng: np.random.Generator
) -> Iterator[tuple[int, Recording, Groups]]:
    for number in rng.integers(len(beats), size=count):
        fold, waves = beats[number]
        signal_uv, time_s = composed.composed(waves, rhythm, rng)
        recording = Recording.from_array(signal_uv, composed.FS, waves.leads)
        yield fold, recording, Groups.of(time_s, np.zeros(len(time_s), bool), np.array([2]))


def examples(
    sources: list[Source], noises: Floats, count: int, rng: np.random.Generator
) -> Iterator[Example]:
    """About `count` of them, in the `SHARES`."""
    sinus = [each for each in sources if each.header.stem.startswith(("SR", "SB", "SI", "ST"))]
    beats = [(each.fold, waves) for each in sinus if (waves := composed.waves_of(each))]
    for (origin, rhythm), share in SHARES.items():
        own = [each for each in sources if (each.database in HOLTERS) == (origin == "holter")]
        size = round(share * count)
        drawn = (
            _composed(beats, rhythm, size, rng)
            if origin == "composed"
            else _real(own, rhythm, size, rng)
        )
        for fold, recording, group in drawn:
            inputs = _inputs(recording, group, noises, rng)
            small = inputs._replace(windows=inputs.windows.astype(np.float16))
            yield Example(small, rhythm, origin, fold)
