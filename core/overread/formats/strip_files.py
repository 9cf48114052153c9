"""A folder of extracted strips, a file each, named `RECORDING_TIMEPOINT_REPLICATE`.

Each file carries a mark, by which a later run knows what it may replace or remove.
"""

import os
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from overread.ecg.beats import Beats
from overread.ecg.errors import FormatError, SettingsError
from overread.ecg.held_files import patiently
from overread.ecg.recording import Recording
from overread.formats import aecg_writer, wfdb_writer
from overread.formats.aecg_marks import Annotation
from overread.formats.output import Kind, guard, not_written, refuse_inputs
from overread.formats.strip_note import beats_note, mark, mark_in
from overread.formats.writer import write_ishne

AECG, ISHNE, WFDB = "aecg", "ishne", "wfdb"
ENDINGS = {AECG: ".xml", ISHNE: ".ecg", WFDB: ".hea"}
_LONGEST_NAME_PART = 60
"""In characters: at three bytes each, a whole name then stays under a file system's 255."""


@dataclass(frozen=True, eq=False)
class StripFile:
    name: str
    """As `strip_name` gives it."""
    strip: Recording
    beats: Beats
    annotation: Annotation
    context: aecg_writer.TrialContext
    origin: str = ""
    """Its recording's fingerprint, which finds the file again after a subject is renamed."""


def name_part(text: str) -> str:
    """Text that any file system takes, and that does not hide the file."""
    plain = re.sub(r"[^\w.+-]+", "-", text.replace("−", "-").replace(":", ""))
    return plain.lstrip(".")[:_LONGEST_NAME_PART] or "unnamed"


def strip_name(recording_name: str, time_point: str, replicate: int) -> str:
    """Without its ending. `recording_name` is made of `name_part`s."""
    return f"{recording_name}_{name_part(time_point)}_{replicate}"


def _is_strip(path: Path) -> bool:
    return bool(mark_in(path))


_STRIP = Kind("extracted strip", tuple(ENDINGS.values()), _is_strip)
_SAMPLES_WITHOUT_HEADER = Kind("extracted strip", (".dat",), lambda _: False)


def _parts(path: Path) -> list[Path]:
    """A WFDB record is two files."""
    return [path, wfdb_writer.samples_file(path)] if path.suffix == ENDINGS[WFDB] else [path]


class StripFolder:
    """Where the strips of some recordings go, in place of all their earlier ones."""

    def __init__(
        self,
        folder: Path,
        file_format: str,
        recording_names: Iterable[str],
        origins: Iterable[str] = (),
        inputs: Iterable[Path] = (),
    ) -> None:
        if file_format.lower() not in ENDINGS:
            remedy = f"Choose from {', '.join(ENDINGS)}."
            raise SettingsError(f"strips cannot be written as '{file_format}'", folder, remedy)
        if blocking := [each for each in (folder, *folder.parents) if os.path.isfile(each)]:
            raise FormatError("is a file, not a folder", blocking[0], "Choose another folder.")
        self.folder, self._ending = folder, ENDINGS[file_format.lower()]
        self._names = {name.casefold() for name in recording_names}
        self._marks = set(map(mark, origins))
        self._inputs: dict[str, list[Path]] = {}
        for each in inputs:
            self._inputs.setdefault(each.name.casefold(), []).append(each)

    def path(self, name: str) -> Path:
        return self.folder / f"{name}{self._ending}"

    def guard(self, names: Collection[str]) -> None:
        """Raises FormatError unless each may be written. Call it before work that takes long."""
        seen = set()
        for path in map(self.path, names):
            if path.name.casefold() in seen:
                remedy = "Spell the time points so that they differ."
                raise FormatError("would be the name of two strips", path, remedy)
            seen.add(path.name.casefold())
            guard(path, _STRIP, self._inputs.get(path.name.casefold(), ()))
            for samples in _parts(path)[1:]:
                if not (path.is_file() and _is_strip(path)):
                    guard(samples, _SAMPLES_WITHOUT_HEADER)

    def strips(self) -> tuple[list[Path], list[Path]]:
        """Those in the folder, in any format: of these recordings, and of others."""
        own, others = list[Path](), list[Path]()
        for path in sorted(self.folder.glob("*")):
            if path.suffix not in _STRIP.endings or not os.access(path, os.R_OK):
                continue
            if path.is_file() and (marked := mark_in(path)):
                named = path.stem.rsplit("_", 2)[0].casefold() in self._names
                (own if named or marked in self._marks else others).append(path)
        return own, others

    def write(self, strips: Iterable[StripFile]) -> list[str]:
        """Gives warnings. The folder changes only when every strip has been written."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            spare = TemporaryDirectory(prefix=".", dir=self.folder, ignore_cleanup_errors=True)
            with spare as drafts:
                return self._write_through(Path(drafts), strips)
        except OSError as error:
            raise not_written(self.folder, error) from None

    def _write_through(self, drafts: Path, strips: Iterable[StripFile]) -> list[str]:
        names, warnings = [], []
        for strip in strips:
            path = self.path(strip.name)
            try:
                warnings += _write_strip(strip, drafts / path.name)
            except FormatError as error:
                raise FormatError(error.cause, path, error.remedy) from None
            names.append(strip.name)
        self.guard(names)
        earlier, _ = self.strips()
        for path in earlier:
            refuse_inputs(path, self._inputs.get(path.name.casefold(), ()))
        for path in earlier:
            for part in reversed(_parts(path)):
                patiently(partial(part.unlink, missing_ok=True))
        for draft in sorted(drafts.iterdir(), reverse=True):
            patiently(os.replace, draft, self.folder / draft.name)
        if removed := sorted(set(earlier) - set(map(self.path, names))):
            count = f"{len(removed)} strip{'s' * (len(removed) > 1)}"
            warnings.append(f"Removed {count} of an earlier run, as {removed[0].name}.")
        return list(dict.fromkeys(warnings))


def _write_strip(file: StripFile, path: Path) -> list[str]:
    """Strips go to readers, so no file holds the treatment."""
    note = f"{mark(file.origin)} {beats_note(file.strip, file.beats)}"
    known = {**file.strip.identifiers, "treatment": ""}
    known["subject"] = file.context.subject or known.get("subject", "")
    known = {key: value for key, value in known.items() if value}
    strip = replace(file.strip, identifiers=known)
    if path.suffix == ENDINGS[ISHNE]:
        return write_ishne(strip, path, note=mark(file.origin).encode())
    if path.suffix == ENDINGS[WFDB]:
        wfdb_writer.write(replace(strip, identifiers={"note": note, **known}), path)
    else:
        annotation = replace(file.annotation, remark=f"{note} {file.annotation.remark}".strip())
        aecg_writer.write(strip, path, annotation, replace(file.context, treatment=""))
    return []
