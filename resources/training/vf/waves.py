"""Invented signals for one lead: ventricular rhythms, and noise that resembles them."""

import numpy as np

from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints
from training.beats.arrhythmias import QRST
from training.beats.excerpt import Rng, bump, detrended, log_uniform

COUNT = 2560
"""Analysis samples in an example: about 10 s."""
SAMPLES = np.arange(COUNT)
TIME_S = SAMPLES / FS
NOISES = {
    "em": 0.36,
    "ma": 0.14,
    "bw": 0.06,
    "handling": 0.2,
    "hiss": 0.06,
    "hum": 0.08,
    "pops": 0.1,
}
"""How often each kind is drawn."""
_HZ = np.fft.rfftfreq(COUNT, 1 / FS) + 1e-3


def wandering(rng: Rng, every_s: float) -> Floats:
    """Straight lines between standard normal values this far apart."""
    knots_s = np.arange(-rng.uniform(0, every_s), TIME_S[-1] + every_s, every_s)
    return np.interp(TIME_S, knots_s, rng.standard_normal(len(knots_s)))


def unit(wave: Floats) -> Floats:
    """With a mean of 0 and an SD of 1."""
    scaled: Floats = (wave - wave.mean()) / (wave.std() + 1e-9)
    return scaled


def _phase(rng: Rng, hz: float, jitter: float) -> Floats:
    """In radians. `jitter` is the SD of the log rate from cycle to cycle."""
    rate = hz * np.exp(jitter * wandering(rng, 1 / hz) + jitter * wandering(rng, 3))
    phase: Floats = 2 * np.pi * (rng.random() + rate.cumsum() / FS)
    return phase


def _cycles(rng: Rng, phase: Floats, harmonics: float) -> Floats:
    overtones = (
        rng.normal(0, harmonics / (order - 1) ** 1.3) * np.sin(order * phase + rng.uniform(0, 7))
        for order in (2, 3, 4)
    )
    wave: Floats = np.sin(phase) + sum(overtones)
    return wave


def torsades(rng: Rng) -> Floats:
    """A wide tachycardia of 170 to 330 bpm, whose axis turns half round in 5 to 20 beats."""
    phase = _phase(rng, rng.uniform(2.8, 5.5), rng.uniform(0.02, 0.1))
    axis = phase / (2 * log_uniform(rng, 5, 20)) + rng.uniform(0, 7) + 0.3 * wandering(rng, 1)
    harmonics = rng.uniform(0.1, 0.4)
    along = _cycles(rng, phase, harmonics)
    across = rng.uniform(0.1, 0.6) * _cycles(rng, phase + rng.uniform(1, 2), harmonics)
    size = np.exp(rng.uniform(0, 0.2) * wandering(rng, 0.4))
    return unit(size * (along * np.cos(axis) + across * np.sin(axis)))


def rounded(rng: Rng, bpm: float, harmonics: float) -> Floats:
    """One shape without a baseline. With few `harmonics` it is nearly a sine, as flutter is."""
    phase = _phase(rng, bpm / 60, log_uniform(rng, 0.003, 0.04))
    size = np.exp(rng.uniform(0, 0.15) * wandering(rng, 1))
    return unit(size * _cycles(rng, phase, harmonics))


def places(rng: Rng, rr_s: float, jitter: float) -> Ints:
    """The samples of a rhythm's beats, from before the example until after it."""
    intervals_s = rr_s * np.exp(rng.normal(0, jitter, int(16 / rr_s) + 2))
    times_s: Floats = intervals_s.cumsum() - rr_s * rng.uniform(1, 2) - 1
    return (times_s * FS).astype(int)


def repeated(rng: Rng, shape: Floats, at: Ints) -> Floats:
    """The shape from each of these samples on, a little different in size each time."""
    index = at[:, None] + np.arange(len(shape))
    heights = shape * rng.normal(1, rng.uniform(0.01, 0.1), (len(at), 1))
    inside = (index >= 0) & (index < COUNT)
    return np.bincount(index[inside], heights[inside], COUNT).astype(float)


def in_any_lead(rng: Rng, complexes: Floats) -> Floats:
    """One of these (beat, lead, sample), seen from a random direction."""
    angle = rng.uniform(0, 2 * np.pi)
    shape: Floats = [np.cos(angle), np.sin(angle)] @ complexes[rng.integers(len(complexes))]
    return shape


def _hastened(rng: Rng, shape: Floats, rr: float) -> Floats:
    """A ventricular complex as it is at a cycle of `rr` samples."""
    # The QRS stays wide, and the T wave shortens with the cycle.
    stretch = rng.uniform(0.9, 1.35)
    t_end = rr * rng.uniform(0.85, 1.2)
    lag = np.interp(QRST, [QRST[0], 18, QRST[-1]], [QRST[0] * stretch, 18 * stretch, t_end])
    hastened = detrended(np.interp(np.arange(lag[0], lag[-1]), lag, shape))
    return np.convolve(hastened, np.hanning(rng.integers(3, 22)))


