"""The trained weights that come with Overread."""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from overread.ecg.arrays import Floats

Weights = Mapping[str, Floats]


@cache
def shipped_weights(file_name: str) -> Weights:
    """The arrays of one of the resources' files."""
    with (files("overread_resources") / file_name).open("rb") as file, np.load(file) as stored:
        return dict(stored)
