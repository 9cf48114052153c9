"""Bring every database's marks to one convention: rdb's, with T end where the carts put it.

A small network that has seen rdb alone measures how far each other way of marking lies from it.
Marks that were averaged instead would teach the members to tell the recorders apart.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats
from overread.ecg.calipers import CALIPER_NAMES
from overread.ecg.leads import STANDARD, independent
from overread.ecg.median import MedianBeat
from overread.measure.averaging import BEFORE_MS, MEDIAN_FS
from overread.measure.likelihood import likelihoods, on_grid, place
from overread.measure.network import T_END, Member
from training.delineator.examples import Example
from training.delineator.fit import fit
from training.delineator.variation import pool

ANCHOR = "rdb"
CART_T_END_MS = 13.0
"""How much later than the anchor's marks a GE cart ends T in sinus rhythm."""
BEATS_A_STEP = 8


def _later_ms(example: Example, pilot: Member) -> Floats:
    """How much later than the pilot's calipers the example's marks lie."""
    signal_uv = on_grid(MedianBeat(example.signal_uv, (), MEDIAN_FS, -BEFORE_MS))
    rows = independent(STANDARD) if len(signal_uv) == len(STANDARD) else slice(None)
    _, of_ecg = likelihoods(signal_uv[rows], [pilot])
    found_ms = np.array([place(each) for each in of_ecg], float)
    return np.where(np.isfinite(example.marks_ms), example.marks_ms - found_ms, np.nan)


def offsets_ms(examples: Sequence[Example], steps: int, seed: int) -> pd.DataFrame:
    """A row a convention and a column a caliper: how much later than ours it marks."""
    anchored = [each for each in examples if each.convention == ANCHOR]
    pilot = Member(fit(pool(anchored, BEATS_A_STEP * steps, seed, strength=0.5), steps, seed))
    later = pd.DataFrame([_later_ms(each, pilot) for each in examples], columns=CALIPER_NAMES)
    medians = later.groupby([each.convention for each in examples]).median()
    offsets = (medians - medians.loc[ANCHOR]).fillna(0)
    offsets[CALIPER_NAMES[T_END]] -= CART_T_END_MS
    return offsets


def in_our_convention(example: Example, offsets: pd.DataFrame) -> Example:
    """A single lead's marks stay as they are: no other database has any."""
    marks_ms = example.marks_ms - offsets.loc[example.convention].to_numpy()
    return replace(example, marks_ms=marks_ms)
