"""Read a submission back."""

import pandas as pd
import pyreadstat

from overread.library.statistics import StatsRequest, run_stats


def read_xpt(path):
    return pyreadstat.read_xport(path, disable_datetime_conversion=True)[0]


def results_of(path, out, concentrations=None, **settings):
    """As `overread stats` has them."""
    request = StatsRequest(path, {}, concentrations, {}, None, settings)
    return run_stats(request, out, lambda _: None)[0]


def assert_same(ours, theirs, within=1e-5):
    ours, theirs = (each.reset_index(drop=True) for each in (ours, theirs))
    assert len(ours)
    pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, rtol=1e-5, atol=within)
