"""The folder beside a project that holds its ZIPs' files, since Holters are read on demand.

Each ZIP has a place in it, such as `3fa2c1/site.zip`, with a record of what was last unpacked.
"""

import filecmp
import hashlib
import json
import os
import shutil
import tempfile
import threading
from collections import defaultdict
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from functools import cached_property
from itertools import count
from pathlib import Path

from overread.ecg.errors import OverreadError
from overread.ecg.held_files import patiently
from overread.ecg.progress import Progress, part
from overread.formats.annotations import annotations_beside
from overread.formats.archive.names import folded
from overread.formats.archive.opening import contents_digest
from overread.formats.archive.unpacking import cannot_unpack, holds_no_ecgs, unpack
from overread.formats.output import Kind, replacing
from overread.formats.reader import files_of_record, read_with
from overread.study.intake.manifest import UNPACKED_ENDING, files_under, is_ecg_file
from overread.study.recordings import (
    RecordingRow,
    file_check,
    fingerprint,
    kept_options,
    link_to,
    linked_path,
    recording_table,
)
from overread.study.study import Study

_RECORD, _DRAFT = ".contents.json", ".unpacking-"
_NOTE_NAME = "About this folder.txt"
_NOTE = """Overread unpacked ZIPs here, for the project beside this folder.
The files are as the sites sent them, with any names and birth dates that they hold.
The project links to them, so move it and this folder together.
A file that is deleted comes back when its ZIP is imported again.
"""
_one_at_a_time = threading.Lock()


@dataclass
class Contents:
    """What was last unpacked in a place. Files of earlier sendings may lie there too."""

    source: str
    """The link to the ZIP."""
    digest: str = ""
    """Empty while files are being moved in."""
    sizes: dict[str, int] = field(default_factory=dict)
    refused: list[tuple[str, str, str]] = field(default_factory=list)
    differing: dict[str, bool] = field(default_factory=dict)
    """Recordings whose files stay as they were imported, and whether the ZIP has their samples."""


def place_of(link: str) -> str:
    """The link to the place that a linked file lies in; empty for a file that is from no ZIP."""
    parts = link.split("/")
    return "/".join(parts[:3]) if parts[0].endswith(UNPACKED_ENDING) else ""


