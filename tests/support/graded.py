"""Public resting ECGs, measured as the `measure` command does."""

import numpy as np
import pandas as pd

import overread
from overread.ecg.recording import Recording
from overread.measure.settings import MeasurementSettings
from overread.quality.settings import QualitySettings
from overread.study.ecgs import resting_ecg, with_results
from support.data import shared


def assessed(folder: str) -> pd.DataFrame:
    """By record, with the default buckets."""
    files = sorted(shared(folder).glob("*.hea"))
    rows = [resting_ecg(overread.read(file), MeasurementSettings()).row for file in files]
    return with_results(pd.DataFrame(rows, [file.stem for file in files]), QualitySettings())


def challenge(folder: str) -> pd.DataFrame:
    """A part of Challenge 2011, with its graders' verdict in `unacceptable`."""
    grades = pd.read_csv(shared(f"{folder}/reference.csv"), dtype=str, index_col="record")
    unacceptable = (grades["quality"] == "unacceptable").rename(index=str)
    return assessed(folder).assign(unacceptable=unacceptable)


def scores(unacceptable, low, good) -> dict[str, float]:
    return {
        "unacceptable in low": 100 * low[unacceptable].mean(),
        "unacceptable in good": 100 * good[unacceptable].mean(),
        "acceptable outside low": 100 * (~low[~unacceptable]).mean(),
    }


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
    strips = [overread.read(file) for file in sorted(shared(folder).glob("*.hea"))[::every]]

    def flagged(strip, limbs):
        swapped = Recording.from_array(with_cables(strip.read(), limbs), strip.fs, strip.leads)
        row = resting_ecg(swapped, MeasurementSettings()).row
        return row.get("limb_reversal") == 1 or row["flat_leads"] > 0

    return {
        name: 100 * sum(flagged(each, limbs) for each in strips) / len(strips)
        for name, limbs in SWAPS.items()
    }
