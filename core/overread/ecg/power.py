"""The power of a one-sided t-test, and the search for a sample size."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
import scipy

FEWEST_SUBJECTS = 2


def t_test_power(shift: float, df: float, alpha: float) -> float:
    """`shift` is the true effect's distance from the limit, in standard errors."""
    critical = scipy.special.stdtrit(df, 1 - alpha)
    missed = scipy.special.nctdtr(df, shift, critical)
    # SciPy gives NaN far out in a tail.
    return float(shift > critical if np.isnan(missed) else 1 - missed)


def fewest_subjects(power_of: Callable[[int], float], wanted: float, most: int) -> float:
    """For a power that grows with the subjects; NaN where `most` are too few."""
    counts = range(FEWEST_SUBJECTS, most + 1)
    found = bisect_left(counts, wanted, key=power_of)
    return counts[found] if found < len(counts) else np.nan
