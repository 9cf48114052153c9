"""Join a table of concentrations to a table of ECGs."""

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.trial.cleaning import concentrations
from overread.trial.places import NAME_COLUMNS, places
from overread.trial.values import MISSING, SAME_TIME_H, Omissions, is_absent, name_keys, texts

JOINED_COLUMNS = ("concentration", "peak_concentration", "concentration_unit")


def with_concentrations(
    table: pd.DataFrame, samples: pd.DataFrame, omissions: Omissions
) -> pd.DataFrame:
    """`table` with each ECG's concentration, and the peak of all that period's samples.

    They are matched by subject and nominal time, and by period, treatment and visit where both
    tables give them.
    """
    ecgs, drawn = places(table), places(samples).assign(ecg="")
    keys = [name for name in NAME_COLUMNS if (ecgs[name] != "").any() and (drawn[name] != "").any()]
    where = "concentrations, " + samples.index.astype(str).to_series(index=samples.index)
    drawn["concentration"] = concentrations(samples["concentration"], drawn, omissions)
    if "concentration_unit" in samples:
        drawn["concentration_unit"] = texts(samples["concentration_unit"])
    timeless = drawn["time_h"].isna() & ~is_absent(samples["concentration"])
    omissions.add(drawn[timeless], "time_h", MISSING, "sample left out", where)
    drawn = drawn.dropna(subset=["time_h", "concentration"])
    ecgs, drawn = (each.assign(key=_key(each, keys)) for each in (ecgs, drawn))
    _refuse_ambiguity(ecgs, drawn, keys)

    matched = pd.merge_asof(
        ecgs[["key", "time_h"]].dropna().sort_values("time_h").reset_index(names="at"),
        drawn.drop(columns=["ecg", "day", *NAME_COLUMNS])
        .assign(drawn_h=drawn["time_h"])
        .sort_values("time_h"),
        on="time_h",
        by="key",
        tolerance=SAME_TIME_H,
        direction="nearest",
    ).set_index("at")
    if matched["concentration"].isna().all():
        raise SettingsError(
            f"no concentration has the {', '.join(keys)} and time of any ECG",
            remedy="Spell them as the ECGs do, and give nominal times in hours from the dose.",
        )
    used = pd.MultiIndex.from_frame(matched[["key", "drawn_h"]].dropna())
    spare = ~pd.MultiIndex.from_frame(drawn[["key", "time_h"]]).isin(used)
    known = drawn["key"].isin(ecgs["key"])
    for rows, effect in ((known, "counts only for the peak"), (~known, "sample left out")):
        omissions.add(drawn[spare & rows], "concentration", "without an ECG", effect, where)
    matched["peak_concentration"] = matched["key"].map(drawn.groupby("key")["concentration"].max())
    joined = matched[[name for name in JOINED_COLUMNS if name in matched]]
    return table.drop(columns=list(JOINED_COLUMNS), errors="ignore").join(joined)


def _key(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    key = pd.Series("", rows.index, dtype=str)
    for name in keys:
        key = key + "\t" + (rows[name] if name == "subject" else name_keys(rows[name]))
    return key


def _refuse_ambiguity(ecgs: pd.DataFrame, drawn: pd.DataFrame, keys: list[str]) -> None:
    if drawn.empty:
        raise SettingsError(
            "no row has both a time and a concentration", remedy="Check which columns are used."
        )
    differing = drawn.groupby(["key", "time_h"])["concentration"].transform("nunique") > 1
    if differing.any():
        first = drawn[differing].iloc[0]
        raise SettingsError(
            f"subject {first['subject']} has different concentrations at {first['time_h']:g} h",
            remedy="Keep one analyte, and give the period or treatment of each sample.",
        )
    if not {"period", "treatment"} & set(keys):
        dosed = ecgs[(ecgs["time_h"] > 0) & (ecgs["treatment"] != "")]
        if (dosed.groupby("key")["treatment"].nunique() > 1).any():
            raise SettingsError(
                "subjects had several treatments, and nothing says which a concentration is from",
                remedy="Give both tables a period or a treatment column.",
            )