def monomorphic(rng: Rng, complexes: Floats, bpm: float) -> Floats:
    """One of these (beat, lead, sample) ventricular complexes, over and over."""
    shape = _hastened(rng, in_any_lead(rng, complexes), 60 * FS / bpm)
    wave = repeated(rng, shape, places(rng, 60 / bpm, log_uniform(rng, 0.003, 0.05)))
    return unit(wave * np.exp(rng.uniform(0, 0.2) * wandering(rng, 2)))


def polymorphic(rng: Rng, complexes: Floats) -> Floats:
    """Ventricular complexes at 170 to 300 bpm, whose shape never stays."""
    rr_s = 60 / rng.uniform(170, 300)
    at = places(rng, rr_s, rng.uniform(0.04, 0.14))
    axis = np.pi * TIME_S / (rr_s * log_uniform(rng, 4, 14)) + 0.5 * wandering(rng, 0.7)
    wave = np.zeros(COUNT)
    for share in (np.cos(axis), rng.uniform(0.3, 1) * np.sin(axis)):
        shape = _hastened(rng, in_any_lead(rng, complexes), rr_s * FS)
        wave += share * unit(repeated(rng, shape, at + rng.integers(15)))
    return unit(wave)


def tremor(rng: Rng) -> Floats:
    """A shaking limb, a toothbrush or atrial flutter: 3 to 9 Hz."""
    phase = _phase(rng, log_uniform(rng, 3, 9), log_uniform(rng, 0.005, 0.12))
    size = np.exp(rng.uniform(0, 0.4) * wandering(rng, 1))
    return unit(size * _cycles(rng, phase, 0.3))


def p_waves(rng: Rng, recorded: Floats) -> Floats:
    """Of a height of 1, as in ventricular standstill. `recorded` is (beat, lead, sample)."""
    shape = in_any_lead(rng, recorded)
    if rng.random() < 0.4:
        lag, width = np.arange(60), rng.uniform(4, 8)
        shape = bump(lag, 25, width) + rng.normal(0, 0.4) * bump(lag, 35, width)
    at = places(rng, rng.uniform(0.45, 1.3), log_uniform(rng, 0.005, 0.06))
    return repeated(rng, shape / np.ptp(shape), at)


def _handling(rng: Rng) -> Floats:
    """Random noise in a band of two octaves and a half or more, often in bursts."""
    low_hz = log_uniform(rng, 0.2, 3)
    high_hz = max(low_hz * 6, log_uniform(rng, 3, 40))
    order = rng.choice([2, 4, 8])
    gain = ((1 + (low_hz / _HZ) ** order) * (1 + (_HZ / high_hz) ** order)) ** -0.5
    wave = np.fft.irfft(np.fft.rfft(rng.standard_normal(COUNT)) * gain)
    return unit(wave * np.exp(rng.choice([0, 0.5, 1.5]) * wandering(rng, log_uniform(rng, 0.5, 4))))


def _hum(rng: Rng) -> Floats:
    """Mains whose size jumps and wavers. The filter leaves little of it but the jumps."""
    held = np.sort(rng.integers(0, COUNT, rng.integers(0, 8))).searchsorted(SAMPLES)
    size = rng.uniform(0.1, 1, 9)[held] * np.exp(rng.uniform(0, 0.2) * wandering(rng, 0.3))
    mains = np.sin(2 * np.pi * (rng.choice([50, 60]) + rng.normal(0, 0.1)) * TIME_S)
    hum: Floats = 10 * size * mains + log_uniform(rng, 0.02, 1) * rng.standard_normal(COUNT)
    return hum


def _pops(rng: Rng) -> Floats:
    wave = log_uniform(rng, 0.01, 0.5) * rng.standard_normal(COUNT)
    for start in rng.integers(0, COUNT, rng.integers(1, 15)):
        lag = SAMPLES[: COUNT - start]
        rise, fall = log_uniform(rng, 0.3, 4), log_uniform(rng, 8, 300)
        wave[start:] += rng.normal(0, 4) * (1 - np.exp(-lag / rise)) * np.exp(-lag / fall)
    return wave


def noise(rng: Rng, recorded: dict[str, Floats]) -> Floats:
    """Of any kind, with an SD of about 1 after the filter."""
    kind = rng.choice(list(NOISES), p=list(NOISES.values()))
    if kind == "hiss":
        return 2 * rng.standard_normal(COUNT)
    if kind not in recorded:
        return {"handling": _handling, "hum": _hum, "pops": _pops}[kind](rng)
    first = rng.integers(recorded[kind].shape[1] - 2 * COUNT)
    piece = rng.normal(0, 0.7, 2) @ recorded[kind][:, first : first + 2 * COUNT]
    wave: Floats = np.interp(SAMPLES * log_uniform(rng, 0.7, 1.7), np.arange(2 * COUNT), piece)
    wave -= wave.mean()
    return wave[:: int(rng.choice([-1, 1, 1]))]
