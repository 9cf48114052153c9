"""Fill a folder with the public databases. Each appears whole, or not at all."""

import hashlib
import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import BadZipFile

from overread.ecg.errors import OverreadError
from overread.ecg.held_files import patiently
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.words import counted
from overread.formats.output import not_written
from overread.validation import development
from overread.validation.catalogue import DATABASES, Database, Source
from overread.validation.download import SUMS, Unreachable, download, published_sums, root_of

UNFINISHED, ORIGIN = ".fetching", "ORIGIN.txt"
"""The folder that keeps checked downloads until their database is whole; and its note of credit."""


@dataclass
class Fetched:
    lines: list[str] = field(default_factory=list)
    """What became of each database that gave no error."""
    errors: list[OverreadError] = field(default_factory=list)


def is_there(data: Path, name: str) -> bool:
    """Whether the database has a folder, with something in it."""
    return any((data / name).glob("[!.]*"))


def fetch(
    data: Path,
    names: Sequence[str] = (),
    mirror: str | None = None,
    progress: Progress = no_progress,
) -> Fetched:
    """Get these databases, or all. Nothing is asked or written for one that is already there."""
    chosen = [_named(name) for name in dict.fromkeys(names or DATABASES)]
    root, fetched = root_of(mirror), Fetched()
    if data.is_file():
        raise OverreadError("is a file", data, "Name a folder for the databases.")
    for number, database in enumerate(chosen):
        name, own = database.name, part(progress, number / len(chosen), (number + 1) / len(chosen))
        if is_there(data, name):
            fetched.lines.append(f"{name}: already there, and taken as it is.")
        elif database.sources or (database.archive and (data / database.archive).is_file()):
            try:
                fetched.lines.append(_fetch_one(database, data, root, _about(name, own)))
            except OverreadError as error:
                fetched.errors.append(error)
                if isinstance(error, Unreachable):
                    break
        elif names:
            fetched.errors.append(OverreadError("cannot be fetched", name, database.limit))
        else:
            fetched.lines.append(f"{name}: cannot be fetched. {database.limit}")
    return fetched


def _named(name: str) -> Database:
    if name.lower() in DATABASES:
        return DATABASES[name.lower()]
    guess = "".join(f"Did you mean {each}? " for each in get_close_matches(name, DATABASES, 1))
    raise OverreadError("is no database that we use", name, f"{guess}See `overread fetch --list`.")


def _about(name: str, progress: Progress) -> Progress:
    return lambda share, doing: progress(share, f"Fetching {name}: {doing}")


def _fetch_one(database: Database, data: Path, root: str, progress: Progress) -> str:
    progress(0, "checksums")
    unfinished = data / UNFINISHED / database.name
    try:
        (downloads := unfinished / "downloads").mkdir(parents=True, exist_ok=True)
        if database.sources:
            source, sums = downloads, _download(database, root, downloads, part(progress, 0, 0.9))
            how = f"{counted(len(sums), 'file')} fetched and checked"
        else:
            source = data / database.archive
            with source.open("rb") as file:
                sums = {source.name: hashlib.file_digest(file, "sha256").hexdigest()}
            how = f"prepared from {source.name}, which no published checksum vouches for"
        with TemporaryDirectory(dir=unfinished, ignore_cleanup_errors=True) as spare:
            (draft := Path(spare, database.name)).mkdir()
            _prepare(database, source, draft, part(progress, 0.9, 1))
            _write_origin(database, sums, draft)
            with suppress(OSError):
                (data / database.name).rmdir()
            patiently(draft.rename, data / database.name)
        shutil.rmtree(unfinished, ignore_errors=True)
    except OSError as error:
        raise not_written(data / database.name, error) from None
    finally:
        for folder in (unfinished / "downloads", unfinished, unfinished.parent):
            with suppress(OSError):
                folder.rmdir()
    limit = database.limit if database.sources else ""
    return f"{database.name}: {how}. {_lacking(database, data)}{limit}".rstrip()


def _lacking(database: Database, data: Path) -> str:
    headers = (data / database.name / f"{name}.hea" for name in development.names(database.name))
    count = sum(not header.is_file() for header in headers)
    return f"The source lacks {counted(count, 'record')} that our figures use. " if count else ""


def _download(database: Database, root: str, into: Path, progress: Progress) -> dict[str, str]:
    """Gives the checksum of each file, by its address."""
    checked, names = dict[str, str](), set[str]()
    for source in database.sources:
        folder = f"{root}/{source.folder}"
        sums = _needed(source, published_sums(folder), f"{folder}/{SUMS}")
        download(folder, sums, into, progress)
        checked |= {f"{folder}/{path}": each for path, each in sums.items()}
        names |= {Path(path).name for path in sums}
    for file in into.iterdir():
        if file.name not in names:  # From another mirror, or the draft of a killed run.
            file.unlink()
    return checked


def _needed(source: Source, sums: Mapping[str, str], listing: str) -> dict[str, str]:
    stems = {
        path.removesuffix(end) for path in sums for end in source.endings if path.endswith(end)
    }
    records = sorted(filter(re.compile(source.records).fullmatch, stems)) if source.records else []
    remedy = "Check that the mirror is a whole copy of this version."
    if source.records and not records:
        raise OverreadError("lists none of the records that we need", listing, remedy)
    paths = [*source.files, *(record + ending for record in records for ending in source.endings)]
    for path in paths:
        if path not in sums:
            raise OverreadError(f"has no checksum for {path}", listing, remedy)
    return {path: sums[path] for path in paths}


def _prepare(database: Database, source: Path, draft: Path, progress: Progress) -> None:
    try:
        database.prepare(source, draft, progress)
    except (ValueError, LookupError, BadZipFile) as error:
        cause = f"is not laid out as this release expects ({str(error)[:120]})"
        raise OverreadError(cause, source, "docs/validation.md gives the layout.") from None


def _write_origin(database: Database, sums: Mapping[str, str], draft: Path) -> None:
    lines = [database.title, database.terms]
    lines += ["Prepared by Overread from these files, each with its SHA-256:"]
    lines += [f"{each} {address}" for address, each in sums.items()]
    (draft / ORIGIN).write_text("\n".join(lines) + "\n", "utf-8")
