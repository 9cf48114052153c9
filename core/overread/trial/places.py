"""Whose each row of a table is, on what and when."""

import pandas as pd

from overread.trial.values import hours, one_spelling, texts

NAME_COLUMNS = ("subject", "period", "treatment", "visit")
_WHOLE = r"^(\d+)\.0$"


def places(table: pd.DataFrame) -> pd.DataFrame:
    """Who, on what and when. A column that the table lacks is empty."""
    blank = pd.Series("", table.index, dtype=str)
    names = {name: texts(table.get(name, blank)) for name in NAME_COLUMNS}
    names = {name: cells.mask(cells.isin(["NA", "#N/A"]), "") for name, cells in names.items()}
    # A program that took period 1 for a number writes it back as 1.0.
    names = {name: cells.str.replace(_WHOLE, r"\1", regex=True) for name, cells in names.items()}
    # Subjects `a1` and `A1` may be two people; `placebo` and `Placebo` are one treatment.
    names |= {name: one_spelling(names[name]) for name in NAME_COLUMNS[1:]}
    return pd.DataFrame(
        {"ecg": table.index.astype(str), **names, "day": "", "time_h": hours(table["time_h"])}
    )
