"""When each beat falls, what kind it is, and where its waves begin and end."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, Ints, Labels, runs
from overread.simulate.heart import Heart
from overread.simulate.scenario import Scenario

BREATH_HZ = 0.24
VENTRICULAR_QRS_S = 0.15
NO_P, SINUS_NODE, LOW_ATRIUM, PULMONARY_VEIN = range(4)
"""Where a P wave starts."""
VEIN_COUPLING = 0.47
"""Of the sinus cycle, which puts the P wave on the T wave."""
BLOCKED_PER_HOUR = 20.0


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
    focus: Ints
    blocked_p_s: Floats
    """The onsets of the vein's P waves that were not conducted."""
    af_spans_s: Floats
    """From the beat that sets each off to its last, as (episode, 2)."""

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
    onsets, labels, memories, foci, blocked_s = [], [], [], [], []
    now, remembered_rr, label, delay_s, focus = 0.5, float(sinus_rr[0]), "N", 0.0, SINUS_NODE
    while now < scenario.duration_s - 0.2:
        onsets.append(now)
        labels.append(label)
        foci.append(focus)
        memories.append(remembered_rr)
        breath = scenario.sinus_arrhythmia * np.sin(2 * np.pi * BREATH_HZ * now)
        cycle = sinus_rr[int(now)] * (1 + breath + rng.normal(0, 0.004))
        chance = rng.random() * 3600 / cycle if label == "N" else np.inf
        fibrillating = label != "V" and any(low <= now < high for low, high in scenario.af_spans_s)
        if fibrillating and focus == SINUS_NODE:
            rr, label, focus = cycle * rng.normal(VEIN_COUPLING, 0.015) + 0.03, "S", PULMONARY_VEIN
        elif fibrillating and focus != LOW_ATRIUM:
            rr, label, focus, delay_s = 0.4 + rng.gamma(2.2, 0.12), "N", NO_P, 0.3 * cycle
        elif chance < scenario.ventricular_per_hour:
            # The sinus node is not reset, so the pause makes up the time.
            rr, label = cycle * rng.uniform(0.56, 0.66), "V"
            delay_s, focus = cycle - rr, NO_P
        elif chance < scenario.ventricular_per_hour + scenario.atrial_per_hour:
            rr, label, delay_s = cycle * rng.uniform(0.6, 0.74), "S", 0.08 * cycle
            focus = LOW_ATRIUM
        else:
            may_block = bool(scenario.af_spans_s) and not delay_s
            if may_block and rng.random() * 3600 < BLOCKED_PER_HOUR * cycle:
                delay_s = cycle * rng.normal(VEIN_COUPLING - 0.06, 0.015)
                blocked_s.append(now - heart.pr_s + delay_s)
            rr, label, delay_s, focus = cycle + delay_s, "N", 0.0, SINUS_NODE
        remembered_rr += (rr - remembered_rr) * min(rr / scenario.qt_memory_s, 1)
        now += rr
    onset, kind = np.array(onsets), np.array(labels, "U1")
    ventricular = kind == "V"
    qtcf_s = heart.qtcf_s + scenario.drug.qtcf_at_peak_ms / 1000 * scenario.drug.level(onset)
    t_end = onset + qtcf_s * np.cbrt(memories) + 0.03 * ventricular
    source = np.array(foci)
    p_onset = np.where(source == NO_P, np.nan, onset - heart.pr_s)
    qrs_end = onset + np.where(ventricular, VENTRICULAR_QRS_S, heart.qrs_s)
    waves = (p_onset, p_onset + heart.p_s, onset, qrs_end, t_end - heart.t_fall_s, t_end)
    in_af = runs((source == PULMONARY_VEIN) | ((source == NO_P) & ~ventricular))
    return Truth(kind, *waves, source, np.array(blocked_s), onset[in_af - np.array([0, 1])])
