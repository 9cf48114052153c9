"""The public databases, read in place from $OVERREAD_DATA or from beside the checkout."""

import os
from pathlib import Path

import pytest

from overread.validation import development

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("OVERREAD_SHARED", ROOT.parent / "shared"))
DATA = Path(os.environ.get("OVERREAD_DATA") or SHARED / "data").absolute()


def shared(relative: str) -> Path:
    """A file or folder of the data. Skips the test where it is absent."""
    path = DATA / relative
    if not path.exists():
        if relative.startswith(".."):
            pytest.skip(f"needs the sample {path.name}, which is not published")
        pytest.skip(f"needs {relative} in $OVERREAD_DATA: see `overread fetch --list`")
    return path


def headers(database: str) -> list[Path]:
    """Of the development records, for which the floors were set. A fetched folder has others."""
    return sorted(shared(f"{database}/{name}.hea") for name in development.names(database))


def data_with(*databases: str) -> Path:
    """The data folder. Skips the test unless it has these databases' development records."""
    for database in databases:
        headers(database)
    return DATA
