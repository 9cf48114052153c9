"""The argument that every training script takes."""

import os
from argparse import ArgumentParser
from pathlib import Path


def add_data(parser: ArgumentParser) -> None:
    """`data`, which may be left out where $OVERREAD_DATA names the folder."""
    default = os.environ.get("OVERREAD_DATA") or None
    about = "The folder that `overread fetch` filled; by default, $OVERREAD_DATA."
    parser.add_argument("data", type=Path, nargs=default and "?", default=default, help=about)
