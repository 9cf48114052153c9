"""The public records that the shipped networks learnt from, and their folds."""

import tomllib
from collections.abc import Iterable
from enum import Enum
from functools import cache
from importlib.resources import files
from pathlib import Path

from overread.ecg.errors import OverreadError

FOLDS = 5
"""Of the two ensembles, which place calipers and name rhythms. Member k never saw fold k."""
MARKED_WAVES = ("ludb", "qtdb", "rdb")
NAMED_RHYTHMS = ("chapman", "rdb", "ludb")
"""The resting ECGs of each ensemble."""
_HOLTERS = ("mitdb", "svdb", "cpsc2021")
LEARNT_FROM = {
    "beats.npz": (*_HOLTERS, "mitdb-paced", "noise"),
    "vf.npz": (
        *("cudb", *_HOLTERS, "mitdb-paced", *NAMED_RHYTHMS),
        *("ptbxl", "challenge2011", "challenge2011-more", "noise"),
    ),
    "af.npz": (*_HOLTERS, "afdb", "nsr2db"),
    "atrial_waves.npz": (*_HOLTERS, "afpdb", "chapman", "rdb", "noise"),
    "apcs.npz": (*_HOLTERS, "afpdb", "incart"),
    "delineator.npz": MARKED_WAVES,
    "risk.npz": (*MARKED_WAVES, "noise"),
    "rhythm.npz": (*NAMED_RHYTHMS, *_HOLTERS, "noise"),
}
"""For each file of weights, the databases whose development records it learnt from."""
_SAME_PEOPLE = {"mitdb-paced": "mitdb", "nstdb": "mitdb", "challenge2011-more": "challenge2011"}
_OVERLAPPING = ("chapman", "rdb")


class Standing(Enum):
    """What a record is to the networks that are scored on it."""

    UNSEEN = "unseen"
    LEFT_OUT = "left out"
    UNKNOWN = "possibly trained on"
    TRAINED = "trained on"


@cache
def _lists() -> dict[str, dict[str, str]]:
    return tomllib.loads((files("overread_resources") / "development.toml").read_text("utf-8"))


@cache
def names(database: str) -> tuple[str, ...]:
    """The records of a database with which the methods were trained or tuned."""
    return tuple(_lists()["records"].get(database, "").split())


@cache
def chapman_names() -> dict[str, str]:
    """Chapman's name for each development record of rdb that is one of Chapman's too."""
    return dict(pair.split("=") for pair in _lists()["same"]["rdb-chapman"].split())


def headers(data: Path, database: str) -> list[Path]:
    """Of the development records, sorted. A fetched folder holds others too."""
    found = sorted(data / database / f"{name}.hea" for name in names(database))
    for header in found:
        if not header.is_file():
            raise OverreadError("is absent", header, f"See `overread fetch {data} {database}`.")
    return found


def subject_of(database: str, name: str) -> tuple[str, str]:
    """Equal for the records of one person."""
    people = _SAME_PEOPLE.get(database, database)
    if people == "mitdb":
        # nstdb adds a tail to mitdb's names, and 201 and 202 are one man's.
        return people, name[:3].replace("202", "201")
    return people, name.rsplit("_", 1)[0] if database == "cpsc2021" else name


@cache
def _subjects(database: str) -> frozenset[tuple[str, str]]:
    return frozenset(subject_of(database, name) for name in names(database))


@cache
def _caliper_folds(database: str) -> dict[str, int]:
    if database in MARKED_WAVES:
        return {name: number % FOLDS for number, name in enumerate(names(database))}
    if database == "chapman":
        return {theirs: _caliper_folds("rdb")[name] for name, theirs in chapman_names().items()}
    return {}


def caliper_fold(database: str, name: str) -> int | None:
    """The one member of the delineator that never saw this record; None if none saw it."""
    return _caliper_folds(database).get(name)


def rhythm_fold(database: str, name: str) -> int | None:
    """The one member of the rhythm's ensemble that never saw this ECG; None if none saw it."""
    if database not in NAMED_RHYTHMS or (database, name) not in _subjects(database):
        return None
    fold = caliper_fold(database, name)
    return int(name.removeprefix("JS")) % FOLDS if fold is None else fold


def standing(database: str, name: str, learnt_from: Iterable[str]) -> Standing:
    """`learnt_from` names the databases that the scoring networks cannot be kept from."""
    subject = subject_of(database, name)
    if any(subject in _subjects(each) for each in learnt_from):
        return Standing.TRAINED
    if subject in _subjects(database):
        return Standing.LEFT_OUT
    # Nothing published says which of the other ECGs are in both databases.
    return Standing.UNKNOWN if database in _OVERLAPPING else Standing.UNSEEN
