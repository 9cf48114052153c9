"""Key files: an Ed25519 key under a passphrase, and its public half."""

import json
import os
import re
import sys
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from overread.ecg.errors import EditError, FormatError
from overread.ecg.held_files import patiently
from overread.formats.output import Kind, check_ending, replacing
from overread.formats.text import read_text
from overread.study.signing.names import identity, tidy_name
from overread.study.signing.signature import KEY_BYTES, Signer, bytes_of, canonical, text_of

SHORTEST_PASSPHRASE = 10
SCRYPT_COST = 17
"""log2 of scrypt's N. With r = 8, each guess at a passphrase takes 128 MB."""
_COSTS, _SCRYPT_R = range(1, 21), 8
_SALT_BYTES, _NONCE_BYTES, _LARGEST_FILE_BYTES = 16, 12, 1 << 16
_PRIVATE, _PUBLIC = "Overread private key 1", "Overread public key 1"
_KEY_FILE = Kind("key", (".key",), lambda _: False)


class PublicKey(NamedTuple):
    name: str
    key: str


def keys_folder() -> Path:
    """This user's: `keys` beside the preferences, unless OVERREAD_KEYS names another."""
    if chosen := os.environ.get("OVERREAD_KEYS"):
        return Path(chosen)
    home = Path.home()
    settings = {
        "win32": os.environ.get("LOCALAPPDATA") or home / "AppData/Local",
        "darwin": home / "Library/Preferences",
    }.get(sys.platform, os.environ.get("XDG_CONFIG_HOME") or home / ".config")
    return Path(os.environ.get("OVERREAD_HOME") or Path(settings, "Overread")) / "keys"


def default_key_path(name: str) -> Path:
    """Where this user keeps the key of that name."""
    stem = re.sub(r"\W+", "-", identity(name)).strip("-") or "key"
    return keys_folder() / f"{stem}.key"


def own_key_paths() -> list[Path]:
    """The key files in this user's folder."""
    return sorted(keys_folder().glob("*.key"))


def public_key_path(path: Path) -> Path:
    """Of the public half that is written beside a key file."""
    return path.with_suffix(".pub")


def check_new_key(path: Path, name: str) -> None:
    """Raises unless a key of this name, and its public half, can be made there."""
    tidy_name(name)
    if not path.name or path.suffix.lower() == ".pub":
        raise FormatError("is no name for a private key", path, "End it in .key.")
    for each in (path, public_key_path(path)):
        if os.path.lexists(each):
            raise FormatError("already exists", each, "A key replaces no file: choose a new name.")
    check_ending(path, _KEY_FILE)


def create_key(path: Path, name: str, passphrase: str, *, cost: int | None = None) -> Signer:
    """Write a new key at `path`, and its public half beside it. Neither replaces a file."""
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    check_new_key(path, name)
    private = Ed25519PrivateKey.generate()
    signer = Signer(tidy_name(name), private)
    public = {"format": _PUBLIC, "name": signer.name, "key": signer.key}
    sealed = _sealed(public, private.private_bytes_raw(), passphrase, cost or SCRYPT_COST)
    with _writing(path):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        _write_new(path, sealed, 0o600)
        try:
            _write_new(public_key_path(path), public, 0o644)
        except OSError:
            path.unlink()
            raise
    return signer


def open_key(path: Path, passphrase: str) -> Signer:
    """Raises FormatError for a wrong passphrase, or a file that is no private key."""
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    stored = _read_private(path)
    private = Ed25519PrivateKey.from_private_bytes(_unsealed(stored, passphrase, path))
    return Signer(stored["name"], private)


def change_passphrase(path: Path, old: str, new: str) -> None:
    """The key stays the same, so no study need know."""
    stored = _read_private(path)
    sealed = _sealed(stored, _unsealed(stored, old, path), new, stored["cost"])
    target = path.resolve()
    draft = target.with_name(f".{os.urandom(6).hex()}")
    with _writing(path):
        _write_new(draft, sealed, 0o600)
        try:
            patiently(os.replace, draft, target)
        finally:
            draft.unlink(missing_ok=True)


def read_public_key(path: Path) -> PublicKey:
    """The name and the public key, from either of a key's files. It needs no passphrase."""
    stored = _read(path)
    return PublicKey(stored["name"], stored["key"])


