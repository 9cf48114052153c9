"""What AF is scored on: beat series, repeated resting ECGs and afpdb's joined records."""

from itertools import pairwise

import numpy as np

from overread.atrial.apcs import find_apcs, with_triggering
from overread.atrial.episodes import find_episodes
from overread.atrial.settings import AtrialSettings
from overread.beats.analysis import find_beats
from overread.ecg.beats import Beats
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.labelling import label_beats
from overread.validation.episodes import af_agreement, covered, seconds_of
from overread.validation.marks import read_marks
from support.data import headers

JOIN_S = 1800.0


def agreement(header, duration_s, episodes):
    return af_agreement(read_marks(header, "atr"), duration_s, episodes)


def series_episodes(series, networks=None):
    """By the RR stage alone, on a database's own beats."""
    beats = Beats.given(1000.0, np.rint(series.time_s * 1000), series.label)
    return find_episodes(None, beats, AtrialSettings(), networks=networks)


def repeated(header, leads=("I", "II"), times=8):
    """Two leads of a resting ECG, its cycles shuffled over and over, to stand for a Holter.

    Gives the recording and its beats; or None, where there are too few.
    """
    recording, rng = read(header), np.random.default_rng(0)
    beats = find_beats(recording, workers=1)
    beats = beats.select(beats.label != "X")
    if len(beats) < 6:
        return None
    signal = recording.read(rows=[recording.leads.index(lead) for lead in leads])
    # Joined in the ST segment, where it disturbs no P wave.
    into_st = round(0.075 * recording.fs)
    cuts = (beats.sample[1:] + into_st).clip(max=recording.n_samples - 1)
    cycles = [
        signal[:, first:stop] - np.linspace(*signal[:, [first, stop]].T, stop - first, axis=1)
        for first, stop in pairwise(cuts)
    ]
    order = np.concatenate([rng.permutation(len(cycles)) for _ in range(times)])
    samples = np.cumsum(np.diff(cuts)[order]) - into_st
    return (
        Recording.from_array(np.hstack([cycles[each] for each in order]), recording.fs, leads),
        Beats.given(recording.fs, samples, beats.label[2:][order]),
    )


def shares_pct(recording, beats, networks=None):
    """Of the recording, in AF and in flutter."""
    episodes = find_episodes(recording, beats, AtrialSettings(), networks=networks)
    seconds = seconds_of(recording.duration_s)
    return [100 * covered(episodes, kind, seconds).mean() for kind in ("AF", "AFL")]


def joined_afpdb():
    """Each half hour with the five minutes that follow it, by name."""
    for header in (each for each in headers("afpdb") if not each.stem.endswith("c")):
        first, rest = read(header), read(header.with_stem(f"{header.stem}c"))
        signal = np.hstack([first.read(), rest.read()])
        yield header.stem, Recording.from_array(signal, first.fs, first.leads)


def afpdb_onsets():
    """By record: the first onset's distance from the join, the episodes, and those with an APC."""
    found = {}
    for name, recording in joined_afpdb():
        beats = label_beats(recording, AtrialSettings())
        onsets_s = [each.start_s for each in beats.episodes if each.kind == "AF"]
        table = find_apcs(recording, beats, AtrialSettings()).table
        table = with_triggering(table, beats.episodes, AtrialSettings())
        triggered = table["onset_s"][table["triggering"] & ~table["doubtful"]].nunique()
        found[name] = (min(onsets_s, default=np.inf) - JOIN_S, len(onsets_s), triggered)
    return found
