"""Find the user's key, and ask for its passphrase. No flag takes one: others could read it."""

import getpass
import io
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from overread.ecg.errors import SettingsError

if TYPE_CHECKING:
    from overread.study.signing import PublicKey, Signer

KeyFile = Annotated[Path | None, typer.Option(help="Your key file; by default, your only key.")]


def at_a_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def _piped_line() -> str:
    """As UTF-8 where it is that, though Windows takes every pipe to be in its own code page."""
    if not isinstance(sys.stdin, io.TextIOWrapper):
        return sys.stdin.readline()
    line: bytes = sys.stdin.buffer.readline()
    try:
        return line.decode()
    except UnicodeError:
        return line.decode(sys.stdin.encoding)


def ask_passphrase(prompt: str, key: Path) -> str:
    """Without echo, or else as one line of stdin."""
    typed = ""
    with suppress(EOFError, OSError, UnicodeError):
        if at_a_terminal():
            typed = getpass.getpass(f"{prompt}: ")
        elif sys.stdin is not None:
            typed = _piped_line().lstrip("\ufeff").rstrip("\r\n")
    if not typed:
        raise SettingsError("no passphrase was given", key, "Type it, or pipe it in as a line.")
    return typed


def ask_new_passphrase(key: Path) -> str:
    from overread.study.signing import SHORTEST_PASSPHRASE

    typed = ask_passphrase(f"New passphrase, of {SHORTEST_PASSPHRASE} characters or more", key)
    if at_a_terminal() and typed != ask_passphrase("The same again", key):
        raise SettingsError("the two passphrases differ", key, "Nothing was changed.")
    return typed


def own_key(given: Path | None, project: Path | None = None) -> Path:
    from overread.study.signing import keys_folder, own_key_paths

    paths = [given] if given else own_key_paths()
    if not paths:
        remedy = 'Make one with `overread key "Your Name"`, or give its file with --key.'
        raise SettingsError("you have no key to sign with", project, remedy)
    if len(paths) > 1:
        raise SettingsError("holds several keys", keys_folder(), "Choose one with --key.")
    return paths[0]


def ask_signer(
    given: Path | None, project: Path, check: Callable[["PublicKey"], object]
) -> "Signer":
    """`check` raises for a key that may not sign, so that no passphrase is typed in vain."""
    from overread.study.signing import open_key, private_key_owner

    path = own_key(given, project)
    check(owner := private_key_owner(path))
    return open_key(path, ask_passphrase(f"Passphrase of {owner.name}", path))
