"""How much the RR pattern about each beat looks like AF, by a small convolutional network."""

import numpy as np
from scipy import ndimage

from overread.ecg.arrays import Floats, Mask
from overread.ecg.weights import Weights, shipped_weights

WEIGHTS_FILE = "af.npz"
DILATIONS = (1, 2, 4, 8, 16, 1)
"""The network sees 32 intervals on each side."""
FEATURES = 11
_ALIKE = 0.025
"""In the logarithm of RR."""


def features(rr_s: Floats, ventricular: Mask) -> Floats:
    """As (feature, interval). `ventricular` has a place for each beat, so one more."""
    rr = np.log(rr_s.clip(0.2, 3)).astype(np.float32)
    padded, count = np.pad(rr, 6, mode="reflect" if len(rr) > 1 else "edge"), len(rr)
    changes = {lag: rr - padded[6 - lag : 6 - lag + count] for lag in range(-6, 7) if lag}
    # Ectopic patterns repeat their intervals, however uneven they are; fibrillation does not.
    repeats = np.mean([np.exp(-((each / _ALIKE) ** 2)) for each in changes.values()], axis=0)
    rows = [
        rr + 0.3,
        3 * (rr - ndimage.median_filter(rr, 15, mode="mirror")),
        np.arcsinh(changes[1] / 0.04) / 2,
        np.arcsinh((changes[1] + changes[-1]) / 0.04) / 2,
        *(np.log(np.abs(changes[lag]) + 0.015) / 1.5 + 1.7 for lag in (1, 2, 3)),
        np.log(np.abs(changes[1] + changes[-1]) + 0.02) / 1.5 + 1.5,
        3 * repeats - 1,
        ventricular[:-1],
        ventricular[1:],
    ]
    return np.array(rows, np.float32)


def trained() -> Weights:
    return shipped_weights(WEIGHTS_FILE)


def log_odds(rr_s: Floats, ventricular: Mask, weights: Weights) -> Floats:
    """That each interval is in AF."""
    count = len(rr_s)
    state = weights["first.weight"][..., 0] @ features(rr_s, ventricular)
    state += weights["first.bias"][:, None]
    for layer, gap in enumerate(DILATIONS):
        taps, active = (
            weights[f"layers.{layer}.weight"],
            np.pad(state.clip(0), ((0, 0), (gap, gap))),
        )
        state += weights[f"layers.{layer}.bias"][:, None]
        for tap in range(3):
            state += np.ascontiguousarray(taps[..., tap]) @ active[:, tap * gap : tap * gap + count]
    odds: Floats = weights["last.weight"][0, :, 0] @ state.clip(0) + weights["last.bias"]
    return odds
