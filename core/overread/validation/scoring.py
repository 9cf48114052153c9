"""Score this release on whichever databases a folder holds."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd

from overread.ecg.errors import Cancelled, OverreadError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.words import listed
from overread.validation import development, holters, resting
from overread.validation.development import Standing
from overread.validation.marks import LABELS, REFERENCE, read_table
from overread.validation.parts import PARTS, Part

T = TypeVar("T")
_OF_A_RECORD = (".hea", ".dat", ".mat")


class Figure(NamedTuple):
    part: str
    database: str
    standing: str
    records: int
    failed: int
    item: str
    figure: str
    value: float


@dataclass
class Scored:
    """One database."""

    digests: dict[str, str]
    """The SHA-256 of each record's files."""
    digest: str
    """Of those, and of the reference tables."""
    failures: dict[str, OverreadError] = field(default_factory=dict)


@dataclass
class Scores:
    parts: list[Part]
    figures: list[Figure] = field(default_factory=list)
    databases: dict[str, Scored] = field(default_factory=dict)
    absent: dict[tuple[str, str], str] = field(default_factory=dict)
    """By part and database, why it was not scored."""
    unreadable: list[OverreadError] = field(default_factory=list)
    """Of the reference tables."""

    @property
    def errors(self) -> list[OverreadError]:
        """With one for each record that failed."""
        failures = (error for each in self.databases.values() for error in each.failures.values())
        return [*self.unreadable, *failures]


def chosen_parts(names: Sequence[str]) -> list[Part]:
    """All, where none is named. A name may be several, with commas between."""
    wanted = {each.strip().lower() for name in names for each in name.split(",")} - {""}
    if unknown := sorted(wanted - PARTS.keys()):
        raise OverreadError("is no part of the report", unknown[0], f"They are {listed(PARTS)}.")
    return [each for name, each in PARTS.items() if name in wanted or not wanted]


def score(data: Path, parts: Sequence[Part], progress: Progress = no_progress) -> Scores:
    """Each record is analysed once, for all the parts. Nothing is written."""
    if not data.is_dir():
        raise OverreadError("is no folder", data, "Fill one with `overread fetch`.")
    scores, work = Scores(list(parts)), []
    for database in dict.fromkeys(name for each in parts for name in each.databases):
        folder, wanting = data / database, [each for each in parts if database in each.databases]
        try:
            names, why = _record_names(folder), "absent"
        except OverreadError as error:
            names, why = [], "its table of references cannot be read"
            scores.unreadable.append(error)
        for each in wanting:
            if not names or (each.needs and not (folder / each.needs).is_file()):
                scores.absent[each.name, database] = f"it has no {each.needs}" if names else why
        if able := [each for each in wanting if (each.name, database) not in scores.absent]:
            work.append((folder, names, able))
    if not work:
        cause = "holds none of the databases that are to be scored"
        raise next(iter(scores.unreadable), OverreadError(cause, data, "Run `overread fetch`."))
    for number, (folder, names, able) in enumerate(work):
        own = part(progress, number / len(work), (number + 1) / len(work))
        scores.databases[folder.name] = scored = _digested(folder, names, own)
        table = _analysed(folder, scored, able[0].of_holters, own)
        for each in able:
            scores.figures += _figures(each, folder.name, table, scored)
    scores.figures.sort(key=lambda figure: list(PARTS).index(figure.part))
    return scores


def _record_names(folder: Path) -> list[str]:
    """Those that a table names count too, so that one whose files are lost is a miss."""
    names = {file.stem for file in folder.glob("[!.]*") if file.suffix in _OF_A_RECORD}
    for table in (REFERENCE, LABELS):
        named = read_table(folder / table).index
        if strays := [name for name in named if Path(name).name != name]:
            cause = f"names {strays[0]!a}, which is no record of its folder"
            raise OverreadError(cause, folder / table, "Give each record's bare name.")
        names.update(named)
    return sorted(names)


def _digested(folder: Path, names: Sequence[str], progress: Progress) -> Scored:
    by_stem = defaultdict(list)
    for file in sorted(folder.glob("[!.]*"), key=lambda file: file.name):
        by_stem[file.stem].append(file)

    def digest(stem: str) -> str:
        progress(0, f"Reading {folder.name}")
        whole = hashlib.sha256()
        for file in by_stem[stem]:
            try:
                with file.open("rb") as opened:
                    own = hashlib.file_digest(opened, "sha256").hexdigest()
            except OSError:
                own = "unreadable"
            whole.update(f"{own}  {file.name}\n".encode(errors="replace"))
        return whole.hexdigest()

    digests = {name: digest(name) for name in names}
    every = [*digests.values(), *(digest(Path(table).stem) for table in (REFERENCE, LABELS))]
    return Scored(digests, hashlib.sha256("".join(every).encode()).hexdigest())


def _analysed(folder: Path, scored: Scored, of_holters: bool, progress: Progress) -> pd.DataFrame:
    """A row a record, whether or not it failed."""

    def tried(header: Path, work: Callable[..., T], *more: object) -> T | None:
        try:
            return work(header, *more)
        except Cancelled:
            raise
        except OverreadError as error:
            failure = OverreadError(error.cause, error.path or header, error.remedy)
        except Exception as error:  # A fault of ours is a miss too, and must be seen as one.
            failure = OverreadError(f"could not be analysed ({error!r})", header)
        scored.failures.setdefault(header.stem, failure)
        return None

    rows: dict[str, resting.Row | None] = {}
    for number, name in enumerate(scored.digests):
        header, doing = folder / f"{name}.hea", f"Scoring {folder.name}: {name}"

        def report(share: float, _: str, number: int = number, doing: str = doing) -> None:
            progress((number + share) / len(scored.digests), doing)

        report(0, "")
        if of_holters:
            found = tried(header, holters.labelled, report) or holters.NO_BEATS
            rows[name] = tried(header, holters.counted, found)
        else:
            rows[name] = tried(header, resting.measured)
    if of_holters:
        counts = [row or {} for row in rows.values()]
        return pd.DataFrame(counts, list(rows), columns=["beats", "af", "vf"])
    return resting.compared(folder, rows)


def _figures(scoring: Part, database: str, table: pd.DataFrame, scored: Scored) -> list[Figure]:
    """Never over records of different standing."""
    standings = [development.standing(database, name, scoring.trained_on) for name in table.index]
    figures = []
    for standing in (each for each in Standing if each in standings):
        own = table[[each is standing for each in standings]]
        failed = sum(name in scored.failures for name in own.index)
        about = (scoring.name, database, standing.value, len(own), failed)
        for item, values in scoring.figures(own).items():
            figures += [Figure(*about, item, name, float(value)) for name, value in values.items()]
    return figures
