"""When each beat falls, what kind it is, and where its waves begin and end."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, Labels
from overread.simulate.heart import Heart
from overread.simulate.scenario import Scenario

BREATH_HZ = 0.24
VENTRICULAR_QRS_S = 0.15


@dataclass(frozen=True, eq=False)
class Truth:
    """A value a beat, in seconds from the start. A beat without a P wave has NaN for it."""

    label: Labels
    p_onset_s: Floats
    p_end_s: Floats
    qrs_onset_s: Floats
    qrs_end_s: Floats
    t_peak_s: Floats
    t_end_s: Floats

    @property
    def time_s(self) -> Floats:
        """The R wave."""
        return self.qrs_onset_s + 0.45 * (self.qrs_end_s - self.qrs_onset_s)


def _sinus_rr(heart: Heart, scenario: Scenario, rng: np.random.Generator) -> Floats:
    """The sinus node's cycle length in each second, before breathing."""
    seconds = np.arange(int(scenario.duration_s) + 3, dtype=float)
    bpm = 60 / heart.rr_s + scenario.drug.hr_at_peak_bpm * scenario.drug.level(seconds)
    for width_s, swing_bpm in ((150, 2.5), (3, 0.8)):
        drift = ndimage.gaussian_filter1d(rng.normal(size=len(seconds)), width_s, mode="wrap")
        bpm += drift * swing_bpm * np.sqrt(2 * np.sqrt(np.pi) * width_s)
    for _ in range(rng.poisson(scenario.surges_per_hour * scenario.duration_s / 3600)):
        since = np.maximum(seconds - rng.uniform(0, scenario.duration_s), 0) / rng.uniform(10, 25)
        bpm += rng.uniform(10, 28) * since * np.exp(1 - since)
    return 60 / bpm


def rhythm(heart: Heart, scenario: Scenario, rng: np.random.Generator) -> Truth:
    sinus_rr = _sinus_rr(heart, scenario, rng)
    onsets, labels, memories = [], [], []
    now, remembered_rr, label, owed = 0.5, float(sinus_rr[0]), "N", 0.0
    while now < scenario.duration_s - 0.2:
        onsets.append(now)
        labels.append(label)
        memories.append(remembered_rr)
        breath = scenario.sinus_arrhythmia * np.sin(2 * np.pi * BREATH_HZ * now)
        cycle = sinus_rr[int(now)] * (1 + breath + rng.normal(0, 0.004))
        chance = rng.random() * 3600 / cycle if label == "N" else np.inf
        if chance < scenario.ventricular_per_hour:
            # The sinus node is not reset, so the pause makes up the time.
            rr, label = cycle * rng.uniform(0.56, 0.66), "V"
            owed = cycle - rr
        elif chance < scenario.ventricular_per_hour + scenario.atrial_per_hour:
            rr, label, owed = cycle * rng.uniform(0.6, 0.74), "S", 0.08 * cycle
        else:
            rr, label, owed = cycle + owed, "N", 0.0
        remembered_rr += (rr - remembered_rr) * min(rr / scenario.qt_memory_s, 1)
        now += rr
    onset, kind = np.array(onsets), np.array(labels, "U1")
    ventricular = kind == "V"
    qtcf_s = heart.qtcf_s + scenario.drug.qtcf_at_peak_ms / 1000 * scenario.drug.level(onset)
    t_end = onset + qtcf_s * np.cbrt(memories) + 0.03 * ventricular
    p_onset = np.where(ventricular, np.nan, onset - heart.pr_s)
    qrs_end = onset + np.where(ventricular, VENTRICULAR_QRS_S, heart.qrs_s)
    return Truth(kind, p_onset, p_onset + heart.p_s, onset, qrs_end, t_end - heart.t_fall_s, t_end)
