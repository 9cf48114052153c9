"""Give an excerpt the conduction and rhythms of which the records hold too few."""

import numpy as np

from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints
from training.beats.atria import in_sinus_rhythm, with_atrial_rhythm
from training.beats.corpus import Record, at_analysis_rate
from training.beats.excerpt import Excerpt, Rng, bump, log_uniform

QRST = np.arange(-26, 108)
"""Analysis samples about a beat's mark."""
_QRS_END = 44


def _levelled(waves: Floats) -> Floats:
    line = np.linspace(waves[..., 0], waves[..., -1], waves.shape[-1], axis=-1)
    levelled: Floats = waves - line
    return levelled


def ventricular_complexes(record: Record) -> Floats:
    """(beat, lead, sample) of those that stand alone, in sizes of the record's usual QRS."""
    beat = np.rint(record.time_s * FS).astype(int)
    whole = Excerpt(at_analysis_rate(record.recording), beat, record.label, np.empty((0, 2)))
    chosen = whole.inner("V")
    chosen = chosen[np.diff(beat, append=0)[chosen] > 140]
    waves = _levelled(whole.signal_uv[:, beat[chosen, None] + QRST])
    relative: Floats = waves / whole.qrs_size().mean()
    return relative.transpose(1, 0, 2)


def _invented(rng: Rng) -> Floats:
    """One ventricular complex of smooth lobes, as (beat, lead, sample)."""
    width, apart = rng.uniform(4.5, 8), rng.uniform(3, 8)
    lobes = np.array([bump(QRST, -apart / 2, width), bump(QRST, apart / 2, width)])
    heights = rng.normal(0, 0.3, (2, 2)) + rng.normal(0, 0.3, (2, 1))
    t_wave = -rng.uniform(0.2, 0.45) * bump(QRST, rng.uniform(50, 72), rng.uniform(11, 17))
    waves: Floats = heights @ (lobes + t_wave)
    waves /= max(float(np.ptp(waves)), 0.1)
    return waves[None]


