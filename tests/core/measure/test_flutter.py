"""A flutter wave is known by its copy later in the cycle."""

import numpy as np
import pytest

from overread.measure.delineation import FLUTTER_RECURRENCE
from overread.measure.flutter import recurrence
from overread.measure.network import GRID_MS
from support.drawn import Beat, P

P_MS, QRS_MS = (-160, -60), (0, 96)


def with_atrial_waves(cycle_ms):
    """A beat whose P wave comes again after every cycle."""
    shares = (GRID_MS - P_MS[0]) % cycle_ms / 100
    waves = np.outer(P, np.sin(np.pi * shares.clip(0, 1)) ** 1.5)
    return Beat(pr_ms=None, qt_ms=340, st_t=((0.05, 0.68, 1, P),)).at(GRID_MS) + waves


@pytest.mark.parametrize(("cycle_ms", "rr_ms"), [(280, 560), (220, 660), (200, 800)])
def test_flutter_waves_recur(cycle_ms, rr_ms):
    assert recurrence(with_atrial_waves(cycle_ms), P_MS, QRS_MS, rr_ms) > FLUTTER_RECURRENCE


@pytest.mark.parametrize("rr_ms", [300, 480, 560, 660, 800, 1200, 2000, np.inf])
def test_a_sinus_p_wave_does_not(rr_ms):
    assert recurrence(Beat(qt_ms=340).at(GRID_MS), P_MS, QRS_MS, rr_ms) < FLUTTER_RECURRENCE
