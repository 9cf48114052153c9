"""What to simulate."""

from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats


@dataclass(frozen=True)
class Drug:
    """One oral dose, with first-order absorption and elimination. Effects follow concentration."""

    dose_s: float = 0.0
    peak_after_s: float = 1800.0
    peak_ng_ml: float = 100.0
    qtcf_at_peak_ms: float = 0.0
    hr_at_peak_bpm: float = 0.0

    def level(self, time_s: Floats) -> Floats:
        """The concentration as a share of its peak."""
        since = np.maximum(time_s - self.dose_s, 0) / self.peak_after_s
        level: Floats = since * np.exp(1 - since)
        return level


@dataclass(frozen=True)
class Scenario:
    subject_seed: int = 0
    """Sets the heart: its shapes, resting rate and QTc."""
    seed: int = 0
    """Sets the day: its rate changes, ectopic beats and noise."""
    duration_s: float = 600.0
    fs: float = 250.0
    drug: Drug = Drug()
    sinus_arrhythmia: float = 0.025
    """The swing of RR with breathing, as a share of RR."""
    surges_per_hour: float = 6.0
    qt_memory_s: float = 40.0
    """The time constant with which QT follows RR."""
    ventricular_per_hour: float = 12.0
    atrial_per_hour: float = 8.0
    af_spans_s: tuple[tuple[float, float], ...] = ()
    """Paroxysms of AF. Each is set off by a second focus, which also fires blocked beats."""
    noise: float = 1.0
    """Scales wander and the noise floor; 0 is a perfect recording."""
    bursts_per_hour: float = 20.0
    poor_spans_s: tuple[tuple[float, float], ...] = ()
    """Spans of tremor and movement that last too long to step around."""
    loose_electrode_s: tuple[tuple[float, float], ...] = ()
