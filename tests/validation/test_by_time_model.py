"""The repeated-measures model against R's, on a simulated trial of each design."""

import pandas as pd
import pytest

from overread.trial.analysis import analyse_trial
from overread.trial.models import repeated
from overread.trial.models.kenward_roger import kenward_roger
from validation.by_time_reference import BY_PBKRTEST, DESIGNS, REFERENCE, reference_trial

EXPECTED = pd.read_csv(REFERENCE, comment="#", dtype={"day": str}, keep_default_na=False)


@pytest.mark.parametrize("design", DESIGNS)
def test_it_agrees_with_r(design, monkeypatch):
    if design in BY_PBKRTEST:
        # pbkrtest takes the expected information, where SAS, mmrm and we take the observed.
        monkeypatch.setattr(
            repeated, "kenward_roger", lambda at, observed: kenward_roger(at, observed=False)
        )
    ours = analyse_trial(*reference_trial(design)).by_time.query("endpoint == 'qtcf'")
    theirs = EXPECTED[EXPECTED["design"] == design]
    ours = theirs[["treatment", "day", "time_h"]].merge(ours, how="left")
    assert len(theirs) >= 4
    for column, share in (("estimate_ms", 1e-3), ("se_ms", 1e-3), ("df", 2e-3)):
        assert list(ours[column]) == pytest.approx(list(theirs[column]), rel=share, abs=1e-3)
