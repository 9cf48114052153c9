"""Real P waves hidden in the T waves of real Holters, and the other waves found in those."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal.windows import tukey

from overread.atrial.apcs import PAUSE, Rhythm, find_candidates
from overread.atrial.settings import WHOLE, AtrialSettings
from overread.atrial.subtraction import LEAST_FS, aligned, anatomy, smoothed
from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import Beats
from overread.ecg.leads import independent
from overread.ecg.recording import Recording
from overread.ecg.working_rate import Span
from overread.formats.reader import read
from overread.labelling import label_beats
from overread.validation import development
from training.af.series import FOLDS, fold_of

SEED = 2019
DATABASES = ("mitdb", "svdb", "afpdb", "cpsc2021", "incart")
SETTINGS = AtrialSettings(search=WHOLE)
HIDDEN_SHARE = 1 / 18
"""Of beats. Many more would pass for the recording's usual noise."""
HEIGHTS_UV = (60.0, 260.0)
AFTER_QRS_S = (0.15, 0.45)
"""At 60 bpm. They shorten with the root of the cycle, as QT does."""
LEAST_CLEAN_BEATS = 50
LEAST_P_UV = 50.0
SAME_WAVE_S, OTHER_BEAT_S = 0.05, 0.4


class PWave(NamedTuple):
    time_ms: Floats
    """From its middle."""
    leads_uv: Floats


@dataclass(frozen=True, eq=False)
class Examples:
    """Those of one record."""

    subject: str
    fold: int
    features: Floats
    is_p_wave: Mask
    untouched: Mask
    """Found in the record as it is."""
    searched_h: float


def subject_of(header: Path) -> tuple[str, int]:
    """With its fold. incart does not say whose each excerpt is."""
    database = header.parent.name
    if database == "incart":
        return database, 0
    return f"{database}/{header.stem.rsplit('_', 1)[0].removesuffix('c')}", fold_of(header)


def sinus_p_wave(recording: Recording, rhythm: Rhythm) -> PWave | None:
    """The median of a few minutes, with its notches; None where it is too small to trust."""
    times_s, rows = rhythm.time_s[rhythm.clean][2:300], independent(recording.leads)
    ends_s = times_s[0] - 1, times_s[-1] + 2
    coarse = smoothed(Span.read(recording, *ends_s, rows, LEAST_FS))
    times_s = aligned(coarse, times_s, np.ones(len(times_s), bool))
    shape = anatomy(coarse, times_s, float(np.median(np.diff(times_s))))
    fine = Span.read(recording, *ends_s, rows)
    from_s = shape.p_onset_s - 0.015
    to_s = min(shape.qrs_onset_s - 0.012, from_s + 0.14)
    cuts = fine.beats(times_s, round(-from_s * fine.fs), round(to_s * fine.fs))
    wave_uv = np.median(cuts - cuts.mean(axis=2, keepdims=True), axis=1)
    length = wave_uv.shape[1]
    wave_uv = (wave_uv - np.linspace(wave_uv[:, 0], wave_uv[:, -1], length).T) * tukey(length, 0.3)
    if np.abs(wave_uv).max() < LEAST_P_UV:
        return None
    time_ms = 1000 * np.arange(length) / fine.fs
    return PWave(time_ms - np.average(time_ms, weights=(wave_uv**2).sum(axis=0)), wave_uv)


def _with_hidden(
    signal_uv: Floats, fs: float, rhythm: Rhythm, waves: list[PWave], rng: np.random.Generator
) -> tuple[Recording, Floats]:
    """Each wave has its own direction, height and length. Also gives their middles (s)."""
    signal_uv = signal_uv.copy()
    inside = (rhythm.time_s > 2) & (rhythm.time_s < signal_uv.shape[1] / fs - 2)
    hosts = rhythm.searched & ~rhythm.conducted & inside & (rng.random(len(inside)) < HIDDEN_SHARE)
    after_s = rng.uniform(*AFTER_QRS_S, hosts.sum()) * np.sqrt(rhythm.cycle_s[hosts])
    middles_s = rhythm.time_s[hosts] + after_s
    for middle_s in middles_s:
        wave = waves[rng.integers(len(waves))]
        turned_uv = rng.normal(size=(len(signal_uv), len(wave.leads_uv))) @ wave.leads_uv
        turned_uv *= np.exp(rng.uniform(*np.log(HEIGHTS_UV))) / np.abs(turned_uv).max()
        near = round(middle_s * fs) + np.arange(-fs // 10, fs // 10, dtype=int)
        ms = 1000 * (near / fs - middle_s) * rng.uniform(0.85, 1.25) * rng.choice([-1, 1])
        signal_uv[:, near] += [np.interp(ms, wave.time_ms, lead, 0, 0) for lead in turned_uv]
    leads = [f"ECG{number}" for number in range(len(signal_uv))]
    return Recording.from_array(signal_uv, fs, leads), middles_s


def _labelled(recording: Recording, beats: Beats, hidden_s: Floats) -> tuple[Floats, Mask, float]:
    """A wave before an early beat or a pause may be a real APC, so it is no example."""
    found, features = find_candidates(recording, beats, SETTINGS)
    table = found.table
    away_s = np.abs(table["middle_s"].to_numpy()[:, None] - hidden_s).min(axis=1, initial=np.inf)
    is_p_wave = away_s < SAME_WAVE_S
    undisturbed = (~table["conducted"] & (table["next_share"] < PAUSE)).to_numpy()
    known = undisturbed & (is_p_wave | (away_s > OTHER_BEAT_S))
    return features[known], is_p_wave[known], found.searched_s / 3600


def _of_record(
    header: Path, recording: Recording, beats: Beats, waves: list[PWave], rng: np.random.Generator
) -> Examples:
    """As it is; then with hidden waves, in all of its leads and in fewer."""
    signal_uv, rhythm = recording.read(rows=independent(recording.leads)), Rhythm.of(beats)
    leads = len(signal_uv)
    parts = [_labelled(recording, beats, np.zeros(0))]
    for count in (2, 2, 1) if leads == 2 else (leads, leads, leads, 6, 4, 3, 3, 3, 2):
        own_uv = signal_uv[rng.permutation(leads)[:count]]
        changed, hidden_s = _with_hidden(own_uv, recording.fs, rhythm, waves, rng)
        parts.append(_labelled(changed, beats, hidden_s))
    features, is_p_wave, hours = zip(*parts, strict=True)
    untouched = np.arange(sum(map(len, features))) < len(features[0])
    found = np.concatenate(features), np.concatenate(is_p_wave)
    return Examples(*subject_of(header), *found, untouched, hours[0])


def read_examples(data: Path) -> list[Examples]:
    """Of each record of DATABASES that has sinus rhythm. Its P waves are those of its own fold."""
    records, waves = [], list[list[PWave]]([] for _ in range(FOLDS))
    for header in (each for name in DATABASES for each in development.headers(data, name)):
        recording = read(header)
        beats = label_beats(recording, AtrialSettings())
        if (rhythm := Rhythm.of(beats)).clean.sum() >= LEAST_CLEAN_BEATS:
            records.append((header, recording, beats))
            if wave := sinus_p_wave(recording, rhythm):
                waves[subject_of(header)[1]].append(wave)
    rng = np.random.default_rng(SEED)
    return [_of_record(*each, waves[subject_of(each[0])[1]], rng) for each in records]
