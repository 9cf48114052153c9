"""A small crossover, plain and as CDISC's data sets."""

import numpy as np
import pandas as pd

TIME_NAMES = {-0.5: "PRE-DOSE", 1.0: "1 H POST-DOSE", 24.0: "24 H POST-DOSE"}
ELAPSED = {-0.5: "-PT30M", 1.0: "PT1H", 24.0: "P1D"}
PLACE = ["subject", "period", "treatment", "time_h"]


def plain_ecgs():
    """Triplicates whose RRs differ widely, so that a QT beside another ECG's RR shows."""
    rows = [
        (f"S{who}", str(period), "Drug" if (who + period) % 2 else "Placebo", time_h, replicate)
        for who in (1, 2, 3, 4)
        for period in (1, 2)
        for time_h in TIME_NAMES
        for replicate in (1, 2, 3)
    ]
    table, rng = pd.DataFrame(rows, columns=[*PLACE, "replicate"]), np.random.default_rng(0)
    effect_ms = 15 * ((table["treatment"] == "Drug") & (table["time_h"] == 1))
    table["rr_ms"] = rng.integers(700, 1200, len(table)).astype(float)
    qtcf_ms = 400 + effect_ms + rng.normal(0, 2, len(table))
    return table.assign(qt_ms=(qtcf_ms * np.cbrt(table["rr_ms"] / 1000)).round())


def _long(wide, ecgs, code, value, codes):
    parts = [wide.assign(**{code: each, value: ecgs[name]}) for name, each in codes.items()]
    return pd.concat(parts, ignore_index=True)


def sdtm_eg(ecgs):
    wide = pd.DataFrame(
        {
            "USUBJID": ecgs["subject"],
            "EGREFID": [f"E{n}" for n in ecgs.index],
            "EGREPNUM": ecgs["replicate"],
            "EGSTRESU": "msec",
            "EPOCH": "TREATMENT " + ecgs["period"],
            "EGTPT": ecgs["time_h"].map(TIME_NAMES),
            "EGTPTNUM": ecgs["time_h"].rank(method="dense"),
            "EGELTM": ecgs["time_h"].map(ELAPSED),
            "EGDY": 7 * ecgs["period"].astype(int) - 6 + (ecgs["time_h"] == 24),
        }
    )
    return _long(wide, ecgs, "EGTESTCD", "EGSTRESN", {"qt_ms": "QTAG", "rr_ms": "RRAG"})


def adeg(ecgs):
    """With each time point's average."""
    wide = pd.DataFrame(
        {
            "USUBJID": ecgs["subject"],
            "TRTP": "As planned",
            "TRTA": ecgs["treatment"],
            "APERIOD": ecgs["period"].astype(int),
            "AVISIT": ecgs.get("visit", "Day 1"),
            "ATPT": ecgs["time_h"].map(TIME_NAMES),
            "NRRLT": ecgs["time_h"],
        }
    )
    qtcf = ecgs.assign(qtcf_ms=ecgs["qt_ms"] / np.cbrt(ecgs["rr_ms"] / 1000))
    codes = {"qt_ms": "QT", "rr_ms": "RR", "qtcf_ms": "QTCF"}
    rows = _long(wide.assign(EGREPNUM=ecgs["replicate"], DTYPE=""), qtcf, "PARAMCD", "AVAL", codes)
    means = rows.groupby([*wide, "PARAMCD"], as_index=False)["AVAL"].mean()
    return pd.concat([rows, means.assign(DTYPE="AVERAGE")], ignore_index=True)


def adsl(ecgs):
    given = ecgs.groupby(["subject", "period"])["treatment"].first().unstack()
    return pd.DataFrame({"USUBJID": given.index, "TRT01A": given["1"], "TRT02A": given["2"]})


def sdtm_pc(ecgs):
    """A drug and its metabolite in plasma, and the drug in urine."""
    drawn = ecgs[ecgs["treatment"] == "Drug"].drop_duplicates(PLACE)
    level = drawn["time_h"].map({1.0: 100.0, 24.0: 5.0}) + drawn["subject"].str[1].astype(int)
    wide = pd.DataFrame(
        {
            "USUBJID": drawn["subject"],
            "EPOCH": "TREATMENT " + drawn["period"],
            "PCTPT": drawn["time_h"].map(TIME_NAMES),
            "PCELTM": drawn["time_h"].map(ELAPSED),
            "PCSTRESU": "ng/mL",
        }
    )
    rows = pd.concat(
        wide.assign(PCTEST=test, PCSPEC=specimen, PCSTRESN=level * share)
        for test, specimen, share in (
            ("Parent", "PLASMA", 1),
            ("Parent", "URINE", 50),
            ("M1", "PLASMA", 0.5),
        )
    )
    return rows.assign(PCSTRESC=rows["PCSTRESN"].astype(object).fillna("BLQ (<1.0)"))
