"""Decode text that people saved, in whatever their system writes."""

import codecs
import re
import unicodedata
from itertools import pairwise
from pathlib import Path

from overread.ecg.errors import FormatError
from overread.formats.limits import read_whole

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp932", "mac_roman", "cp850", "cp949", "gbk")
"""Most likely first. No file says which of these it is in."""
_STRAY, _ACCENTED = re.compile("[\udc80-\udcff]"), re.compile("[\x80-\ud7ff]")
_AS_WINDOWS = {0xDC00 + n: bytes([n]).decode("cp1252", "replace") for n in range(0x80, 0x100)}
_SIGNS_IN_WORDS = "µ°±–—’\u2018“”„«»·×€£®™…\u00a0"


def marked_encoding(data: bytes) -> str | None:
    """From a byte-order mark, or from the zero bytes of UTF-16 without one."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:200:2], data[1:200:2]
    if odd.count(0) > len(odd) / 2 and not even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and not odd.count(0):
        return "utf-16-be"
    return None


def _oddities(text: str) -> int:
    """Words that no language has: signs among letters, mixed scripts, nothing but accents."""
    count = 0
    for word in set(re.findall(r"[A-Za-z\x80-\U0010ffff]+", text)):
        rare = [each for each in word if not each.isascii() and each not in _SIGNS_IN_WORDS]
        if rare:
            scripts = {unicodedata.name(each, "?").split()[0] for each in word if each.isalpha()}
            count += (
                not all(each.isalpha() for each in rare)
                or bool(scripts & {"HALFWIDTH"})
                or {"LATIN", "CYRILLIC"} <= scripts
                or {"HANGUL", "CJK"} <= scripts
                or (scripts == {"LATIN"} and len(rare) == len(word) > 2)
                or any(a.islower() and b.isupper() and b in rare for a, b in pairwise(word))
                or any(a.isupper() and a in rare and b.islower() for a, b in pairwise(word[1:]))
            )
    return count


def decode(data: bytes, code_page: str | None = None) -> tuple[str, str | None]:
    """The text, and the code page if one had to be assumed."""
    if encoding := marked_encoding(data):
        return data.decode(encoding).lstrip("\ufeff"), None
    try:
        return data.decode("utf-8"), None
    except UnicodeDecodeError:
        mixed = data.decode("utf-8", "surrogateescape")
        if len(_ACCENTED.findall(mixed[:200_000])) > 2 * len(_STRAY.findall(mixed[:200_000])):
            # UTF-8, into which a Windows program has put a few letters of its own.
            return mixed.translate(_AS_WINDOWS), "UTF-8 mixed with cp1252"
        pages = (code_page,) if code_page else CODE_PAGES
        page = min(pages, key=lambda each: _oddities(data[:200_000].decode(each, "replace")))
        return data.decode(page, "replace"), page


def assumption(code_page: str) -> str:
    """The warning for a file that had to be read in an assumed code page."""
    return f"It is not Unicode, and was read as {code_page}: check its accented letters."


def read_text(path: Path, code_page: str | None = None) -> tuple[str, str | None]:
    """The file's text with plain line ends, and the code page if one had to be assumed."""
    return text_of(read_whole(path), path, code_page)


def text_of(data: bytes, path: Path, code_page: str | None = None) -> tuple[str, str | None]:
    """As `read_text`, of bytes that were read from `path`."""
    try:
        text, assumed = decode(data, code_page)
    except UnicodeDecodeError as error:
        raise FormatError(
            f"is damaged {error.encoding} text", path, "Save it again as UTF-8."
        ) from None
    text = text.rstrip("\x1a\0").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise FormatError("is not a text file", path, "Check that it is the right file.")
    return text, assumed
