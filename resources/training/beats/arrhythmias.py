"""Give an excerpt the conduction and rhythms of which the records hold too few."""

import numpy as np

from overread.beats.resample import FS
from overread.ecg.arrays import Floats, Ints
from training.beats.atria import in_sinus_rhythm, with_atrial_rhythm
from training.beats.corpus import Record, at_analysis_rate
from training.beats.excerpt import Excerpt, Rng, bump, detrended, log_uniform

QRST = np.arange(-26, 108)
"""Analysis samples about a beat's mark."""
_QRS = slice(8, 46)
"""Of QRST."""


def ventricular_complexes(record: Record) -> Floats:
    """(beat, lead, sample) of those that stand alone, in sizes of the record's usual QRS."""
    beat = np.rint(record.time_s * FS).astype(int)
    whole = Excerpt(at_analysis_rate(record.recording), beat, record.label, np.empty((0, 2)))
    chosen = whole.inner("V")
    chosen = chosen[np.diff(beat, append=0)[chosen] > 140]
    waves = detrended(whole.signal_uv[:, beat[chosen, None] + QRST])
    relative: Floats = waves / whole.qrs_size().mean()
    return relative.transpose(1, 0, 2)


def _synthetic(rng: Rng) -> Floats:
    """One ventricular complex of smooth lobes, as (beat, lead, sample)."""
    width, apart = rng.uniform(4.5, 8), rng.uniform(3, 8)
    lobes = np.array([bump(QRST, -apart / 2, width), bump(QRST, apart / 2, width)])
    heights = rng.normal(0, 0.3, (2, 2)) + rng.normal(0, 0.3, (2, 1))
    t_wave = -rng.uniform(0.2, 0.45) * bump(QRST, rng.uniform(50, 72), rng.uniform(11, 17))
    waves: Floats = heights @ (lobes + t_wave)
    waves /= max(float(np.ptp(waves)), 0.1)
    return waves[None]


