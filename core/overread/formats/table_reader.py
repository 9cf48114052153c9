"""The one reader of the tables that people make: manifests and interval tables."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from overread.ecg.errors import FormatError


def column_key(heading: str) -> str:
    """`Dose Time` and `dose_time` are one column."""
    return "_".join(heading.lower().replace("-", " ").split())


def read_table(path: Path, required: Sequence[str] = ()) -> pd.DataFrame:
    """Every cell as trimmed text, under `column_key` headings, indexed by its row in the file."""
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise FormatError(f"cannot be read as a table ({error})", path) from None
    table = table.rename(columns=column_key).map(str.strip).set_axis(table.index + 2)
    for column in required:
        if column_key(column) not in table:
            raise FormatError(f"has no column '{column}'", path, "Add it to the header row.")
    return table