def _foreign(donors: list[Floats], size: Floats, count: int, rng: Rng) -> Floats:
    """(lead, beat, sample): beats of one focus of one donor, seen from other leads."""
    donor = donors[rng.integers(len(donors))] if rng.random() < 0.8 else _invented(rng)
    distance = ((donor - donor[rng.integers(len(donor))]) ** 2).sum(axis=(1, 2))
    waves = donor[rng.choice(np.argsort(distance)[: max(len(donor) // 4, 3)], count)]
    angles = rng.uniform(0, 2 * np.pi) + np.array([0, rng.uniform(0.6, 2.5)])
    mixing = np.column_stack([np.cos(angles), np.sin(angles)]) * size[:, None]
    index = (QRST * rng.uniform(0.9, 1.25) - QRST[0]).clip(0, len(QRST) - 1.001)
    low, part = index.astype(int), index % 1
    waves = (mixing * log_uniform(rng, 0.4, 1.4)) @ waves
    stretched = waves[..., low] * (1 - part) + waves[..., low + 1] * part
    return _levelled(stretched).transpose(1, 0, 2)


def _add(excerpt: Excerpt, places: Ints, waves: Floats) -> None:
    index = places[:, None] + QRST
    inside = (index >= 0) & (index < excerpt.signal_uv.shape[1])
    for lead, its_waves in zip(excerpt.signal_uv, waves, strict=True):
        np.add.at(lead, index[inside], np.broadcast_to(its_waves, index.shape)[inside])


def _usual(excerpt: Excerpt) -> Floats:
    waves = excerpt.signal_uv[:, excerpt.beat[excerpt.inner("NS")[:60], None] + QRST]
    return _levelled(np.median(waves, axis=1, keepdims=True))


def _erase(excerpt: Excerpt, beats: Ints) -> None:
    """Take out the QRS and the usual T wave of these beats. P waves and noise stay."""
    signal = excerpt.signal_uv
    _add(excerpt, excerpt.beat[beats], -_usual(excerpt))
    index = (excerpt.beat[beats, None] + QRST[8 : _QRS_END + 2]).clip(0, signal.shape[1] - 1)
    signal[:, index] -= _levelled(signal[:, index])


def _widen(excerpt: Excerpt, size: Floats, donors: list[Floats], rng: Rng) -> None:
    """Make the usual beat a wide one: always, as in bundle branch block, or mostly, as if paced."""
    beats = np.flatnonzero(np.isin(excerpt.label, ["N", "S"]))
    if rng.random() < 0.4:
        native = np.repeat(rng.random(len(beats)) < rng.uniform(0.05, 0.4), rng.integers(1, 12))
        beats = beats[~native[: len(beats)] & (excerpt.label[beats] == "N")]
        paced = beats
    else:
        paced = beats[:0]
    _erase(excerpt, beats)
    shape = _foreign(donors, size, 8, rng).mean(axis=1, keepdims=True)
    breathing = 1 + rng.normal(0, 0.04, (2, len(beats), 1))
    _add(excerpt, excerpt.beat[beats], shape * breathing)
    excerpt.label[paced] = "Q"


def _graft(excerpt: Excerpt, size: Floats, donors: list[Floats], rng: Rng) -> Excerpt:
    """Another subject's ventricular beats, singly and in runs, in the place of normal ones."""
    beat, normal = excerpt.beat, excerpt.label == "N"
    share, coupling = log_uniform(rng, 0.01, 0.15), rng.uniform(0.5, 0.95)
    runs = rng.random() < 0.4
    cycle = min(log_uniform(rng, 0.3, 0.8) * FS, 0.9 * float(np.median(np.diff(beat))))
    erased: list[int] = []
    places: list[float] = []
    interpolated = not runs and rng.random() < 0.3
    starts = np.flatnonzero(rng.random(len(beat) - 2) < share / (1 + 3 * runs)) + 1
    for first in starts.tolist():
        if interpolated and beat[first] - beat[first - 1] > 0.72 * FS:
            places.append(
                beat[first - 1] + rng.normal(0.54, 0.02) * (beat[first] - beat[first - 1])
            )
            continue
        count = int(log_uniform(rng, 1, 30)) if runs else 1
        early = max((beat[first] - beat[first - 1]) * rng.normal(coupling, 0.03), 0.34 * FS)
        run = beat[first - 1] + early + cycle * (np.arange(count) + rng.normal(0, 0.03, count))
        stop = max(int(np.searchsorted(beat, run[-1] + 0.45 * FS)), first + 1)
        if stop < len(beat) and normal[first - 1 : stop].all():
            normal[first:stop] = False
            erased += range(first, stop)
            places += run.tolist()
    if not places:
        return excerpt
    own = _usual(excerpt)
    _erase(excerpt, np.array(erased, int))
    waves = _foreign(donors, size, len(places), rng)
    if rng.random() < 0.3:  # Two foci in turn.
        waves[:, ::2] = _foreign(donors, size, len(places), rng)[:, ::2]
    if rng.random() < 0.4:  # A focus near the conduction system, whose beats look half normal.
        waves = own + rng.uniform(0.3, 0.7) * (waves - own * rng.uniform(0.5, 1.2))
    _add(excerpt, np.array(places, int), waves)
    kept = excerpt.only(np.setdiff1d(np.arange(len(beat)), erased))
    beat, label = np.append(kept.beat, np.array(places, int)), [*kept.label, *"V" * len(places)]
    order = np.argsort(beat)
    return Excerpt(excerpt.signal_uv, beat[order], np.array(label)[order], excerpt.unmarked)


def _delay(excerpt: Excerpt, beats: Ints, degree: Floats, size: Floats, rng: Rng) -> None:
    """Give these beats a late, slow lobe and a T wave against it. Their start stays as it was."""
    offsets = np.arange(-10, 100)
    lobe = bump(offsets, rng.uniform(9, 17), rng.uniform(4, 7))
    lobe -= rng.uniform(0.1, 0.3) * bump(offsets, 62, 13)
    for lead, height in zip(excerpt.signal_uv, size, strict=True):
        wave = rng.choice([-1, 1]) * rng.uniform(0.2, 0.8) * height * lobe
        np.add.at(lead, excerpt.beat[beats, None] + offsets, degree[:, None] * wave)


def _block_a_bundle(excerpt: Excerpt, size: Floats, rng: Rng) -> None:
    """Always, or at times."""
    beats = excerpt.inner("NS")
    if rng.random() < 0.7:
        beats = beats[np.cumsum(rng.random(len(beats)) < log_uniform(rng, 0.01, 0.2)) % 2 == 1]
    _delay(excerpt, beats, np.ones(len(beats)), size, rng)


def _conduct_aberrantly(excerpt: Excerpt, size: Floats, rng: Rng) -> None:
    """The earliest supraventricular beats, most of all after a long cycle, find a bundle tired."""
    beats = excerpt.inner("NS")
    rr = np.diff(excerpt.beat, prepend=-FS).clip(1)
    beats = beats[excerpt.label[beats - 1] != "V"]
    if len(beats) < 4:
        return
    haste = 0.3 * np.log(rr[beats - 1]) - np.log(rr[beats]) + rng.normal(0, 0.04, len(beats))
    limit = max(np.quantile(haste, 1 - log_uniform(rng, 0.03, 0.3)), np.median(haste) + 0.2)
    degree = ((haste - limit) / rng.uniform(0.05, 0.3)).clip(0, 1)
    beats, degree = beats[degree > 0], degree[degree > 0]
    offsets = np.arange(-14, 15)
    index = excerpt.beat[beats, None] + offsets
    fading = rng.uniform(-0.2, 0.7, (2, 1, 1)) * degree[:, None] * bump(offsets, 3, 6)
    excerpt.signal_uv[:, index] -= fading * _levelled(excerpt.signal_uv[:, index])
    _delay(excerpt, beats, degree * rng.uniform(0.1, 0.8), size, rng)


def _shrink_qrs(excerpt: Excerpt, rng: Rng) -> None:
    """Which leaves tall P and T waves."""
    offsets = np.arange(-22, 23)
    index = excerpt.beat[excerpt.inner("NS"), None] + offsets
    for lead in excerpt.signal_uv:
        line = np.linspace(lead[index[:, 0]], lead[index[:, -1]], len(offsets), axis=1)
        lead[index] -= rng.uniform(0.2, 0.7) * (lead[index] - line)


def _drop_beats(excerpt: Excerpt, rng: Rng) -> Excerpt:
    """Heart block: the P wave stays, and its QRS and T go."""
    normal = excerpt.inner("N")
    dropped = normal[rng.random(len(normal)) < log_uniform(rng, 0.01, 0.2)]
    dropped = dropped[np.diff(excerpt.beat, append=0)[dropped] > 160]
    for beat in excerpt.beat[dropped]:
        span = excerpt.signal_uv[:, beat - 18 : beat + 115]
        span[:] = np.linspace(span[:, 0], span[:, -1], span.shape[1]).T
    return excerpt.only(np.setdiff1d(np.arange(len(excerpt.beat)), dropped))


def _fibrillate(excerpt: Excerpt, size: Floats, rng: Rng) -> Excerpt:
    """The same QRS and T at random intervals, with fibrillatory waves for P waves."""
    beats = excerpt.inner("NV")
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
        lead += height * (log_uniform(rng, 0.005, 0.12) * f_waves + rng.normal(0, 0.008, count))
    return Excerpt(signal, places, excerpt.label[beats], np.empty((0, 2)))


def with_another_heart(excerpt: Excerpt, size: Floats, donors: list[Floats], rng: Rng) -> Excerpt:
    if len(excerpt.inner("N")) < 4:
        return excerpt
    conduction, rhythm = rng.random(2)
    if conduction < 0.1:
        _widen(excerpt, size, donors, rng)
    elif conduction < 0.2:
        _block_a_bundle(excerpt, size, rng)
    elif conduction < 0.3:
        _shrink_qrs(excerpt, rng)
    if rhythm < 0.13:
        excerpt = _fibrillate(excerpt, size, rng)
    elif rhythm < 0.2:
        excerpt = _drop_beats(excerpt, rng)
    elif 0.4 < rhythm < 0.8 and in_sinus_rhythm(excerpt):
        excerpt = with_atrial_rhythm(excerpt, size, rng)
    if rng.random() < 0.35:
        _conduct_aberrantly(excerpt, size, rng)
    if (rhythm < 0.04 or 0.2 < rhythm < 0.44) and len(excerpt.inner("N")) >= 4:
        excerpt = _graft(excerpt, size, donors, rng)
    return excerpt
