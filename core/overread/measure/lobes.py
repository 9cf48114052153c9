"""Where T ends, and where else it may: before a second lobe, or after it."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.filters import gaussian
from overread.measure.likelihood import LEAST_MASS
from overread.measure.network import GRID_MS, STEP_MS

DEEP_NADIR = 0.2
"""A nadir of T end's likelihood parts two lobes if it is under this share of the lower peak."""
LEAST_GAP_MS = 40.0
"""A nearer place is the same T end."""
LEAST_SHARE = 0.04
"""Of T end's likelihood, for a second place to count."""
DOUBTFUL_SHARE = 0.15
"""From here on, the reader is told of it."""
SMOOTHING_MS = 10.0
LEAST_LOBE = 0.03
"""How far a lobe must stand out from the nadir beside it, as a share of the T wave's height."""
LOBE_LEFT = 0.15
"""A lobe has ended when this share of its fall is left."""


class OtherEnd(NamedTuple):
    at_ms: float
    share: float
    """Of T end's likelihood."""


def _turns(wave: Floats) -> tuple[list[int], list[int]]:
    """The places of its peaks and of its nadirs."""
    rising = np.diff(wave) > 0
    turns = (np.flatnonzero(rising[1:] != rising[:-1]) + 1).tolist()
    return [at for at in turns if not rising[at]], [at for at in turns if rising[at]]


def _mean_ms(probability: Floats, span: slice) -> float:
    return float(GRID_MS[span] @ probability[span] / probability[span].sum())


def t_ends(
    probability: Floats, after_ms: float, before_ms: float
) -> tuple[float | None, OtherEnd | None]:
    """T end between two times, and the likeliest other peak of its likelihood.

    T end is the mean of the likely places in one lobe. Their peak would read a slow end short.
    """
    allowed = probability.astype(float) * ((after_ms < GRID_MS) & (before_ms > GRID_MS))
    if allowed.sum() <= LEAST_MASS * probability.sum():
        return None, None
    allowed /= allowed.sum()
    smooth = gaussian(allowed, SMOOTHING_MS / STEP_MS)
    _, nadirs = _turns(smooth)
    deep = [
        at for at in nadirs if smooth[at] < DEEP_NADIR * min(smooth[:at].max(), smooth[at:].max())
    ]
    lobes, peaks = (
        [slice(*ends) for ends in pairwise([0, *cuts, None])] for cuts in (deep, nadirs)
    )
    end_ms = _mean_ms(allowed, max(lobes, key=lambda span: allowed[span].sum()))

    likely = [span for span in peaks if allowed[span].sum() >= LEAST_SHARE]
    places = [OtherEnd(_mean_ms(allowed, span), float(allowed[span].sum())) for span in likely]
    places.sort(key=lambda each: abs(each.at_ms - end_ms))
    others = [each for each in places[1:] if abs(each.at_ms - end_ms) >= LEAST_GAP_MS]
    return end_ms, max(others, key=lambda each: each.share, default=None)


def by_waveform(
    magnitude_uv: Floats, end_ms: float, after_ms: float, before_ms: float
) -> OtherEnd | None:
    """The nadir of a notch, or the end of a later lobe: whichever stands out more.

    `magnitude_uv` is on GRID_MS. It is for a reader who disagrees where the networks are sure.
    """
    inside = (after_ms < GRID_MS) & (before_ms > GRID_MS)
    times_ms = GRID_MS[inside]
    wave = gaussian(magnitude_uv, SMOOTHING_MS / STEP_MS)[inside]
    within_t = times_ms <= end_ms
    peaks, nadirs = _turns(wave)
    found = []
    for at in nadirs:
        before, after = wave[:at].max(), wave[at:][within_t[at:]].max(initial=0)
        found.append((min(before, after) - wave[at], times_ms[at]))
    for at in (at for at in peaks if not within_t[at]):
        limb = wave[at : at + wave[at:].argmin() + 1]
        fall = limb[0] - limb[-1]
        rise = limb[0] - wave[max((each for each in nadirs if each < at), default=0)]
        ended = at + np.argmax(limb - limb[-1] <= LOBE_LEFT * fall)
        # A lobe rides on the limb before it, which hides most of its rise.
        found.append((min(3 * rise, fall), times_ms[ended]))
    least_uv = LEAST_LOBE * wave[within_t].max(initial=0)
    lobes = [(uv, ms) for uv, ms in found if uv > least_uv and abs(ms - end_ms) >= LEAST_GAP_MS]
    return OtherEnd(float(max(lobes)[1]), 0.0) if lobes else None
