"""SDTM's EG and ADaM's ADEG, as a table with a row an ECG."""

from collections.abc import Mapping

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.words import counted
from overread.trial.cdisc import selection
from overread.trial.cdisc.codes import in_milliseconds, rows_of_tests
from overread.trial.cdisc.pairing import paired
from overread.trial.cdisc.subjects import own_treatments
from overread.trial.cdisc.timing import (
    CALENDAR_DAYS,
    days_apart,
    dosing_days,
    placed,
    with_eve_matched,
)
from overread.trial.cdisc.variables import joined, listed, results, value_variable, variable
from overread.trial.table.columns import (
    AVERAGED,
    CIRCUMSTANCES,
    MEASURES,
    WHY_ABSENT,
    WHY_UNUSED,
    circumstances,
)

_QT_FIRST = ("qt_ms", "qtcf_ms", "rr_ms", "hr_bpm")


def ecg_rows(
    cells: pd.DataFrame, columns: Mapping[str, str], notes: list[str], *, is_long: bool
) -> pd.DataFrame:
    """From a row a test, or a row an ECG. `notes` gains what the user should know of it.

    In a long table, `columns` gives a test's code in place of a heading.
    """
    table = _places(cells, columns, notes)
    point = joined(table)
    measures = [name for name in dict.fromkeys((*_QT_FIRST, *MEASURES)) if name in columns]
    if is_long:
        tests = rows_of_tests(cells, columns, point)
        values, units = results(cells, value_variable(cells))
        values = values.mask(tests.str.endswith("_ms"), in_milliseconds(values, units))
        cells, table, point, tests, values = (
            each[tests != ""] for each in (cells, table, point, tests, values)
        )
    else:
        tests = pd.Series(measures[0], cells.index, dtype=str)
        values = variable(cells, columns[measures[0]])

    derived = selection.is_derived(cells) | selection.unmarked_averages(
        cells, point + tests, values
    )
    has_qt = tests.isin(_QT_FIRST[:2]) & (values != "")
    kept = selection.counted_rows(cells, table, derived, has_qt)
    if spare := int((derived & ~kept).sum()):
        notes.append(f"Derived rows, such as averages, are no replicates: {spare:,} left out.")
    if not kept.any():
        kinds = listed(variable(cells, "dtype"))
        raise SettingsError(f"has only derived rows ({kinds})", remedy="Give the measured ECGs.")
    kept[kept] = selection.once_each(cells[kept], (point + tests)[kept], values[kept] != "", notes)
    flagged = selection.baseline_flags(cells, table, kept, columns.get("baseline_flag", ""))

    if is_long:
        by_test = {name: values[kept & (tests == name)] for name in measures}
        ecgs = paired(cells[kept], point[kept], by_test, notes)
        not_done = variable(cells, "egreasnd", "egstat")
        ecgs[WHY_ABSENT] = ecgs[WHY_ABSENT].mask(ecgs[WHY_ABSENT] == "", not_done)
        notes.insert(0, f"It has a row for each test, of {counted(len(ecgs), 'ECG')}.")
    else:
        ecgs = pd.DataFrame({name: cells[columns[name]][kept] for name in measures})
    return _described(ecgs, cells, table, columns, derived, flagged, notes)


def _places(cells: pd.DataFrame, columns: Mapping[str, str], notes: list[str]) -> pd.DataFrame:
    table = with_eve_matched(placed(cells, columns), notes)
    table["time_h"] = selection.with_untimed_baselines(cells, table)
    if "treatment" not in columns:
        table["treatment"] = own_treatments(cells, table, notes)
    if "day" not in columns and (days := dosing_days(cells, table)) is not None:
        table["day"] = days
        notes.append("Only the calendar day parts the days, so each ECG has that of its dose.")
    return table


def _described(
    ecgs: pd.DataFrame,
    cells: pd.DataFrame,
    table: pd.DataFrame,
    columns: Mapping[str, str],
    derived: pd.Series,
    flagged: pd.Series,
    notes: list[str],
) -> pd.DataFrame:
    """The measurements, with whose they are and what else is known of each ECG."""
    unused = [name for name in cells if name not in (*columns.values(), *CALENDAR_DAYS)]
    about = table.assign(
        **{name: cells[columns[name]] for name in columns if name not in (*table, *MEASURES)}
    )
    about["baseline_flag"] = flagged.map({True: "Y", False: ""})
    about[AVERAGED] = derived.map({True: "Y", False: ""})
    about[WHY_UNUSED] = selection.off_schedule(cells, table)
    apart = days_apart(cells, table)
    differing = cells[unused].assign(day=apart) if (apart != "").any() else cells[unused]
    about[CIRCUMSTANCES] = circumstances(differing)
    about = about.loc[ecgs.index]
    if averages := int(derived[ecgs.index].sum()):
        notes.append(
            f"At {counted(averages, 'time point')} the table has only the average, which stands "
            "for the ECGs."
        )
    if "baseline_flag" not in columns and (about["baseline_flag"] != "").any():
        notes.append("The flagged time points are a time-matched baseline.")
    if len(outside := about[WHY_UNUSED][about[WHY_UNUSED] != ""]):
        notes.append(
            f"Left out, at no time point: {counted(len(outside), 'ECG')} ({listed(outside)})."
        )
    said = [name for name in about if name in ("subject", "time_h") or (about[name] != "").any()]
    return about[said].join(ecgs)
