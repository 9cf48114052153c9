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
class Physique:
    """How a subject differs from the heart that their seed draws."""

    rr_gain: float = 1.0
    pr_longer_ms: float = 0.0
    qrs_longer_ms: float = 0.0
    qtcf_longer_ms: float = 0.0
    t_fall_longer_ms: float = 0.0
    gain: float = 1.0
    """Of every wave: a thin chest gives more."""
    axis_deg: float = 0.0
    """A turn of the heart in the frontal plane, towards the feet."""
    t_gain: float = 1.0
    t_forward_uv: float = 0.0
    """Makes T taller in V2 and V3, as it is in young men."""
    u_gain: float = 1.0


@dataclass(frozen=True)
class Hookup:
    """What makes noise differ from lead to lead, and from minute to minute.

    A spread is the SD of the logarithm of the noise's size.
    """

    lead_spread: float = 0.0
    time_spread: float = 0.0
    sway_uv: float = 0.0
    """Wander as quick as breathing, which tilts single beats."""
    mains_uv: float = 0.0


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
    poor_gain: float = 1.0
    """Scales the noise of those spans."""
    loose_electrode_s: tuple[tuple[float, float], ...] = ()
    flat_t_spans_s: tuple[tuple[float, float], ...] = ()
    """Spans in which T is low and notched, before a large U wave. QT stays as it was."""
    physique: Physique = Physique()
    hookup: Hookup | None = None
    """Without one, every lead has the same steady noise."""
