"""The protocol as a TOML file."""

import tomllib
from pathlib import Path

import tomli_w

from overread.ecg.errors import SettingsError
from overread.ecg.settings import from_plain, to_plain
from overread.formats.output import replacing
from overread.study.protocol import Protocol


def read_protocol(path: Path) -> Protocol:
    try:
        return from_plain(Protocol, tomllib.loads(path.read_text("utf-8-sig")))
    except SettingsError as error:
        raise SettingsError(error.cause, path, error.remedy) from None
    except (OSError, ValueError) as error:
        raise SettingsError(f"cannot be read as TOML ({error})", path) from None


def write_protocol(protocol: Protocol, path: Path) -> None:
    with replacing(path) as draft:
        draft.write_text(tomli_w.dumps(to_plain(protocol)), "utf-8")
