"""From a table as it was given to a row an ECG of usable numbers."""

import numpy as np
import pandas as pd

from overread.ecg.errors import SettingsError
from overread.trial.columns import CIRCUMSTANCES, INTERVALS
from overread.trial.places import places
from overread.trial.values import (
    EXCLUDED,
    IMPOSSIBLE,
    MISSING,
    UNREADABLE,
    Omissions,
    is_absent,
    numbers,
    one_spelling,
    texts,
)

POSSIBLE_MS = {
    "rr_ms": (200, 3000),
    "qt_ms": (150, 900),
    "pr_ms": (40, 700),
    "qrs_ms": (30, 350),
    "jtpeak_ms": (20, 700),
    "tpeak_tend_ms": (5, 500),
    "qtci_ms": (150, 900),
    "qtcfh_ms": (150, 900),
}
"""Wide on purpose: they catch codes, overflows and wrong units, and never a drug's effect."""
JTPEAK_EXPONENT = 0.58
"""J-Tpeakc is J-Tpeak / RR^0.58, with RR in seconds: the correction of the FDA's trials."""
_BELOW_LIMIT = r"(?i)<.*|b\.?[lq]\.?[lq]\.?|bl?loq"


def cleaned(table: pd.DataFrame, omissions: Omissions) -> pd.DataFrame:
    """The place and the endpoints of each ECG that has a subject and a time."""
    if lacking := [name for name in INTERVALS.required if name not in table]:
        raise SettingsError(f"the table has no column {', '.join(lacking)}")
    ecgs = _placed(table, omissions)
    table = table.loc[ecgs.index]
    values = {
        name: _possible(table, name, ecgs, omissions)
        for name in POSSIBLE_MS
        if name in INTERVALS.required or (name in table and not is_absent(table[name]).all())
    }
    longer = values["qt_ms"] >= values["rr_ms"]
    shown = values["qt_ms"][longer].map("{:g}".format)
    omissions.add(ecgs[longer], "qt_ms", IMPOSSIBLE, "not shorter than RR; left out", shown)
    values["qt_ms"] = values["qt_ms"].mask(longer)
    if not (values["qt_ms"] + values["rr_ms"]).notna().any():
        raise SettingsError(
            "no ECG has both a usable QT and a usable RR",
            remedy="Check that both columns are in milliseconds, and that ECGs were measured.",
        )
    if "tpeak_tend_ms" not in values and {"qrs_ms", "jtpeak_ms"} <= set(values):
        rest = (values["qt_ms"] - values["qrs_ms"] - values["jtpeak_ms"]).dropna()
        rest_table = rest.to_frame("tpeak_tend_ms")
        values["tpeak_tend_ms"] = _possible(
            rest_table, "tpeak_tend_ms", ecgs.loc[rest.index], omissions
        )
    ecgs = ecgs.assign(rr_ms=values["rr_ms"], qt_ms=values["qt_ms"], **_endpoints(values))
    if CIRCUMSTANCES in table:
        ecgs[CIRCUMSTANCES] = table[CIRCUMSTANCES]
    if "flags" in table:
        ecgs["flags"] = texts(table["flags"]).mask(is_absent(table["flags"]), "")
    if "concentration" in table and not is_absent(table["concentration"]).all():
        ecgs["concentration"] = concentrations(table["concentration"], ecgs, omissions)
        ecgs["peak_concentration"] = table.get("peak_concentration", ecgs["concentration"])
        for name in ("concentration_unit", "analyte"):
            if name in table:
                ecgs[name] = one_spelling(texts(table[name]).mask(is_absent(table[name]), ""))
    return ecgs


def _placed(table: pd.DataFrame, omissions: Omissions) -> pd.DataFrame:
    ecgs = places(table)
    if "why_excluded" in table:
        why = texts(table["why_excluded"])
        omissions.add(ecgs[why != ""], "ecg_id", EXCLUDED, why)
        if (why != "").all():
            raise SettingsError("every ECG is excluded", remedy="Reinstate some in the Study tab.")
        ecgs, table = ecgs[why == ""], table[why == ""]
    no_subject, no_time = ecgs["subject"] == "", ecgs["time_h"].isna()
    blank_time = is_absent(table["time_h"])
    omissions.add(ecgs[no_subject], "subject", MISSING, "ECG left out")
    effect = _with_cause(table, "why_untimed", "ECG left out")
    omissions.add(ecgs[no_time & blank_time], "time_h", MISSING, effect)
    omissions.add(
        ecgs[no_time & ~blank_time], "time_h", UNREADABLE, "ECG left out", texts(table["time_h"])
    )
    usable = ~no_subject & ~no_time
    if "ecg_id" in table:
        # Some tables number ECGs within a time point, so only a whole repeated row is a copy.
        again = table.duplicated() & ~is_absent(table["ecg_id"])
        omissions.add(ecgs[again], "ecg_id", "repeated", "counted once", texts(table["ecg_id"]))
        usable &= ~again
    if not usable.any():
        raise SettingsError(
            "no ECG has both a subject and a time from the dose",
            remedy="Give each a subject, a treatment, and a dose time or time_h.",
        )
    return ecgs[usable]


def _with_cause(table: pd.DataFrame, column: str, effect: str) -> pd.Series | str:
    """A project can say why a cell is empty."""
    if column not in table:
        return effect
    return (texts(table[column]) + f"; {effect}").str.removeprefix("; ")


def _possible(
    table: pd.DataFrame, name: str, ecgs: pd.DataFrame, omissions: Omissions
) -> pd.Series:
    cells, (low, high) = table[name], POSSIBLE_MS[name]
    values, absent = numbers(cells), is_absent(cells)
    outside, unread = values.notna() & ~values.between(low, high), values.isna() & ~absent
    omissions.add(ecgs[absent], name, MISSING, _with_cause(table[absent], "why_absent", "left out"))
    omissions.add(ecgs[unread], name, UNREADABLE, "left out", texts(cells[unread]))
    beyond = f"outside {low} to {high} ms; left out"
    omissions.add(ecgs[outside], name, IMPOSSIBLE, beyond, values[outside].map("{:.12g}".format))
    return values.mask(outside)


def _endpoints(values: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """Each ECG is corrected with its own RR, before replicates are averaged."""
    qt_ms, rr_s = values["qt_ms"], values["rr_ms"] / 1000
    found = {"qtcf": qt_ms / np.cbrt(rr_s), "qtcb": qt_ms / np.sqrt(rr_s), "hr": 60 / rr_s}
    for name in ("qtci", "qtcfh", "pr", "qrs", "tpeak_tend"):
        if f"{name}_ms" in values:
            found[name] = values[f"{name}_ms"]
    if "jtpeak_ms" in values:
        found["jtpeakc"] = values["jtpeak_ms"] / rr_s**JTPEAK_EXPONENT
    return found


def concentrations(cells: pd.Series, rows: pd.DataFrame, omissions: Omissions) -> pd.Series:
    """A level below the limit of quantification is 0. Absent ones are listed where they matter."""
    values, typed = numbers(cells), texts(cells)
    below = typed.str.fullmatch(_BELOW_LIMIT)
    for problem, effect, found in (
        ("below the limit", "taken as 0", below),
        (UNREADABLE, "left out", values.isna() & ~below & ~is_absent(cells)),
        (IMPOSSIBLE, "negative; left out", values < 0),
    ):
        omissions.add(rows[found], "concentration", problem, effect, typed)
    return values.mask(values < 0).mask(below, 0.0)
