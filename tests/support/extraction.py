"""Holters for the tests of extraction: drawn ones, and real ones with noise over each time point.

Real strips are judged by the databases' beat labels.
"""

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import resample_poly

from overread.atrial.settings import AtrialSettings
from overread.ecg.recording import Recording
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import choose_strips
from overread.formats.reader import read
from overread.labelling import label_beats
from overread.study.strips import strip_requests
from support.data import headers, shared

POINTS_S = np.array([300, 700, 1100, 1500])
SETTINGS = ExtractionSettings(tuple(f"{at_s}s" for at_s in POINTS_S))
SINUS, BEATS = list("NLRBej"), list("NLRBejAaJSnVErF/fQ?")


def drawn_holter(beats, noise_uv) -> Recording:
    """Leads II and V5: a QRS and a T wave at each beat, on top of this noise."""
    time_s = np.arange(-round(beats.fs / 2), round(beats.fs / 2) + 1) / beats.fs
    shape = 1000 * np.exp(-((time_s / 0.015) ** 2)) + 250 * np.exp(-(((time_s - 0.27) / 0.05) ** 2))
    spikes = np.isin(np.arange(noise_uv.shape[1]), beats.sample)
    return Recording.from_array(
        noise_uv + np.convolve(spikes, shape, "same"), beats.fs, ["II", "V5"]
    )


def reference_beats(header):
    """Times (s), whether each is sinus, and whether the record has AF or flutter."""
    marks = wfdb.rdann(str(header.with_suffix("")), "atr")
    beat = np.isin(marks.symbol, BEATS)
    in_af = any(note.startswith("(AF") for note in marks.aux_note)
    return marks.sample[beat] / marks.fs, np.isin(marks.symbol, SINUS)[beat], in_af


def sinus_records(folder, least_share=0.97):
    """The headers of records without AF in which nearly all beats are sinus."""
    judged = {header: reference_beats(header) for header in headers(folder)}
    return [
        header
        for header, (_, sinus, in_af) in judged.items()
        if sinus.mean() >= least_share and not in_af
    ]


def with_bursts(header) -> Recording:
    """Electrode motion within a minute of each time point."""
    recording, motion = read(header), read(shared("noise/em.hea"))
    noise = resample_poly(motion.read(), round(recording.fs), round(motion.fs), axis=1)
    noise = (noise - noise.mean(axis=1, keepdims=True))[:, : recording.n_samples]
    away_s = np.abs(np.arange(recording.n_samples)[:, None] / recording.fs - POINTS_S).min(axis=1)
    signal = recording.read() + np.clip((60 - away_s) / 2, 0, 1) * noise / 2
    return Recording.from_array(signal, recording.fs, recording.leads)


def judged_strips(header, recording, beats) -> pd.DataFrame:
    """A row a strip asked for."""
    times_s, sinus, _ = reference_beats(header)
    strips = choose_strips(NoiseMap(recording, beats), strip_requests(recording, None, SETTINGS))
    rows, last_s = [], -np.inf
    for strip in strips:
        rows.append({"record": header.stem, "start_s": strip.start_s, "status": strip.status})
        if (start_s := strip.start_s) is not None:
            own = (times_s >= start_s) & (times_s < start_s + 10)
            observed = (times_s >= start_s - 60) & (times_s < start_s + 10)
            drift = np.diff(times_s[own]).mean() / np.diff(times_s[observed]).mean() - 1
            away_s = np.abs(start_s + 5 - POINTS_S).min()
            rows[-1] |= {
                "clean": away_s > 60,
                "sinus": sinus[own].all(),
                "stable": abs(drift) < 0.05,
                "placed": start_s - last_s > 9.99 and away_s <= 150,
            }
            last_s = start_s
    return pd.DataFrame(rows)


def judged_folder(folder) -> pd.DataFrame:
    tables = []
    for header in sinus_records(folder):
        recording = with_bursts(header)
        tables.append(judged_strips(header, recording, label_beats(recording, AtrialSettings())))
    return pd.concat(tables)


def percentages(strips: pd.DataFrame) -> dict[str, float]:
    found = strips.dropna(subset="start_s")
    shares = found[["clean", "sinus", "stable", "placed"]].astype(float).mean()
    return {"yield": 100 * len(found) / len(strips), **(100 * shares).to_dict()}
