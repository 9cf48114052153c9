"""Unpack a ZIP into an empty folder, within limits that leave room for any real sending."""

import errno
import shutil
import stat
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile, ZipInfo

from overread.ecg.errors import FormatError
from overread.ecg.held_files import cause_of, is_too_long, patiently
from overread.ecg.progress import Progress, no_progress, part
from overread.formats.archive.names import RENAME, Names, is_litter, safe_parts, stated_name
from overread.formats.archive.opening import DAMAGE, SEND_AGAIN, UNPACK_YOURSELF, is_zip, opened

MAX_BYTES = 500 << 30
MAX_RATIO, ANY_RATIO_BYTES = 200, 1 << 30
"""ECGs shrink 2 to 20 times. Flat ones shrink far more, so a small total may have any ratio."""
SPARE_BYTES = 100 << 20
MAX_MEMBERS = 200_000
MAX_NESTING = 3
_BLOCK_BYTES = 1 << 20
_IS_ENCRYPTED = 0x41
_METHODS = {9: "Deflate64", 12: "bzip2", 14: "LZMA", 93: "Zstandard", 95: "XZ", 98: "PPMd"}
"""Not read. The standard library has two of them, but cannot bound the memory that they take."""
_UNPACK_IT = "Unpack the ZIP yourself, and give Overread the files."
_NAME_ERRORS = (errno.ENAMETOOLONG, errno.EEXIST, errno.EINVAL, errno.EILSEQ, errno.ENOENT)

Wanted = Callable[[str], bool]


class _TooLarge(FormatError):
    """It stops the whole ZIP, where any other error costs one member."""


@dataclass
class Unpacked:
    """Members, by their paths in the folder. A ZIP within the ZIP is a folder of its own name."""

    files: list[str] = field(default_factory=list)
    refused: list[tuple[str, str, str]] = field(default_factory=list)
    """Each with a cause and a remedy."""


def _refusal(member: ZipInfo) -> FormatError | None:
    if stat.S_IFMT(member.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFIFO):
        # A FIFO's mode is what `zip` gives to data that was piped to it.
        return FormatError("is a link or a device", remedy="Put the file itself in the ZIP.")
    if member.flag_bits & _IS_ENCRYPTED:
        return FormatError("is protected by a password", remedy=_UNPACK_IT)
    if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
        method = _METHODS.get(member.compress_type, "an unknown method")
        cause = f"is compressed with {method}, which Overread does not read"
        return FormatError(cause, remedy=_UNPACK_IT)
    return None


def _members(found: ZipFile) -> Iterator[tuple[tuple[str, ...], ZipInfo]]:
    for member in found.infolist():
        parts = safe_parts(name := stated_name(member))
        if parts and not name.endswith("/") and not is_litter(parts):
            yield parts, member


def _blocks(found: ZipFile, member: ZipInfo) -> Iterator[bytes]:
    """Never more in all than the member states: the library stops there, and checks the sum."""
    try:
        with found.open(member) as stream:
            while block := stream.read(_BLOCK_BYTES):
                yield block
    except DAMAGE:
        raise FormatError("is damaged in the ZIP", remedy=SEND_AGAIN) from None


def _size(count: int) -> str:
    return f"{count / (1 << 30):,.1f} GB" if count >= 1 << 30 else f"{count / (1 << 20):,.0f} MB"


class _Limits:
    """They count the ZIPs within a ZIP with it."""

    def __init__(self, archive: Path) -> None:
        self._archive, self._bytes, self._members = archive, 0, 0
        self._most_by_ratio = max(MAX_RATIO * archive.stat().st_size, ANY_RATIO_BYTES)

    def add(self, members: int, size: int) -> None:
        self._members += members
        self._bytes += size
        if self._members > MAX_MEMBERS:
            cause = f"holds more than {MAX_MEMBERS:,} files and folders"
        elif self._bytes > MAX_BYTES:
            cause = f"unpacks to more than {_size(MAX_BYTES)}"
        elif self._bytes > self._most_by_ratio:
            cause = f"unpacks to {_size(self._bytes)}, more than {MAX_RATIO} times its size"
        else:
            return
        raise _TooLarge(f"{cause}, which is the limit", self._archive, UNPACK_YOURSELF)


