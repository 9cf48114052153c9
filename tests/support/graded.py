"""Public resting ECGs, measured as the `measure` command does."""

import numpy as np
import pandas as pd

import overread
from overread.ecg.recording import Recording
from overread.measure.settings import MeasurementSettings
from overread.study.ecgs import resting_ecg
from overread.validation.resting import development_table
from support.data import data_with, headers


def assessed(database: str) -> pd.DataFrame:
    """By record, with the default buckets and any graders' verdict in `quality`."""
    return development_table(data_with(database), database)


SWAPS = {
    "none": "RA LA LL",
    "arms": "LA RA LL",
    "right arm and left leg": "LL LA RA",
    "right arm and right leg": "LL LA LL",
}
"""The limbs that the right-arm, left-arm and left-leg cables are on. Both legs read alike."""


def with_cables(signal, limbs: str):
    """A 12-lead ECG as it would have been recorded with its cables on these limbs."""
    potentials = {"RA": 0 * signal[0], "LA": signal[0], "LL": signal[1]}
    right, left, foot = (potentials[name] for name in limbs.split())
    one, two = left - right, foot - right
    return np.vstack(
        [one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2, signal[6:]]
    )


def reversals_pct(folder: str, every: int = 1) -> dict[str, float]:
    """How many ECGs are flagged, as a reversal or as a flat lead, after each swap."""
    strips = [overread.read(file) for file in headers(folder)[::every]]

    def flagged(strip, limbs):
        swapped = Recording.from_array(with_cables(strip.read(), limbs), strip.fs, strip.leads)
        row = resting_ecg(swapped, MeasurementSettings()).row
        return row.get("limb_reversal") == 1 or row["flat_leads"] > 0

    return {
        name: 100 * sum(flagged(each, limbs) for each in strips) / len(strips)
        for name, limbs in SWAPS.items()
    }
