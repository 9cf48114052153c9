"""The names of a ZIP's members, as paths that stay in their folder on every system."""

import re
import struct
import unicodedata
import zlib
from contextlib import suppress
from zipfile import ZipInfo

from overread.ecg.errors import FormatError

MAX_FOLDER_DEPTH = 20
MAX_NAME_BYTES = 240
RENAME = "Rename it, and make the ZIP again."
_IS_UTF8, _UNICODE_NAME = 0x800, 0x7075
_LITTER = ("__macosx", "thumbs.db", "desktop.ini")
_ILLEGAL = re.compile(r'[<>:"|?*\x00-\x1f\x7f-\x9f\u2028\u2029]')
_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)


def folded(name: str) -> str:
    """Equal for names that Windows or macOS takes for one."""
    return unicodedata.normalize("NFC", name).casefold()


def stated_name(member: ZipInfo) -> str:
    """With forward slashes. macOS and Linux write UTF-8 without saying so."""
    name = member.orig_filename
    if not member.flag_bits & _IS_UTF8:
        raw = name.encode("cp437")
        with suppress(UnicodeDecodeError):
            name = (_unicode_name(member.extra, raw) or raw).decode()
    return name.replace("\\", "/")


def _unicode_name(extra: bytes, raw: bytes) -> bytes:
    """Some programs add it to a name in the computer's own code page."""
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        field, extra = extra[4 : 4 + size], extra[4 + size :]
        if kind == _UNICODE_NAME and field[1:5] == struct.pack("<I", zlib.crc32(raw)):
            return field[5:]
    return b""


def safe_parts(name: str) -> tuple[str, ...]:
    """Without a drive or root, and with what Windows forbids replaced. `..` is left to be seen."""
    parts = re.sub(r"^[A-Za-z]:/", "", name).split("/")
    return tuple(_safe(part) for part in parts if part not in ("", "."))


def _safe(part: str) -> str:
    if part == "..":
        return part
    legal = _ILLEGAL.sub("_", unicodedata.normalize("NFC", part)).rstrip(". ") or "_"
    return f"_{legal}" if _DEVICE.match(legal) else legal


def is_forbidden_on_windows(part: str) -> bool:
    """There `con.csv` is a device, and `08:00.csv` a hidden stream of the file `08`."""
    return _safe(part) != unicodedata.normalize("NFC", part)


def is_litter(parts: tuple[str, ...]) -> bool:
    """Hidden files, and what file managers leave."""
    return any(p != ".." and (p.startswith(".") or p.lower() in _LITTER) for p in parts)


class Names:
    """Those that are taken in one folder's tree."""

    def __init__(self) -> None:
        self._files: set[str] = set()
        self._folders: dict[str, str] = {}

    def __len__(self) -> int:
        return len(self._files) + len(self._folders)

    def take(self, parts: tuple[str, ...]) -> str:
        """A new file's path. Folders that differ only in case are one. Raises FormatError."""
        if ".." in parts:
            raise FormatError("points outside the ZIP", remedy="Make the ZIP again from a folder.")
        if len(parts) > MAX_FOLDER_DEPTH + 1:
            cause = f"lies more than {MAX_FOLDER_DEPTH} folders deep, which is the limit"
            raise FormatError(cause, remedy="Make the ZIP again with fewer folders.")
        if any(len(part.encode()) > MAX_NAME_BYTES for part in parts):
            cause = f"has a name of more than {MAX_NAME_BYTES} bytes, which is the limit"
            raise FormatError(cause, remedy=RENAME)
        clash = FormatError("has the name of another file or folder in the ZIP", remedy=RENAME)
        folder = ""
        for part in parts[:-1]:
            if folded(folder + part) in self._files:
                raise clash
            folder = self._folders.setdefault(folded(folder + part), folder + part) + "/"
        path = folder + parts[-1]
        if folded(path) in self._files or folded(path) in self._folders:
            raise clash
        self._files.add(folded(path))
        return path

    def make_folder(self, path: str) -> None:
        """A ZIP within the ZIP becomes a folder of its own name."""
        self._files.remove(folded(path))
        self._folders[folded(path)] = path
