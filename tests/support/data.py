"""The public ECGs that lie beside the checkout, read in place."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SHARED = Path(os.environ.get("OVERREAD_SHARED", ROOT.parent / "shared"))


def shared(relative: str) -> Path:
    """A file or folder under shared/data. Skips the test where it is absent."""
    path = SHARED / "data" / relative
    if not path.exists():
        pytest.skip(f"needs the public data ../shared/data/{relative}")
    return path
