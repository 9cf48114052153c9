"""A subject's heart: a moving dipole, seen through the standard leads."""

from dataclasses import dataclass, replace

import numpy as np

from overread.ecg.arrays import Floats
from overread.simulate.scenario import Physique

STORED_LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")

# Dower's lead vectors, for X left, Y down and Z back.
_DOWER = np.array(
    [
        [0.632, -0.235, 0.059],
        [0.235, 1.066, -0.132],
        [-0.515, 0.157, -0.917],
        [0.044, 0.164, -1.387],
        [0.882, 0.098, -1.277],
        [1.213, 0.127, -0.601],
        [1.125, 0.127, -0.086],
        [0.831, 0.076, 0.230],
    ]
)


@dataclass(frozen=True, eq=False)
class Heart:
    lead_vectors: Floats
    rr_s: float
    pr_s: float
    p_s: float
    qrs_s: float
    qtcf_s: float
    t_fall_s: float
    t_gain: float
    t_forward_uv: float = 0.0
    u_gain: float = 1.0

    @classmethod
    def of_subject(cls, seed: int) -> "Heart":
        rng = np.random.default_rng([seed, 1])
        turn = rng.normal(0, 0.16, (3, 3))
        rotation, _ = np.linalg.qr(np.eye(3) + turn - turn.T)
        rotation *= np.sign(np.diag(rotation))
        torso = _DOWER + rng.normal(0, 0.04, _DOWER.shape)
        return cls(
            lead_vectors=torso @ rotation * rng.uniform(0.85, 1.2),
            rr_s=rng.uniform(0.86, 1.08),
            pr_s=rng.uniform(0.145, 0.18),
            p_s=rng.uniform(0.095, 0.11),
            qrs_s=rng.uniform(0.086, 0.102),
            qtcf_s=rng.uniform(0.385, 0.42),
            t_fall_s=rng.uniform(0.09, 0.11),
            t_gain=rng.uniform(0.75, 1.2),
        )

    def with_physique(self, physique: Physique) -> "Heart":
        cos, sin = np.cos(np.radians(physique.axis_deg)), np.sin(np.radians(physique.axis_deg))
        turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        return replace(
            self,
            lead_vectors=physique.gain * self.lead_vectors @ turn,
            rr_s=self.rr_s * physique.rr_gain,
            pr_s=self.pr_s + physique.pr_longer_ms / 1000,
            qrs_s=self.qrs_s + physique.qrs_longer_ms / 1000,
            qtcf_s=self.qtcf_s + physique.qtcf_longer_ms / 1000,
            t_fall_s=self.t_fall_s + physique.t_fall_longer_ms / 1000,
            t_gain=self.t_gain * physique.t_gain,
            t_forward_uv=physique.t_forward_uv,
            u_gain=physique.u_gain,
        )
