"""Get a publisher's files, each checked against the publisher's list of SHA-256 sums."""

import hashlib
import re
from collections.abc import Mapping
from contextlib import closing
from http.client import HTTPException, IncompleteRead
from pathlib import Path, PureWindowsPath
from urllib.error import HTTPError, URLError
from urllib.parse import quote
from urllib.request import Request, urlopen

from overread.ecg.errors import OverreadError
from overread.ecg.parallel import in_order
from overread.ecg.progress import Progress
from overread.ecg.version import __version__
from overread.formats.output import Kind, replacing

PHYSIONET = "https://physionet.org/files"
SUMS = "SHA256SUMS.txt"
CONNECTIONS, TIMEOUT_S = 4, 30
MOST_BYTES = 100_000_000
"""Of one file, which is held in memory until it is checked. The largest that we need has 18 MB."""
_SUM_LINE = re.compile(r"([0-9a-fA-F]{64})\s+\*?(?:\./)?(.+)")
_TRY_AGAIN = "Fetch again: the files that were checked are kept."


class Unreachable(OverreadError):
    """No server answered, so the other databases would fare no better."""


def root_of(mirror: str | None) -> str:
    """The address under which PhysioNet's versioned folders lie. A mirror may be a folder."""
    mirror = (mirror or "").strip() or PHYSIONET
    if re.match(r"https?://", mirror, re.IGNORECASE):
        return mirror.rstrip("/")
    if Path(mirror).is_dir():
        return Path(mirror).resolve().as_uri()
    remedy = "Give an address that begins with https://, or a folder."
    raise OverreadError("is neither a web address nor a folder", mirror, remedy)


def _get(address: str) -> bytes:
    try:
        request = Request(address, headers={"User-Agent": f"Overread/{__version__}"})
        with urlopen(request, timeout=TIMEOUT_S) as response:
            content: bytes = response.read(MOST_BYTES + 1)
            promised = int(response.headers.get("Content-Length") or 0)
        if len(content) > MOST_BYTES:
            raise OverreadError("is far larger than it should be", address, "Check the mirror.")
        if len(content) < promised:
            raise IncompleteRead(content)
    except HTTPError as error:
        error.close()
        cause = f"was refused by the server, with code {error.code}"
        raise OverreadError(cause, address, "Check the mirror, or fetch again later.") from None
    except URLError as error:
        if address.startswith("file:"):
            raise OverreadError("is not in the mirror", address, "Copy it there.") from None
        cause = f"cannot be reached ({error.reason})"
        raise Unreachable(cause, address, "Check the connection, and fetch again.") from None
    except ValueError:
        raise Unreachable("is not a valid address", address, "Check the mirror.") from None
    except (OSError, HTTPException):
        raise OverreadError("did not arrive whole", address, _TRY_AGAIN) from None
    return content


def published_sums(folder: str) -> dict[str, str]:
    """By path within the versioned folder at this address."""
    address, sums = f"{folder}/{SUMS}", {}
    for line in _get(address).decode("utf-8-sig", "replace").splitlines():
        if not (listed := _SUM_LINE.fullmatch(line.strip())):
            continue
        path = PureWindowsPath(listed[2])  # It knows both kinds of slash, and drives.
        if path.anchor or ".." in path.parts:
            cause = f"names a file outside its folder, {listed[2][:80]!a}, so it is not trusted"
            raise OverreadError(cause, address, "Use another mirror.")
        sums[listed[2]] = listed[1].lower()
    if not sums:
        raise OverreadError("is no list of checksums", address, "Check the mirror.")
    return sums


def download(folder: str, sums: Mapping[str, str], into: Path, progress: Progress) -> None:
    """Put these files side by side in `into`. One that is there, and right, is kept."""

    def get(path: str) -> str:
        target, address = into / PureWindowsPath(path).name, f"{folder}/{quote(path)}"
        if target.is_file() and hashlib.sha256(target.read_bytes()).hexdigest() == sums[path]:
            return target.name
        content = _get(address)
        if hashlib.sha256(content).hexdigest() != sums[path]:
            cause = "does not have its published checksum, so it was not kept"
            raise OverreadError(cause, address, _TRY_AGAIN)
        with replacing(target, Kind("download", (target.suffix.lower(),), Path.is_file)) as draft:
            draft.write_bytes(content)
        return target.name

    with closing(in_order(get, list(sums), CONNECTIONS)) as names:  # type: ignore[type-var]
        for number, name in enumerate(names, 1):
            progress(number / len(sums), name)
