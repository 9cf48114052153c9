"""A study's settings, their files, and their changes in words."""

from overread.study.protocol.changes import PROTOCOL, protocol_changes, value_text, with_sections
from overread.study.protocol.files import read_protocol, read_rules, write_protocol, write_rules
from overread.study.protocol.settings import Protocol, defaults_of, note_defaults

__all__ = [
    "PROTOCOL",
    "Protocol",
    "defaults_of",
    "note_defaults",
    "protocol_changes",
    "read_protocol",
    "read_rules",
    "value_text",
    "with_sections",
    "write_protocol",
    "write_rules",
]