def write_public_key(key_path: Path, path: Path) -> None:
    """The public half of a key, to hand out. It replaces nothing but another copy of itself."""
    owner = read_public_key(key_path)
    text = json.dumps({"format": _PUBLIC, **owner._asdict()}, indent=1) + "\n"
    kind = Kind("public key", (".pub",), lambda old: old.read_bytes() == text.encode())
    with replacing(path, kind) as draft:
        draft.write_bytes(text.encode())


def private_key_owner(path: Path) -> PublicKey:
    """As `read_public_key`, but it refuses a file that cannot sign."""
    stored = _read_private(path)
    return PublicKey(stored["name"], stored["key"])


def _cipher(stored: Mapping[str, Any], passphrase: str) -> Any:
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM
    from cryptography.hazmat.primitives.kdf.scrypt import Scrypt

    scrypt = Scrypt(bytes_of(stored["salt"]), length=32, n=1 << stored["cost"], r=_SCRYPT_R, p=1)
    typed = unicodedata.normalize("NFKC", passphrase).encode("utf-8", "surrogatepass")
    return AESGCM(scrypt.derive(typed))


def _bound(stored: Mapping[str, Any]) -> bytes:
    """What cannot be changed in the file without the passphrase."""
    return canonical([_PRIVATE, stored["name"], stored["key"]])


def _sealed(owner: Mapping[str, Any], secret: bytes, passphrase: str, cost: int) -> dict[str, Any]:
    if len(unicodedata.normalize("NFKC", passphrase).strip()) < SHORTEST_PASSPHRASE:
        cause = f"A passphrase needs at least {SHORTEST_PASSPHRASE} characters"
        raise EditError(cause, None, "Several unrelated words make a good one.")
    salt, nonce = os.urandom(_SALT_BYTES), os.urandom(_NONCE_BYTES)
    stored = {"format": _PRIVATE, "name": owner["name"], "key": owner["key"], "cost": cost}
    stored |= {"salt": text_of(salt), "nonce": text_of(nonce)}
    encrypted = _cipher(stored, passphrase).encrypt(nonce, secret, _bound(stored))
    return stored | {"secret": text_of(encrypted)}


def _unsealed(stored: Mapping[str, Any], passphrase: str, path: Path) -> bytes:
    from cryptography.exceptions import InvalidTag

    nonce, encrypted = bytes_of(stored["nonce"]), bytes_of(stored["secret"])
    try:
        return bytes(_cipher(stored, passphrase).decrypt(nonce, encrypted, _bound(stored)))
    except InvalidTag:
        cause = "the passphrase is wrong, or the file was changed"
        raise FormatError(cause, path, "Type the passphrase again.") from None


def _read(path: Path) -> dict[str, Any]:
    if not path.is_file():
        raise FormatError("there is no such key file", path, "Check the path.")
    try:
        if path.stat().st_size > _LARGEST_FILE_BYTES:
            raise ValueError
        stored: dict[str, Any] = json.loads(read_text(path)[0])
        if stored["format"] not in (_PRIVATE, _PUBLIC):
            raise ValueError
        bytes_of(stored["key"], KEY_BYTES)
        stored["name"] = tidy_name(stored["name"])
    except (ValueError, KeyError, TypeError, RecursionError, EditError):
        remedy = "Choose a file that `overread key` made."
        raise FormatError("is not an Overread key, or is damaged", path, remedy) from None
    return stored


def _read_private(path: Path) -> dict[str, Any]:
    stored = _read(path)
    if stored["format"] == _PUBLIC:
        raise FormatError("is only the public half of a key", path, "Choose its .key file.")
    try:
        for name, length in (("salt", _SALT_BYTES), ("nonce", _NONCE_BYTES), ("secret", None)):
            bytes_of(stored[name], length)
        if type(stored["cost"]) is not int or stored["cost"] not in _COSTS:
            raise ValueError
    except (ValueError, KeyError, TypeError):
        raise FormatError("is a damaged key", path, "Restore it from a backup.") from None
    return stored


def _write_new(path: Path, stored: Mapping[str, Any], mode: int) -> None:
    file = open(path, "xb", opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115
    try:
        with file:
            file.write(json.dumps(stored, indent=1).encode() + b"\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        path.unlink()
        raise


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = f"cannot be written: {error.strerror or error}"
        raise FormatError(cause, path, "Choose another place.") from None
