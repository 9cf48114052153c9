"""AF episodes scored by duration, as `acceptance/score.py af` does, and afpdb's joined records."""

import numpy as np
import wfdb

from overread.atrial.apcs import find_apcs, with_triggering
from overread.atrial.episodes import find_episodes
from overread.atrial.settings import AtrialSettings
from overread.ecg.beats import Beats
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.study.holter import label_beats
from overread.study.protocol import Protocol
from support.data import shared
from training.af.series import FIBRILLATION, UNSCORED

JOIN_S = 1800.0


def reference_rhythm(header, seconds):
    """At each of these times: 0, FIBRILLATION, or UNSCORED for flutter."""
    marks, rhythm = wfdb.rdann(str(header.with_suffix("")), "atr"), np.zeros(len(seconds), int)
    for sample, note in zip(marks.sample, marks.aux_note, strict=True):
        if note.startswith("("):
            kinds = {"(AFI": FIBRILLATION, "(AFL": UNSCORED}
            rhythm[seconds >= sample / marks.fs] = kinds.get(note[:4], 0)
    return rhythm


def overlap_s(header, duration_s, episodes):
    """Seconds of AF that are true, that are found, and both."""
    seconds = np.arange(int(duration_s)) + 0.5
    rhythm, found = reference_rhythm(header, seconds), np.zeros(len(seconds), bool)
    for each in episodes:
        found |= (seconds >= each.start_s) & (seconds < each.end_s)
    true, found = rhythm == FIBRILLATION, found & (rhythm != UNSCORED)
    return np.array([true.sum(), found.sum(), (true & found).sum()])


def se_and_ppv(overlaps):
    true, found, both = np.sum(overlaps, axis=0)
    return 100 * both / true, 100 * both / found


def series_episodes(series, weights=None):
    """By the RR stage alone, on a database's own beats."""
    beats = Beats.given(1000.0, np.rint(series.time_s * 1000), series.label)
    return find_episodes(None, beats, AtrialSettings(), weights=weights)


def joined_afpdb():
    """Each half hour with the five minutes that follow it, by name."""
    for header in sorted(shared("afpdb").glob("p??.hea")):
        first, rest = read(header), read(header.with_stem(f"{header.stem}c"))
        signal = np.hstack([first.read(), rest.read()])
        yield header.stem, Recording.from_array(signal, first.fs, first.leads)


def afpdb_onsets():
    """By record: the first onset's distance from the join, the episodes, and those with an APC."""
    found = {}
    for name, recording in joined_afpdb():
        beats = label_beats(recording, Protocol())
        onsets_s = [each.start_s for each in beats.episodes if each.kind == "AF"]
        table = find_apcs(recording, beats, AtrialSettings()).table
        table = with_triggering(table, beats.episodes, AtrialSettings())
        triggered = table["onset_s"][table["triggering"] & ~table["doubtful"]].nunique()
        found[name] = (min(onsets_s, default=np.inf) - JOIN_S, len(onsets_s), triggered)
    return found
