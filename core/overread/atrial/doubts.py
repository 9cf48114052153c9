"""Which APCs are sure, and why each of the others is in doubt."""

import numpy as np
from numpy.typing import NDArray

from overread.atrial.appearance import FEATURES
from overread.ecg.arrays import Floats, Mask
from overread.ecg.weights import Weights

WEIGHTS_FILE = "apcs.npz"
FAINT, MUSCLE, MOVEMENT = "faint", "muscle noise", "movement"
T_CHANGE, SHAPE, EARLY_SINUS = "T wave change", "odd shape", "early sinus beat"
EXPLAINED = {
    FAINT: "It does not stand out enough from this recording's noise.",
    MUSCLE: "It lies in a burst of fast noise.",
    MOVEMENT: "The baseline steps or swings around it.",
    T_CHANGE: "A changed T wave, as after an early beat or a pause, would leave it too.",
    SHAPE: "It is not shaped like a P wave.",
    EARLY_SINUS: "The early beat is labelled N, so this may be its sinus P wave.",
}
BLOCKED_PAUSE = 1.4
"""Of the sinus cycle. A blocked APC resets the sinus node; breathing seldom slows it so much."""
PAUSE_LOG_ODDS = 2.5
"""What such a pause adds to a wave's own evidence."""
EARLIEST_SINUS = 0.7
"""Of the sinus cycle. An earlier beat is premature, whatever its label."""
UNUSUAL = 2.0
"""Times what the beats around have, of fast noise or of residue."""
OFF_TIME = 1.15
"""An interval this many times longer or shorter than the cycle changes the next T waves."""
MOST_LEFT = 0.5
"""The share of a residue that a shape may leave, and still explain it."""
T_ALONE_LEFT, T_ALONE_RATIO = 0.3, 0.8
"""A changed T wave explains all if it leaves under this share, and this of what a P wave leaves."""
BURST, BURST_SHARE = 3.0, 0.1
"""A violent one has this many times the usual fast noise, and this share of the wave's height."""


def log_odds(features: Floats, weights: Weights) -> Floats:
    """That each wave is a P wave, by its appearance alone. Zero is the least that is sure."""
    known = features.clip(weights["least"], weights["most"])
    hidden = np.maximum(known @ weights["hidden"] + weights["hidden_bias"], 0)
    odds: Floats = hidden @ weights["output"] + weights["output_bias"]
    return odds


def _is_plainly_false(ratio: dict[str, Floats]) -> Mask:
    """Such waves are too rare in its examples for the network to know them."""
    t_alone = ratio["unlike_t"] < np.minimum(T_ALONE_RATIO * ratio["unexplained"], T_ALONE_LEFT)
    in_burst = np.minimum(ratio["tremor"], ratio["spikes"]) > BURST
    false: Mask = t_alone | (in_burst & (ratio["tremor_to_height"] > BURST_SHARE))
    return false


def _causes(ratio: dict[str, Floats]) -> NDArray[np.str_]:
    """The first fault that a reader could see too. It explains a doubt, and decides none."""
    off_time = np.maximum(ratio["last_rr"], ratio["rr_before"]) > OFF_TIME
    like_t = ratio["unlike_t"] < np.minimum(ratio["unexplained"], MOST_LEFT)
    swings = (ratio["wander"] > 1) | (ratio["unexplained_around"] > MOST_LEFT)
    faults = {
        MUSCLE: np.minimum(ratio["tremor"], ratio["spikes"]) > UNUSUAL,
        T_CHANGE: off_time | like_t,
        MOVEMENT: (ratio["residue"] > UNUSUAL) & swings,
        SHAPE: ratio["unexplained"] > MOST_LEFT,
    }
    return np.select(list(faults.values()), list(faults), FAINT)


def doubts(
    features: Floats, next_share: Floats, conducted: Mask, premature: Mask, weights: Weights
) -> NDArray[np.str_]:
    """For each wave one of EXPLAINED, or nothing where it is sure.

    `next_share` is its RR interval over the sinus cycle. `premature` is where the next beat is
    labelled S or starts AF, which bears the wave out however it looks.
    """
    odds = log_odds(features, weights) + PAUSE_LOG_ODDS * (next_share > BLOCKED_PAUSE)
    ratio = dict(zip(FEATURES, np.exp(features.T), strict=True))
    doubt = np.where((odds >= 0) & ~_is_plainly_false(ratio), "", _causes(ratio))
    doubt = np.where(conducted & (next_share >= EARLIEST_SINUS), EARLY_SINUS, doubt)
    return np.where(premature, "", doubt)
