"""The same strip as another recorder, other leads or another patient might have given it."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from overread.ecg.arrays import Floats
from overread.ecg.leads import independent
from overread.ecg.recording import Recording
from overread.findings.atria import Atria, atria_of
from training.delineator.risk import recorded_noise_uv
from training.findings.blocks import can_be_blocked, with_early_beats, with_longer_pr
from training.findings.strips import Strip

SPEEDS = {"sinus": (0.85, 1.3), "af": (0.7, 1.15), "flutter": (0.8, 1.15), "svt": (0.9, 1.1)}
NOISE_UV = (4, 70)
"""The range of the added noise's RMS."""
NOISY_SHARE, UNNAMED_SHARE, FEW_LEADS_SHARE, SHORT_SHARE = 0.5, 0.4, 0.5, 0.15
DELAYED_SHARE, DELAYED_FAST_SHARE, FAST_RR_MS = 0.12, 0.3, 700.0
ECTOPIC_SHARE = 0.15
LONGEST_PR_MS = 360.0
LATEST_P_SHARE = 0.8
"""Of QT: a delayed P wave begins no sooner after the QRS onset before it."""


def as_recorded(strip: Strip) -> Atria | None:
    recording = strip.recording
    return atria_of(
        recording.read(), recording.fs, recording.leads, strip.found.beat_times_s, strip.beats.label
    )


def _perhaps_altered(strip: Strip, rng: Generator) -> tuple[Recording, Floats]:
    """Sinus rhythm as the data seldom have it: with P on T, or with frequent early beats."""
    found, times_s = strip.found, strip.found.beat_times_s
    is_plain = strip.rhythm == "sinus" and (strip.beats.label == "N").all()
    if not is_plain or not can_be_blocked(found) or found.rr_ms is None:
        return strip.recording, times_s
    is_fast = found.rr_ms < FAST_RR_MS
    if not is_fast and rng.random() < ECTOPIC_SHARE:
        period = rng.integers(1, 4)
        patterned = (np.arange(len(times_s)) + rng.integers(period)) % period == 0
        early = patterned if period > 1 else rng.random(len(times_s)) < 0.3
        return with_early_beats(strip.recording, found, early, rng)
    intervals = found.calipers.intervals(found.rr_ms)
    longest_ms = min(found.rr_ms - LATEST_P_SHARE * intervals["qt_ms"], LONGEST_PR_MS)
    room_ms = longest_ms - intervals["pr_ms"]
    if room_ms > 0 and rng.random() < (DELAYED_FAST_SHARE if is_fast else DELAYED_SHARE):
        return with_longer_pr(strip.recording, found, rng.uniform(0.3, 1) * room_ms), times_s
    return strip.recording, times_s


def varied(strip: Strip, noises: Sequence[Recording], rng: Generator) -> Atria | None:
    rows = independent(strip.recording.leads)
    recording, times_s = _perhaps_altered(strip, rng)
    signal_uv, leads = recording.read()[rows], np.array(strip.recording.leads)[rows]
    count = int(rng.integers(1, 4)) if rng.random() < FEW_LEADS_SHARE else 5
    kept = rng.permutation(len(rows))[:count]
    if rng.random() < UNNAMED_SHARE:
        # A Holter's bipolar leads are differences of electrodes, in either direction.
        mixing = np.eye(len(rows)) + rng.normal(0, 0.5 / np.sqrt(len(rows)), (len(rows),) * 2)
        signal_uv = rng.choice([-1, 1, 1], (len(rows), 1)) * mixing @ signal_uv
        leads = np.full(len(rows), "")
    signal_uv = signal_uv[kept] * np.exp(rng.normal(0, 0.25))

    speed = np.exp(rng.uniform(*np.log(SPEEDS[strip.rhythm])))
    fs, times_s, labels = strip.recording.fs * speed, times_s / speed, strip.beats.label
    if rng.random() < NOISY_SHARE:
        signal_uv = signal_uv + recorded_noise_uv(noises, signal_uv.shape, fs, NOISE_UV, rng)
    if rng.random() < SHORT_SHARE:
        signal_uv = signal_uv[:, : round(rng.uniform(0.5, 0.9) * signal_uv.shape[1])]
        inside = times_s < signal_uv.shape[1] / fs - 0.1
        times_s, labels = times_s[inside], labels[inside]
    return atria_of(signal_uv.astype(np.float32), fs, tuple(leads[kept].tolist()), times_s, labels)