class _Unpacker:
    def __init__(self, archive: Path, folder: Path, wanted: Wanted) -> None:
        self._archive, self._folder, self._wanted = archive, folder, wanted
        self._limits, self._names = _Limits(archive), Names()
        self.result = Unpacked()

    def take_all(
        self, found: ZipFile, within: tuple[str, ...], depth: int, progress: Progress
    ) -> None:
        members = [((*within, *parts), member) for parts, member in _members(found)]
        members = [each for each in members if self._wanted("/".join(each[0]))]
        total, done = sum(member.file_size for _, member in members), 0
        self._limits.add(len(members), total)
        if total + SPARE_BYTES > (free := shutil.disk_usage(self._folder).free):
            cause = f"needs {_size(total + SPARE_BYTES)} to unpack, and {_size(free)} is free"
            raise _TooLarge(cause, self._archive, f"Free some space in {self._folder.parent}.")
        for parts, member in members:
            own = part(progress, done / (total or 1), (done + member.file_size) / (total or 1))
            done += member.file_size
            try:
                self._take(found, member, parts, depth, own)
            except _TooLarge:
                raise
            except FormatError as error:
                self.result.refused.append(("/".join(parts), error.cause, error.remedy))

    def _take(
        self, found: ZipFile, member: ZipInfo, parts: tuple[str, ...], depth: int, own: Progress
    ) -> None:
        if refusal := _refusal(member):
            raise refusal
        before = len(self._names)
        name = self._names.take(parts)
        self._limits.add(len(self._names) - before - 1, 0)  # Its new folders.
        self._write(found, member, file := self._folder / name, own)
        if not is_zip(file):
            self.result.files.append(name)
            return
        inner = patiently(file.rename, self._folder / f".{depth}.zip")
        self._names.make_folder(name)
        try:
            if depth == MAX_NESTING:
                cause = f"is a ZIP within {MAX_NESTING} others, and the limit is {MAX_NESTING} deep"
                raise FormatError(cause, remedy=UNPACK_YOURSELF)
            with opened(inner) as nested:
                self.take_all(nested, tuple(name.split("/")), depth + 1, part(own, 1, 1))
        finally:
            patiently(inner.unlink)

    def _write(self, found: ZipFile, member: ZipInfo, file: Path, progress: Progress) -> None:
        doing = f"Unpacking {self._archive.name}"
        progress(0, doing)
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            stream = file.open("xb")
        except (OSError, UnicodeError) as error:
            if isinstance(error, OSError) and error.errno not in _NAME_ERRORS:
                raise
            if isinstance(error, OSError) and is_too_long(error):
                remedy = "Shorten its name or folders, or keep the project in a shorter path."
                raise FormatError(f"cannot be unpacked: {cause_of(error)}", remedy=remedy) from None
            raise FormatError("has a name that this disk does not take", remedy=RENAME) from None
        try:
            with stream:
                for block in _blocks(found, member):
                    stream.write(block)
                    progress(stream.tell() / member.file_size, doing)
        except FormatError:
            patiently(file.unlink)
            raise


def check_zip(archive: Path) -> None:
    """Raises FormatError where its list of members shows that nothing can be had from it."""
    with opened(archive) as found:
        members = [member for _, member in _members(found)]
    if not members:
        raise holds_no_ecgs(archive)
    if any(member.volume for member in members):
        raise FormatError("is one part of a ZIP of several", archive, _UNPACK_IT)
    refusals = [_refusal(member) for member in members]
    if all(refusals) and (first := refusals[0]):
        raise FormatError(first.cause.replace("is a link", "holds a link"), archive, first.remedy)


class NoEcgs(FormatError):
    """A ZIP of other things, as opposed to one that is damaged."""


def holds_no_ecgs(path: Path) -> NoEcgs:
    return NoEcgs("holds no ECG files", path, "Choose another ZIP.")


def cannot_unpack(archive: Path, place: Path, error: OSError) -> FormatError:
    cause = f"cannot be unpacked in {place}: {cause_of(error)}"
    return FormatError(cause, archive, "See that there is room, and that you may write there.")


def unpack(
    archive: Path, folder: Path, progress: Progress = no_progress, wanted: Wanted = bool
) -> Unpacked:
    """A bad member is refused and the rest go on. Raises FormatError beyond a limit.

    Only plain files are made, and none is overwritten. The caller removes `folder` on an error.
    """
    check_zip(archive)
    try:
        with opened(archive) as found:
            unpacker = _Unpacker(archive, folder, wanted)
            unpacker.take_all(found, (), 1, progress)
    except OSError as error:
        raise cannot_unpack(archive, folder.parent, error) from None
    unpacker.result.files.sort(key=lambda name: name.split("/"))
    return unpacker.result