def _borrowed(pvc_bank: list[Floats], size_uv: Floats, count: int, rng: Rng) -> Floats:
    """(lead, beat, sample): beats of one focus of another subject, seen from other leads."""
    complexes = pvc_bank[rng.integers(len(pvc_bank))] if rng.random() < 0.8 else _synthetic(rng)
    distance = ((complexes - complexes[rng.integers(len(complexes))]) ** 2).sum(axis=(1, 2))
    same_focus = np.argsort(distance)[: max(len(complexes) // 4, 3)]
    waves = complexes[rng.choice(same_focus, count)]
    angles = rng.uniform(0, 2 * np.pi) + np.array([0, rng.uniform(0.6, 2.5)])
    mixing = np.column_stack([np.cos(angles), np.sin(angles)]) * size_uv[:, None]
    speed = rng.uniform(0.9, 1.25)
    index = (QRST * speed - QRST[0]).clip(0, len(QRST) - 1.001)
    low, part = index.astype(int), index % 1
    waves = (mixing * log_uniform(rng, 0.4, 1.4)) @ waves
    stretched = waves[..., low] * (1 - part) + waves[..., low + 1] * part
    return detrended(stretched).transpose(1, 0, 2)


def _add(excerpt: Excerpt, places: Ints, waves: Floats) -> None:
    index = places[:, None] + QRST
    inside = (index >= 0) & (index < excerpt.signal_uv.shape[1])
    for lead, its_waves in zip(excerpt.signal_uv, waves, strict=True):
        np.add.at(lead, index[inside], np.broadcast_to(its_waves, index.shape)[inside])


def _usual(excerpt: Excerpt) -> Floats:
    some = excerpt.beat[excerpt.inner("NS")[:60]]
    waves = excerpt.signal_uv[:, some[:, None] + QRST]
    return detrended(np.median(waves, axis=1, keepdims=True))


def _erase(excerpt: Excerpt, beats: Ints) -> None:
    """Take out the QRS and the usual T wave of these beats. P waves and noise stay."""
    signal = excerpt.signal_uv
    _add(excerpt, excerpt.beat[beats], -_usual(excerpt))
    index = (excerpt.beat[beats, None] + QRST[_QRS]).clip(0, signal.shape[1] - 1)
    signal[:, index] -= detrended(signal[:, index])


def _widen(excerpt: Excerpt, size_uv: Floats, pvc_bank: list[Floats], rng: Rng) -> None:
    """Make the usual beat a wide one: always, as in bundle branch block, or mostly, as if paced."""
    beats = np.flatnonzero(np.isin(excerpt.label, ["N", "S"]))
    if rng.random() < 0.4:
        native = np.repeat(rng.random(len(beats)) < rng.uniform(0.05, 0.4), rng.integers(1, 12))
        beats = beats[~native[: len(beats)] & (excerpt.label[beats] == "N")]
        paced = beats
    else:
        paced = beats[:0]
    _erase(excerpt, beats)
    shape = _borrowed(pvc_bank, size_uv, 8, rng).mean(axis=1, keepdims=True)
    breathing = 1 + rng.normal(0, 0.04, (2, len(beats), 1))
    _add(excerpt, excerpt.beat[beats], shape * breathing)
    excerpt.label[paced] = "Q"


def _insert_ventricular(
    excerpt: Excerpt, size_uv: Floats, pvc_bank: list[Floats], rng: Rng
) -> Excerpt:
    """Another subject's ventricular beats, singly and in runs, in the place of normal ones."""
    beat, normal = excerpt.beat, excerpt.label == "N"
    share = log_uniform(rng, 0.01, 0.15)
    coupling = rng.uniform(0.5, 0.95)
    runs = rng.random() < 0.4
    cycle = min(log_uniform(rng, 0.3, 0.8) * FS, 0.9 * float(np.median(np.diff(beat))))
    erased: list[int] = []
    places: list[float] = []
    interpolated = not runs and rng.random() < 0.3
    starts = np.flatnonzero(rng.random(len(beat) - 2) < share / (1 + 3 * runs)) + 1
    for first in starts.tolist():
        rr = beat[first] - beat[first - 1]
        if interpolated and rr > 0.72 * FS:
            places.append(beat[first - 1] + rng.normal(0.54, 0.02) * rr)
            continue
        count = int(log_uniform(rng, 1, 30)) if runs else 1
        early = max(rr * rng.normal(coupling, 0.03), 0.34 * FS)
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
    waves = _borrowed(pvc_bank, size_uv, len(places), rng)
    if rng.random() < 0.3:  # Two foci in turn.
        waves[:, ::2] = _borrowed(pvc_bank, size_uv, len(places), rng)[:, ::2]
    if rng.random() < 0.4:  # A focus near the conduction system, whose beats look half normal.
        waves = own + rng.uniform(0.3, 0.7) * (waves - own * rng.uniform(0.5, 1.2))
    _add(excerpt, np.array(places, int), waves)
    kept = excerpt.only(np.setdiff1d(np.arange(len(beat)), erased))
    beat = np.append(kept.beat, np.array(places, int))
    label = np.array([*kept.label, *"V" * len(places)])
    order = np.argsort(beat)
    return Excerpt(excerpt.signal_uv, beat[order], label[order], excerpt.unmarked)


def _delay(excerpt: Excerpt, beats: Ints, degree: Floats, size_uv: Floats, rng: Rng) -> None:
    """Give these beats a late, slow lobe and a T wave against it. Their start stays as it was."""
    offsets = np.arange(-10, 100)
    lobe = bump(offsets, rng.uniform(9, 17), rng.uniform(4, 7))
    lobe -= rng.uniform(0.1, 0.3) * bump(offsets, 62, 13)
    for lead, height in zip(excerpt.signal_uv, size_uv, strict=True):
        wave = rng.choice([-1, 1]) * rng.uniform(0.2, 0.8) * height * lobe
        np.add.at(lead, excerpt.beat[beats, None] + offsets, degree[:, None] * wave)


def _bundle_branch_block(excerpt: Excerpt, size_uv: Floats, rng: Rng) -> None:
    """Always, or at times."""
    beats = excerpt.inner("NS")
    if rng.random() < 0.7:
        switches = rng.random(len(beats)) < log_uniform(rng, 0.01, 0.2)
        beats = beats[np.cumsum(switches) % 2 == 1]
    _delay(excerpt, beats, np.ones(len(beats)), size_uv, rng)


def _conduct_aberrantly(excerpt: Excerpt, size_uv: Floats, rng: Rng) -> None:
    """Ashman's phenomenon: an early beat, most of all after a long cycle, is conducted wide."""
    beats = excerpt.inner("NS")
    rr = np.diff(excerpt.beat, prepend=-FS).clip(1)
    beats = beats[excerpt.label[beats - 1] != "V"]
    if len(beats) < 4:
        return
    prematurity = 0.3 * np.log(rr[beats - 1]) - np.log(rr[beats])
    prematurity += rng.normal(0, 0.04, len(beats))
    aberrant_share = log_uniform(rng, 0.03, 0.3)
    limit = max(np.quantile(prematurity, 1 - aberrant_share), np.median(prematurity) + 0.2)
    degree = ((prematurity - limit) / rng.uniform(0.05, 0.3)).clip(0, 1)
    beats, degree = beats[degree > 0], degree[degree > 0]
    offsets = np.arange(-14, 15)
    index = excerpt.beat[beats, None] + offsets
    fading = rng.uniform(-0.2, 0.7, (2, 1, 1)) * degree[:, None] * bump(offsets, 3, 6)
    excerpt.signal_uv[:, index] -= fading * detrended(excerpt.signal_uv[:, index])
    _delay(excerpt, beats, degree * rng.uniform(0.1, 0.8), size_uv, rng)


def _shrink_qrs(excerpt: Excerpt, rng: Rng) -> None:
    """Which leaves tall P and T waves."""
    offsets = np.arange(-22, 23)
    index = excerpt.beat[excerpt.inner("NS"), None] + offsets
    for lead in excerpt.signal_uv:
        lead[index] -= rng.uniform(0.2, 0.7) * detrended(lead[index])


def _drop_beats(excerpt: Excerpt, rng: Rng) -> Excerpt:
    """Heart block: the P wave stays, and its QRS and T go."""
    normal = excerpt.inner("N")
    dropped = normal[rng.random(len(normal)) < log_uniform(rng, 0.01, 0.2)]
    dropped = dropped[np.diff(excerpt.beat, append=0)[dropped] > 160]
    for beat in excerpt.beat[dropped]:
        span = excerpt.signal_uv[:, beat - 18 : beat + 115]
        span[:] = np.linspace(span[:, 0], span[:, -1], span.shape[1]).T
    return excerpt.only(np.setdiff1d(np.arange(len(excerpt.beat)), dropped))


def _fibrillate(excerpt: Excerpt, size_uv: Floats, rng: Rng) -> Excerpt:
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
    mean_hz = rng.uniform(4.5, 8)
    knots = np.arange(0, count, 50)
    hz = mean_hz + np.interp(np.arange(count), knots, rng.normal(0, 1.2, len(knots)))
    phase = 2 * np.pi * np.cumsum(hz) / FS
    for lead, source, height in zip(signal, excerpt.signal_uv, size_uv, strict=True):
        waves = source[excerpt.beat[beats, None] + offsets]
        waves[:] = detrended(waves)
        np.add.at(lead, places[:, None] + offsets, waves)
        f_waves = np.sin(phase + rng.uniform(0, 6)) + 0.3 * np.sin(2 * phase)
        lead += height * (log_uniform(rng, 0.005, 0.12) * f_waves + rng.normal(0, 0.008, count))
    return Excerpt(signal, places, excerpt.label[beats], np.empty((0, 2)))


def with_arrhythmias(
    excerpt: Excerpt, size_uv: Floats, pvc_bank: list[Floats], rng: Rng
) -> Excerpt:
    """With random conduction and rhythm. The excerpt's own signal may be altered too.

    `size_uv` is each lead's QRS from peak to peak. `pvc_bank` holds the `ventricular_complexes` of
    other subjects.
    """
    if len(excerpt.inner("N")) < 4:
        return excerpt
    conduction, rhythm = rng.random(2)
    if conduction < 0.1:
        _widen(excerpt, size_uv, pvc_bank, rng)
    elif conduction < 0.2:
        _bundle_branch_block(excerpt, size_uv, rng)
    elif conduction < 0.3:
        _shrink_qrs(excerpt, rng)
    if rhythm < 0.13:
        excerpt = _fibrillate(excerpt, size_uv, rng)
    elif rhythm < 0.2:
        excerpt = _drop_beats(excerpt, rng)
    elif 0.4 < rhythm < 0.8 and in_sinus_rhythm(excerpt):
        excerpt = with_atrial_rhythm(excerpt, size_uv, rng)
    if rng.random() < 0.35:
        _conduct_aberrantly(excerpt, size_uv, rng)
    if (rhythm < 0.04 or 0.2 < rhythm < 0.44) and len(excerpt.inner("N")) >= 4:
        excerpt = _insert_ventricular(excerpt, size_uv, pvc_bank, rng)
    return excerpt
