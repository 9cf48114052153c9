"""Signs that a table's rows are not what the analysis takes them for."""

import pandas as pd

from overread.trial.design.baseline import TIME_POINT
from overread.trial.design.schedule import COURSE
from overread.trial.settings import PARALLEL, TrialSettings
from overread.trial.table.columns import CIRCUMSTANCES
from overread.trial.table.spelling import near_misses
from overread.trial.table.values import (
    NEAR_MISS,
    NOT_REPLICATES,
    TWO_TREATMENTS,
    Omissions,
    name_keys,
)

_AVERAGED = "averaged all the same"


def list_doubts(ecgs: pd.DataFrame, settings: TrialSettings, omissions: Omissions) -> None:
    """Nothing is changed: only the user can tell what the rows mean."""
    _list_near_misses(ecgs, omissions)
    point = ecgs.groupby([*TIME_POINT, "is_baseline"]).ngroup()
    if CIRCUMSTANCES in ecgs:
        mixed = name_keys(ecgs[CIRCUMSTANCES]).groupby(point).transform("nunique") > 1
        omissions.add(ecgs[mixed], "time_h", NOT_REPLICATES, _AVERAGED, ecgs[CIRCUMSTANCES])
    dosed = ecgs[~ecgs["is_baseline"]]
    if "concentration" in ecgs:
        mixed = dosed[dosed["concentration"].groupby(point).transform("nunique") > 1]
        levels = mixed["concentration"].map("concentration {:g}".format)
        omissions.add(mixed, "time_h", NOT_REPLICATES, _AVERAGED, levels)
    if settings.design != PARALLEL:
        given = dosed[dosed["period"] != ""].drop_duplicates(COURSE)
        twice = given[given.duplicated(["subject", "period"], keep=False)]
        omissions.add(twice, "period", TWO_TREATMENTS, "taken as one person", twice["period"])


def _list_near_misses(ecgs: pd.DataFrame, omissions: Omissions) -> None:
    for name in ("treatment", "subject", "visit"):
        for rare, usual in near_misses(ecgs[name], subjects=name == "subject"):
            rows = ecgs[ecgs[name] == rare]
            omissions.add(rows, name, NEAR_MISS, f"kept apart from '{usual}'", rare)
