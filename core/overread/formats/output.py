"""The one guard of every output.

A file is written whole or not at all, in the format that its ending names. It may replace an
earlier result of its own kind, and nothing else.
"""

import filecmp
import mimetypes
import os
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from overread.ecg.errors import FormatError
from overread.ecg.held_files import IS_WINDOWS, RELEASE_IT, cause_of, may_be_held, patiently
from overread.formats.archive.names import is_forbidden_on_windows

_FORMAT_ENDINGS = frozenset(
    {
        *(".ecg", ".ann", ".hea", ".dat", ".atr", ".edf", ".bdf", ".scp", ".dcm", ".mwf"),
        *(".xpt", ".sas7bdat", ".sav", ".dta", ".rds", ".rdata", ".mat", ".npy", ".npz", ".pkl"),
        *(".xlsx", ".xlsm", ".xlsb", ".ods", ".docx", ".odt", ".pptx", ".rtf", ".md", ".webp"),
        *(".parquet", ".feather", ".arrow", ".sqlite", ".db", ".hdf5", ".hdf"),
        *(".toml", ".yaml", ".yml", ".jsonl", ".ndjson", ".gz", ".bz2", ".xz", ".zst", ".7z"),
    }
)
"""Those of the field's formats that Python's own list lacks."""
_KEPT_BESIDE_A_PROJECT = ("-journal", "-lock", "-new")
_ANOTHER_NAME = "Choose another name for the output."


@dataclass(frozen=True)
class Kind:
    """A kind of output."""

    title: str
    """As a sentence has it: `study report`."""
    endings: tuple[str, ...]
    """Those that it can be written under, the usual one first."""
    recognises: Callable[[Path], bool]
    """Whether a file's content is that of an earlier result of this kind."""


def head_of(path: Path, size: int = 1 << 16) -> bytes:
    """Up to `size` bytes from the start of the file."""
    with path.open("rb") as file:
        return file.read(size)


@cache
def _format_endings() -> frozenset[str]:
    # A new instance holds Python's own list alone, which is the same on every computer.
    known = mimetypes.MimeTypes().types_map[True]
    named = {ending for ending, kind in known.items() if kind != "application/octet-stream"}
    return _FORMAT_ENDINGS | named


def check_ending(path: Path, kind: Kind) -> None:
    """Raises FormatError for another format's ending, or a name that a project or Windows keeps.

    An ending that names no format, such as `.tmp`, promises none, and will do.
    """
    if IS_WINDOWS and any(map(is_forbidden_on_windows, path.relative_to(path.anchor).parts)):
        raise FormatError("has a name that Windows does not allow", path, _ANOTHER_NAME)
    ending = path.suffix.lower()
    if ending not in kind.endings and ending in _format_endings():
        cause = f"ends in {ending}, but Overread writes no {kind.title} in that format"
        raise FormatError(cause, path, f"End it in {' or '.join(kind.endings[:2])}.")
    for tail in _KEPT_BESIDE_A_PROJECT:
        if path.name.endswith(tail) and os.path.isfile(str(path).removesuffix(tail)):
            raise FormatError("is a name that a project keeps for itself", path, _ANOTHER_NAME)


def guard(path: Path, kind: Kind, inputs: Iterable[Path] = ()) -> None:
    """Raises FormatError unless `path` may be written. Call it before work that takes long.

    `inputs` are never replaced, even where Overread wrote them.
    """
    refuse_inputs(path, inputs)
    _check_content(path, kind)
    check_ending(path, kind)


def refuse_inputs(path: Path, inputs: Iterable[Path]) -> None:
    """Raises FormatError if `path` is the same file as one of `inputs`."""
    if os.path.exists(path) and any(os.path.exists(e) and path.samefile(e) for e in inputs):
        raise FormatError("is one of the inputs", path, _ANOTHER_NAME)


def _check_content(path: Path, kind: Kind, draft: Path | None = None) -> None:
    """An empty file, or one that equals its draft, holds nothing that could be lost."""
    if not os.path.exists(path):
        return
    if not path.is_file():
        raise FormatError("is a folder" if path.is_dir() else "is no file", path, _ANOTHER_NAME)
    try:
        if path.stat().st_size == 0 or patiently(kind.recognises, path):
            return
        if draft is not None and filecmp.cmp(path, draft, shallow=False):
            return
    except OSError as error:
        cause = f"exists, and cannot be read to see what it is: {cause_of(error)}"
        raise FormatError(cause, path, _ANOTHER_NAME) from None
    what = "is a project" if head_of(path, 4) == b"\x89HDF" else "exists"
    raise FormatError(
        f"{what} and is not an earlier {kind.title}, so it is not replaced",
        path,
        "Choose another name, or move that file away.",
    )


@contextmanager
def replacing(path: Path, kind: Kind) -> Iterator[Path]:
    """Gives a draft to write. Once complete, it takes the place of `path` if the guard allows."""
    check_ending(path, kind)
    target = Path(os.path.realpath(path))  # A link stays a link.
    draft = target.parent / f".{uuid.uuid4().hex[:12]}{path.suffix}"
    try:
        if not target.is_file():
            _check_content(path, kind)
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        _check_content(path, kind, draft)
        if target.exists():
            with patiently(draft.open, "r+b") as written:
                os.fsync(written.fileno())  # Or a power cut could cost both files.
        patiently(os.replace, draft, target)
    except OSError as error:
        raise not_written(path, error) from None
    finally:
        with suppress(OSError):
            patiently(draft.unlink)


def not_written(path: Path, error: OSError) -> FormatError:
    """The error for an output that the system refused."""
    is_held = may_be_held(error) and os.access(path, os.W_OK)
    remedy = RELEASE_IT if is_held else "Free some space, or choose another place."
    return FormatError(f"cannot be written: {cause_of(error)}", path, remedy)


@contextmanager
def replacing_together(folder: Path, earlier: Callable[[], Sequence[Path]]) -> Iterator[Path]:
    """Gives a folder for drafts. Once all are complete, they take the earlier files' place.

    `earlier` then lists those, and guards each name. If a file cannot be moved, all are put back.
    """
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".", dir=folder, ignore_cleanup_errors=True) as spare:
            drafts = Path(spare, "drafts")
            drafts.mkdir()
            yield drafts
            moves = [(path, Path(spare, str(number))) for number, path in enumerate(earlier())]
            files = [path for path in sorted(drafts.rglob("*")) if path.is_file()]
            _move_all([*moves, *((path, folder / path.relative_to(drafts)) for path in files)])
    except OSError as error:
        cause = f"cannot be written: {cause_of(error)}"
        remedy = "Close its files in other programs, free some space, or choose another place."
        raise FormatError(cause, folder, remedy) from None
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    with ExitStack() as undo:
        for source, target in moves:
            target.parent.mkdir(exist_ok=True)
            patiently(os.replace, source, target)
            undo.callback(patiently, os.replace, target, source)
        undo.pop_all()