def _contents(place: Path) -> Contents | None:
    try:
        return Contents(**json.loads((place / _RECORD).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return None


def _record(place: Path, contents: Contents) -> None:
    draft = place / f"{_RECORD}-new"
    draft.write_text(json.dumps(asdict(contents)), "utf-8")
    patiently(draft.replace, place / _RECORD)


def _has_size(file: Path, size: int) -> bool:
    return os.path.isfile(file) and file.stat().st_size == size


class Origins:
    """Where linked files came from: `inbox/site.zip/a.xml` for one that was unpacked."""

    def __init__(self, project: Path) -> None:
        self._project = project
        self._sources: dict[str, str] = {}

    def __call__(self, link: str) -> Path:
        if place := place_of(link):
            if place not in self._sources:
                contents = _contents(linked_path(place, self._project))
                self._sources[place] = contents.source if contents else place
            link = self._sources[place] + link.removeprefix(place)
        return linked_path(link, self._project)


class UnpackedZips:
    def __init__(self, study: Study) -> None:
        self._study, self._project = study, study.project.path

    @cached_property
    def _linked(self) -> dict[str, dict[str, RecordingRow]]:
        """By place, then by the path in it."""
        found: dict[str, dict[str, RecordingRow]] = defaultdict(dict)
        for facts in recording_table(self._study).to_dict("records"):
            if place := place_of(facts["file"]):
                found[place][facts["file"].removeprefix(f"{place}/")] = facts
        return found

    @cached_property
    def folder(self) -> Path:
        """A project that was renamed keeps the folder that it links to."""
        used = (place.partition("/")[0] for place in self._linked)
        return self._project.with_name(next(used, f"{self._project.stem}{UNPACKED_ENDING}"))

    @cached_property
    def _places(self) -> dict[Path, Contents]:
        places = sorted(record.parent for record in self.folder.glob(f"[!.]*/*/{_RECORD}"))
        return {place: contents for place in places if (contents := _contents(place))}

    def _linked_in(self, place: Path) -> dict[str, RecordingRow]:
        return self._linked.get(place.relative_to(self._project.parent).as_posix(), {})

    def _place(self, name: str, source: str, digest: str) -> Path:
        """Its own; that of the same ZIP from elsewhere; or a new one, named by where it is from."""
        named = {place: own for place, own in self._places.items() if place.name == name}
        known = [place for place, own in named.items() if own.source == source]
        known += [place for place, own in named.items() if own.digest == digest]
        codes = (hashlib.sha256(f"{source!a} {n}".encode()).hexdigest()[:6] for n in count())
        new = (self.folder / code / name for code in codes)
        return known[0] if known else next(place for place in new if place not in named)

    def unpack(self, archive: Path, progress: Progress) -> tuple[Path, Contents, bool]:
        """Its place, what is there, and whether that had to be unpacked now."""
        self._study.project.require_writable()
        source, digest = link_to(archive, self._project), contents_digest(archive)
        place = self._place(archive.name, source, digest)
        try:
            with _one_at_a_time:
                contents = _contents(place)
                if contents and contents.digest == digest and self._is_whole(place, contents):
                    if not os.path.exists(linked_path(contents.source, self._project)):
                        contents.source = source
                        _record(place, contents)
                    return place, contents, False
                self._places[place] = contents = Contents(source, digest)
                self._fill(place, archive, contents, progress)
        except OSError as error:
            raise cannot_unpack(archive, self.folder, error) from None
        return place, contents, True

    def _is_whole(self, place: Path, contents: Contents) -> bool:
        """A file that was kept for a recording gives way once that is removed."""
        still_linked = contents.differing.keys() <= self._linked_in(place).keys()
        return still_linked and all(_has_size(place / n, s) for n, s in contents.sizes.items())

    def _fill(self, place: Path, archive: Path, contents: Contents, progress: Progress) -> None:
        for left in self.folder.glob(f"{_DRAFT}*"):  # By a run that was killed.
            shutil.rmtree(left, ignore_errors=True)
        self.folder.mkdir(exist_ok=True)
        spare = Path(tempfile.mkdtemp(prefix=_DRAFT, dir=self.folder))
        try:
            (draft := spare / "files").mkdir()  # Unlike `spare`, with the usual permissions.
            unpacked = unpack(archive, draft, part(progress, 0, 0.9))
            if not unpacked.refused and not any(is_ecg_file(draft / n) for n in unpacked.files):
                raise holds_no_ecgs(archive)
            contents.refused = unpacked.refused
            self._move_in(draft, place, unpacked.files, contents, part(progress, 0.9, 1))
            self._leave_note()
        finally:
            shutil.rmtree(spare, ignore_errors=True)
            with suppress(OSError):
                self.folder.rmdir()

    def _leave_note(self) -> None:
        if not os.path.lexists(note := self.folder / _NOTE_NAME):
            with replacing(note, Kind("note", (".txt",), lambda _: False)) as draft:
                draft.write_text(_NOTE, "utf-8")

    def _move_in(
        self, draft: Path, place: Path, names: list[str], contents: Contents, progress: Progress
    ) -> None:
        """Each file arrives whole, and the record vouches for them only once all have."""
        kept: set[Path] = set()
        linked = self._linked_in(place)
        for number, (name, facts) in enumerate(linked.items()):
            progress(number / len(linked), f"Comparing {place.name} with what was imported")
            own = _files_of(place / name)
            kept.update(own)
            if any(_differ(file, draft / file.relative_to(place)) for file in own):
                contents.differing[name] = _has_samples(draft / name, facts)
        place.mkdir(parents=True, exist_ok=True)
        _record(place, Contents(contents.source))
        # By identity, since a disk may take two spellings for one name.
        protected = {_identity(file) for file in kept if os.path.exists(file)}
        # An earlier sending's samples must never be read with this one's header.
        stems = {_stem(name) for name in (*names, *(each[0] for each in contents.refused))}
        for file in list(files_under(place)):
            is_sent = _stem(file.relative_to(place).as_posix()) in stems
            if is_sent and _identity(file) not in protected:
                patiently(file.unlink)
        for name in names:
            if not os.path.lexists(file := place / name):
                file.parent.mkdir(parents=True, exist_ok=True)
                patiently((draft / name).replace, file)
            contents.sizes[name] = file.stat().st_size
        _record(place, contents)


def _stem(name: str) -> str:
    return folded(os.path.splitext(name)[0])


def _identity(file: Path) -> tuple[int, int | str]:
    status = file.stat()
    return status.st_dev, status.st_ino or str(file).casefold()


def _files_of(file: Path) -> list[Path]:
    """A recording's own, with its samples and annotations."""
    files = [file, *annotations_beside(file)]
    if file.suffix.lower() == ".hea":
        try:
            files += files_of_record(file)
        except OverreadError:  # One of them is lost, so the rest are known only by name.
            files += [file.with_suffix(ending) for ending in (".dat", ".mat")]
    return files


def _differ(kept: Path, sent: Path) -> bool:
    return kept.is_file() and sent.is_file() and not filecmp.cmp(kept, sent, shallow=False)


def _has_samples(file: Path, facts: RecordingRow) -> bool:
    try:
        recording = read_with(file, kept_options(facts))
        checksums = {
            each.partition("/")[2] for each in (file_check(recording), facts["file_check"])
        }
        return fingerprint(recording) == facts["fingerprint"] and len(checksums) == 1
    except OverreadError:
        return False
