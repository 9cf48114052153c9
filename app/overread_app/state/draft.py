"""Settings that are being tried, and are not yet in the protocol."""

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from overread.extract.settings import ExtractionSettings
    from overread.study.protocol import Protocol


@dataclass
class Draft:
    """It belongs to the session, so it outlasts a change of tab, recording or theme."""

    sections: dict[str, Any] = field(default_factory=dict)
    """By the protocol's field."""
    overrides: dict[tuple[str, str], "ExtractionSettings"] = field(default_factory=dict)
    """For one time point of one recording: by recording id and the point's name."""

    def over(self, protocol: "Protocol") -> "Protocol":
        return replace(protocol, **self.sections) if self.sections else protocol

    def drop_applied(self, protocol: "Protocol") -> None:
        self.sections = {
            name: own for name, own in self.sections.items() if own != getattr(protocol, name)
        }
