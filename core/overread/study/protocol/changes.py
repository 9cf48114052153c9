"""The protocol in the log, and its changes in words."""

from collections.abc import Iterator, Mapping
from dataclasses import is_dataclass, replace
from typing import Any

from overread.ecg.settings import as_formerly, from_plain, settings_of, to_plain
from overread.project.audit import AuditLog, Change, Fields
from overread.study.events import Event, Overlay
from overread.study.protocol.settings import Protocol


def value_text(value: Any) -> str:
    """A setting's plain value."""
    if isinstance(value, list):
        return ", ".join(map(value_text, value)) or "not set"
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {value_text(each)}' for key, each in value.items())})"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value) or "not set"


def protocol_changes(old: Protocol, new: Protocol) -> list[str]:
    """A line a setting, such as `Extraction, Window: 5m → 2m`."""
    return list(_setting_changes(Protocol, to_plain(old), to_plain(new), ""))


def _setting_changes(
    kind: Any, old: Mapping[str, Any], new: Mapping[str, Any], prefix: str
) -> Iterator[str]:
    for each in settings_of(kind):
        before, after, title = old.get(each.key), new.get(each.key), prefix + each.about.title
        if before == after or before is None or after is None:
            continue
        if is_dataclass(each.type):
            yield from _setting_changes(each.type, before, after, f"{title}, ")
            continue
        if isinstance(before, list) and any(isinstance(item, dict) for item in before + after):
            yield from (f"{title}: {change}" for change in _item_changes(before, after))
        else:
            yield f"{title}: {value_text(before)} → {value_text(after)}"


def _item_changes(old: list[Any], new: list[Any]) -> list[str]:
    """Of many rules or periods, only those that differ."""
    removed = [value_text(item) for item in old if item not in new]
    added = [value_text(item) for item in new if item not in old]
    if len(removed) == len(added) == 1:
        return [f"{removed[0]} → {added[0]}"]
    changes = [*(f"removed {item}" for item in removed), *(f"added {item}" for item in added)]
    return changes or ["in another order or number"]


class _ProtocolKind(Overlay[Protocol]):
    """A field a section."""

    target = "protocol"

    def decode(self, fields: Fields) -> Protocol:
        return from_plain(Protocol, as_formerly(Protocol, fields))

    def encode(self, value: Protocol) -> Fields:
        return to_plain(value)

    def of(self, log: AuditLog, key: str = "") -> Protocol:
        """A study that has logged none is new, and has this release's defaults."""
        return super().of(log) if self.fields(log) else Protocol()

    def changes(self, log: AuditLog, value: Protocol, key: str = "") -> list[Change]:
        """Raises SettingsError for settings that make no sense."""
        plain = self.encode(value)
        self.decode(plain)
        if self.fields(log):
            return super().changes(log, value)
        return [Change(self.target, section, own) for section, own in plain.items()]

    def words(self, event: Event[Protocol]) -> list[str]:
        """The first protocol changes nothing. A section that a study lacks was as formerly."""
        entries = event.step.entries
        if any(each.field == "extraction" and None in (each.old, each.new) for each in entries):
            return []
        return protocol_changes(event.before, event.after)


PROTOCOL = _ProtocolKind()


def with_sections(protocol: Protocol, event: Event[Protocol], *, undone: bool) -> Protocol:
    """The protocol with the sections that an event changed, as they were before or after it."""
    source = event.before if undone else event.after
    return replace(protocol, **{name: getattr(source, name) for name in event.fields})
