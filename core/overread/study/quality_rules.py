"""Keep a study's buckets and rules, and pass them to another study."""

from dataclasses import replace
from pathlib import Path

import tomli_w

from overread.ecg.errors import OverreadError, SettingsError
from overread.ecg.settings import to_plain
from overread.formats.output import replacing
from overread.quality.settings import QualitySettings
from overread.study.protocol import Protocol
from overread.study.protocol_file import read_protocol
from overread.study.study import Study


def set_rules(study: Study, quality: QualitySettings, reason: str = "") -> None:
    study.set_protocol(replace(study.protocol, quality=quality), reason)


def read_rules(path: Path) -> QualitySettings:
    """The [quality] section of a rules file or of a whole protocol."""
    return read_protocol(path, needs="quality").quality


def _holds_only_rules(path: Path) -> bool:
    try:
        protocol = read_protocol(path)
    except OverreadError:
        return False
    return protocol == Protocol(quality=protocol.quality)


def write_rules(quality: QualitySettings, path: Path) -> None:
    """As a protocol with no other section. It replaces only another file of rules."""
    if path.exists() and not _holds_only_rules(path):
        raise SettingsError("holds more than quality rules", path, "Choose another name.")
    with replacing(path) as draft:
        draft.write_text(tomli_w.dumps({"quality": to_plain(quality)}), "utf-8")
