"""Hide P waves of known shape in the T waves of a real recording, and score their recovery."""

from typing import NamedTuple

import numpy as np

from overread.atrial.apcs import WAVE_MS, find_apcs
from overread.atrial.settings import WHOLE, AtrialSettings
from overread.ecg.recording import Recording
from overread.formats.reader import read
from overread.labelling import label_beats
from support.extraction import sinus_records

SETTINGS = AtrialSettings(search=WHOLE)
EVERY = 23


class Recovery(NamedTuple):
    hidden: int
    correlations: list[float]
    """One for each that was found."""
    sure: int
    """Those found that are not marked doubtful."""
    false: int
    """On the untouched recording, and not before a premature beat or a pause."""
    false_counted: int
    """Those of them that are not marked doubtful."""
    hours: float


def p_wave(rng, leads, height_uv):
    """Two overlapping lobes, as of the two atria, each with a direction of its own."""
    length_ms, first, second = rng.uniform(80, 120), *rng.normal(size=(2, leads, 1))

    def shape(ms):
        lobes = [((ms / length_ms + 0.5 - start) / 0.75).clip(0, 1) for start in (0, 0.25)]
        return (
            first * np.sin(np.pi * lobes[0]) ** 2
            + (first + second) * np.sin(np.pi * lobes[1]) ** 2 / 2
        )

    return lambda ms: shape(ms) * height_uv / np.abs(shape(WAVE_MS)).max()


def undisturbed(table, beats):
    """Which APCs come before no premature beat or pause."""
    time_s = beats.time_s
    host = np.searchsorted(time_s, table["beat_s"] + 0.1)
    pause = time_s[host] - time_s[host - 1] > 1.3 * (time_s[host - 1] - time_s[host - 2])
    return ~table["conducted"] & ~pause


def recover(recording, beats, height_uv=100, seed=0, weights=None):
    rng, signal, fs = np.random.default_rng(seed), recording.read(), recording.fs
    time_s, normal = beats.time_s, beats.label == "N"
    hosts = [n for n in range(30, len(beats) - 3, EVERY) if normal[n - 1 : n + 2].all()]
    hidden = []
    for host in hosts:
        rr_s = time_s[host] - time_s[host - 1]
        middle_s = time_s[host] + rng.uniform(0.2, 0.34) * np.sqrt(rr_s)
        wave, near = (
            p_wave(rng, len(signal), height_uv),
            round(middle_s * fs) + np.arange(-fs // 10, fs // 10, dtype=int),
        )
        signal[:, near] += wave(1000 * (near / fs - middle_s))
        hidden.append((middle_s, wave))
    changed = Recording.from_array(signal, fs, recording.leads)
    found = find_apcs(changed, beats, SETTINGS, weights=weights)
    middles_s, correlations, sure = found.table["middle_s"].to_numpy(), [], 0
    for middle_s, wave in hidden:
        for row in np.flatnonzero(np.abs(middles_s - middle_s) < 0.05):
            true_uv = wave(WAVE_MS + 1000 * (middles_s[row] - middle_s))
            correlations.append(np.corrcoef(true_uv.ravel(), found.waves_uv[row].ravel())[0, 1])
            sure += not found.table.at[row, "doubtful"]
    untouched = find_apcs(recording, beats, SETTINGS, weights=weights)
    false = undisturbed(untouched.table, beats)
    counts = int(false.sum()), int((false & ~untouched.table["doubtful"]).sum())
    return Recovery(len(hosts), correlations, sure, *counts, untouched.searched_s / 3600)


def recoveries(folder, weights_for=lambda header: None):
    """By record, for the sinus records in which we find no AF. By default, as shipped."""
    found = {}
    for header in sinus_records(folder):
        recording = read(header)
        beats = label_beats(recording, AtrialSettings())
        if not any(each.kind == "AF" for each in beats.episodes):
            found[header.stem] = recover(recording, beats, weights=weights_for(header))
    return found


def summary(records):
    hidden, correlations, sure, false, counted, hours = zip(*records, strict=True)
    return {
        "found": 100 * sum(map(len, correlations)) / sum(hidden),
        "sure": 100 * sum(sure) / sum(hidden),
        "correlation": np.median(np.concatenate(correlations)),
        "false an hour": sum(false) / sum(hours),
        "not doubtful": sum(counted) / sum(hours),
    }
