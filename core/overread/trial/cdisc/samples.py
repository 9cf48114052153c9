"""SDTM's PC and ADaM's ADPC, as a table of concentrations."""

from collections.abc import Mapping

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.words import counted
from overread.trial.cdisc.selection import is_derived
from overread.trial.cdisc.timing import dosing_days, placed
from overread.trial.cdisc.variables import (
    ORIGINAL_VALUES,
    TEXT_VALUES,
    UNITS,
    filled,
    is_yes,
    joined,
    listed,
    results,
    value_variable,
    variable,
    without_unit,
)
from overread.trial.table.cleaning import BELOW_LIMIT
from overread.trial.table.values import one_spelling

_SPECIMENS = ("plasma", "serum", "blood")
"""The best first."""
_ANY_SPECIMEN = r"(?i)\b(plasma|serum|blood|urine|fa?eces|stool|saliva|csf|cerebrospinal|bile)\b"
_ANALYTES = ("analyte", "pctest", "param", "pctestcd", "paramcd")


def sample_variables(cells: pd.DataFrame) -> dict[str, str]:
    """The variables for the concentration, its unit and its analyte, where there are any."""
    found = {
        "concentration": [
            *filled(cells, ["concentration"]),
            *filter(None, [value_variable(cells)]),
        ],
        "concentration_unit": filled(cells, ("concentration_unit", *UNITS)),
        "analyte": filled(cells, _ANALYTES),
    }
    return {name: headings[0] for name, headings in found.items() if headings}


def sample_rows(cells: pd.DataFrame, columns: Mapping[str, str], notes: list[str]) -> pd.DataFrame:
    """A row a sample of blood and analyte. `notes` gains what the user should know of it."""
    cells = cells[variable(cells, "paramcd").str.upper() != "DOSE"]
    table = placed(cells, columns)
    if "day" not in columns and (days := dosing_days(cells, table)) is not None:
        table["day"] = days
    table["analyte"] = one_spelling(variable(cells, columns.get("analyte", "")))
    if columns.get("analyte") == "param":
        table["analyte"] = without_unit(table["analyte"])
    kept = _of_blood(cells, table["analyte"], notes)
    derived, sample = is_derived(cells) | is_yes(cells, "pcdrvfl"), joined(table)
    if (spare := kept & derived & sample.isin(sample[kept & ~derived])).any():
        notes.append(f"Left out: {counted(int(spare.sum()), 'derived row')} beside the samples.")
    levels, units = results(cells, columns["concentration"])
    # AVAL may hold a value that was imputed for a level below the limit.
    text = variable(cells, *TEXT_VALUES, *ORIGINAL_VALUES)
    table["concentration"] = levels.mask(text.str.fullmatch(BELOW_LIMIT), text)
    table["concentration_unit"] = variable(
        cells.assign(stated_unit=units), columns.get("concentration_unit", ""), "stated_unit"
    )
    table = table[kept & ~spare]
    if (analytes := table["analyte"][table["analyte"] != ""]).nunique() > 1:
        notes.append(f"Analytes: {listed(analytes)}.")
    needed = ("subject", "time_h", "concentration")
    return table[[name for name in table if name in needed or (table[name] != "").any()]]


def _of_blood(cells: pd.DataFrame, analyte: pd.Series, notes: list[str]) -> pd.Series:
    """For each analyte its plasma, or failing that its serum or whole blood."""
    stated = variable(cells, "pcspec", "specimen", "matrix")
    words = joined(cells[filled(cells, ("parcat1", "parcat2", "pccat", "param", "pctest"))])
    specimen = stated.mask(stated == "", words.str.extract(_ANY_SPECIMEN)[0].fillna("")).str.lower()
    kind = specimen.str.extract(f"({'|'.join(_SPECIMENS)})")[0]
    rank = kind.map({name: n for n, name in enumerate(_SPECIMENS)}).astype(float)
    best = rank.groupby(analyte).transform("min")
    kept = (rank == best) | (specimen == "")
    if not kept.any():
        raise SettingsError(
            f"has no concentration in plasma, serum or blood, only in: {listed(specimen)}",
            remedy="Give the plasma concentrations.",
        )
    if not kept.all():
        others = counted(int((~kept).sum()), "sample")
        notes.append(f"Left out: {others} of {listed(specimen[~kept])}.")
    return kept
