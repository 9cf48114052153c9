"""Join a table of concentrations to a table of ECGs."""

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.trial.design.roles import is_baseline, on_day
from overread.trial.findings import hours_text
from overread.trial.settings import TrialSettings
from overread.trial.table.cleaning import concentrations
from overread.trial.table.days import DAY_NUMBER, day_ranks, days_text
from overread.trial.table.places import NAME_COLUMNS, places
from overread.trial.table.values import (
    MISSING,
    NEAR_MISS,
    SAME_TIME_H,
    UNREADABLE,
    Omissions,
    is_absent,
    name_keys,
    one_spelling,
    texts,
)

SAMPLE_COLUMNS = ("concentration", "concentration_unit", "analyte")
JOINED_COLUMNS = (*SAMPLE_COLUMNS, "peak_concentration")
SAMPLE_LEFT_OUT = "sample left out"
_LEADING_ZEROS = r"(?<!\d)0+(?=\d)"


def names_in(table: pd.DataFrame, column: str) -> pd.Series:
    """In one spelling, and empty where a cell or the whole column is absent."""
    cells = table.get(column, pd.Series("", table.index))
    return one_spelling(texts(cells).mask(is_absent(cells), ""))


def apart(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """The ECGs and the samples of a table that has several analytes at a time point.

    Such a table repeats each ECG. Any other comes back as it is, without samples.
    """
    analytes = names_in(table, "analyte")
    if not {"concentration", "time_h"} <= set(table) or analytes[analytes != ""].nunique() < 2:
        return table, None
    point = places(table).drop(columns="ecg")
    named = analytes.mask(analytes == "").groupby([point[name] for name in point], dropna=False)
    if named.nunique().max() < 2:
        return table, None
    ecgs = table.drop(columns=list(JOINED_COLUMNS), errors="ignore")
    alike = ecgs.groupby(list(ecgs), dropna=False).ngroup()
    repeats = pd.DataFrame({"alike": alike, "nth": alike.groupby([alike, analytes]).cumcount()})
    return ecgs[~repeats.duplicated()], table


def with_concentrations(table: pd.DataFrame, matched: pd.DataFrame | None) -> pd.DataFrame:
    """`table` with each ECG's first analyte in place of its own concentration, or with none."""
    table = table.drop(columns=list(JOINED_COLUMNS), errors="ignore")
    if matched is None:
        return table
    first = matched.drop_duplicates("ecg").set_index("ecg")[list(JOINED_COLUMNS)]
    return table.join(first.reindex(table.index.astype(str)).set_axis(table.index))


def with_every_analyte(ecgs: pd.DataFrame, matched: pd.DataFrame | None) -> pd.DataFrame:
    """With a column for each of several analytes, so that a baseline on any of them is noticed."""
    if matched is None or matched["analyte"].nunique() < 2:
        return ecgs
    levels = matched.pivot_table("concentration", "ecg", "analyte")
    return ecgs.join(levels.add_prefix("concentration of "), on="ecg")


def matched_samples(
    table: pd.DataFrame, samples: pd.DataFrame, settings: TrialSettings, omissions: Omissions
) -> pd.DataFrame:
    """A row for each `ecg` and analyte, with JOINED_COLUMNS. The peak is of all that day's samples.

    They are matched by subject and nominal time, and by period, treatment, visit and day where
    both tables give them.
    """
    where = "concentrations, " + samples.index.astype(str).to_series(index=samples.index)
    ecgs, drawn = places(table), _drawn(samples, where, omissions)
    keys = _shared_keys(ecgs, drawn)
    if not {"day", "visit"} & set(keys):
        ecgs = _of_the_sampled_day(ecgs, settings)
    ecgs, drawn = (each.assign(key=join_key(each, keys)) for each in (ecgs, drawn))
    _refuse_ambiguity(ecgs, drawn, keys)
    drawn["peak_concentration"] = drawn.groupby(["key", "analyte"])["concentration"].transform(
        "max"
    )
    timed = ecgs[["ecg", "key", "time_h"]].dropna().sort_values("time_h")
    parts = [
        pd.merge_asof(
            timed,
            own[["key", "time_h", *JOINED_COLUMNS]]
            .assign(drawn_h=own["time_h"])
            .sort_values("time_h"),
            on="time_h",
            by="key",
            tolerance=SAME_TIME_H,
            direction="nearest",
        )
        for _, own in drawn.groupby("analyte", sort=False)
    ]
    matched, twins = pd.concat(parts).dropna(subset="concentration"), _twins(ecgs, drawn)
    if matched.empty:
        raise _nothing_matches(keys, twins)
    for subject, twin in twins.items():
        effect = f"kept apart from '{twin}' in the table of concentrations"
        omissions.add(ecgs[ecgs["subject"] == subject], "subject", NEAR_MISS, effect, subject)
    used = pd.MultiIndex.from_frame(matched[["key", "drawn_h"]])
    spare = ~pd.MultiIndex.from_frame(drawn[["key", "time_h"]]).isin(used)
    known = drawn["key"].isin(ecgs["key"])
    for rows, effect in ((known, "counts only for the peak"), (~known, SAMPLE_LEFT_OUT)):
        omissions.add(drawn[spare & rows], "concentration", "without an ECG", effect, where)
    return matched[["ecg", *JOINED_COLUMNS]].reset_index(drop=True)


def _drawn(samples: pd.DataFrame, where: pd.Series, omissions: Omissions) -> pd.DataFrame:
    """The samples that have a time and a concentration."""
    drawn = places(samples).assign(ecg="")
    drawn["concentration"] = concentrations(samples["concentration"], drawn, omissions)
    drawn = drawn.assign(**{name: names_in(samples, name) for name in SAMPLE_COLUMNS[1:]})
    timeless = drawn["time_h"].isna() & ~is_absent(samples["concentration"])
    is_blank, typed = is_absent(samples["time_h"]), texts(samples["time_h"])
    omissions.add(drawn[timeless & is_blank], "time_h", MISSING, SAMPLE_LEFT_OUT, where)
    omissions.add(drawn[timeless & ~is_blank], "time_h", UNREADABLE, SAMPLE_LEFT_OUT, typed)
    drawn = drawn.dropna(subset=["time_h", "concentration"])
    if drawn.empty:
        raise SettingsError(
            "no row has both a time and a concentration", remedy="Check which columns are used."
        )
    return drawn


def _shared_keys(ecgs: pd.DataFrame, drawn: pd.DataFrame) -> list[str]:
    given = {
        name: [set(name_keys(each[name])) - {""} for each in (ecgs, drawn)]
        for name in (*NAME_COLUMNS, "day")
    }
    keys = [name for name in NAME_COLUMNS if all(given[name])]
    are_numbered = all(any(map(DAY_NUMBER.fullmatch, days)) for days in given["day"])
    if not are_numbered and not set.intersection(*given["day"]):
        return keys
    # Two laboratories may each have their own names for the visits of the same days.
    visits = [each[["day", "visit"]].drop_duplicates() for each in (ecgs, drawn)]
    is_visit_idle = not any(each["day"].duplicated().any() for each in visits)
    if is_visit_idle or not set.intersection(*given["visit"]):
        keys = [name for name in keys if name != "visit"]
    return [*keys, "day"]


def _of_the_sampled_day(ecgs: pd.DataFrame, settings: TrialSettings) -> pd.DataFrame:
    """Samples that name no day are not of a baseline day, nor of a day that is not analysed."""
    is_other = day_ranks(ecgs["day"]) < 0
    if settings.baseline_day:
        is_other |= is_baseline(ecgs, settings)
    if settings.analysis_day:
        is_other |= ~on_day(ecgs, settings.analysis_day)
    return ecgs if is_other.all() else ecgs[~is_other]


def join_key(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    """One text for these cells of each row. Only a subject's spelling counts."""
    key = pd.Series("", rows.index, dtype=str)
    for name in keys:
        key = key + "\t" + (rows[name] if name == "subject" else name_keys(rows[name]))
    return key


def _twins(ecgs: pd.DataFrame, drawn: pd.DataFrame) -> dict[str, str]:
    """Subjects of the ECGs, each with a name in the samples that differs only in leading zeros."""
    own, others = (each["subject"].drop_duplicates() for each in (ecgs, drawn))
    strays = others[~others.isin(own)]
    by_bare = dict(zip(strays.str.replace(_LEADING_ZEROS, "", regex=True), strays, strict=True))
    pairs = zip(own, own.str.replace(_LEADING_ZEROS, "", regex=True), strict=True)
    return {subject: by_bare[bare] for subject, bare in pairs if bare in by_bare}


def _nothing_matches(keys: list[str], twins: dict[str, str]) -> SettingsError:
    cause = f"no concentration has the {', '.join(keys)} and time of any ECG"
    if not twins:
        remedy = "Spell them as the ECGs do, and give nominal times in hours from the dose."
        return SettingsError(cause, remedy=remedy)
    subject, twin = next(iter(twins.items()))
    return SettingsError(
        f"{cause}; subject '{twin}' here and '{subject}' of the ECGs differ only in leading zeros",
        remedy="Spell the subjects alike in both tables.",
    )


def _refuse_ambiguity(ecgs: pd.DataFrame, drawn: pd.DataFrame, keys: list[str]) -> None:
    levels = drawn.groupby(["key", "analyte", "time_h"])["concentration"]
    if len(differing := drawn[levels.transform("nunique") > 1]):
        first = differing.iloc[0]
        raise SettingsError(
            f"subject {first['subject']} has different concentrations at "
            f"{hours_text(first['time_h'])}",
            remedy="Give the analyte of each sample, and its period, treatment or day.",
        )
    dosed = ecgs[(ecgs["time_h"] > 0) & (ecgs["treatment"] != "")]
    has_several = (dosed.groupby("key")["treatment"].nunique() > 1).any()
    if has_several and not {"period", "treatment"} & set(keys):
        raise SettingsError(
            "subjects had several treatments, and nothing says which a concentration is from",
            remedy="Give both tables a period or a treatment column.",
        )
    sampled = dosed[dosed["day"] != ""].merge(drawn[["key", "time_h"]].drop_duplicates())
    if len(twice := sampled[sampled.groupby(["key", "time_h"])["day"].transform("nunique") > 1]):
        raise SettingsError(
            f"there are ECGs at the same times on {days_text(twice['day'].unique()[:2])}, "
            "and nothing says which day a concentration is from",
            remedy="Give the concentrations a day column.",
        )
