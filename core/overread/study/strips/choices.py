"""People's exceptions to the protocol's choice of strips."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from overread.ecg.recording import Recording
from overread.ecg.settings import from_plain, to_plain
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import Request
from overread.extract.time_points import time_points
from overread.project.audit import Change, Fields
from overread.project.file import Project
from overread.study.events import Overlay, Place, fields_under
from overread.study.recordings import RECORDING_EDITS
from overread.study.study import Study

_OVERRIDE, _PICKS = "strips:settings:", "strips:picks:"
"""Each begins the names of fields: `strips:picks:1h`."""


@dataclass(frozen=True)
class StripChoices:
    """Of one recording, by the key of the time point."""

    overrides: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """The keys of the protocol's [extraction] section that differ there."""
    picks_s: Mapping[str, Sequence[float]] = field(default_factory=dict)
    """The starts of the strips that a person chose there."""

    @property
    def points(self) -> list[str]:
        return list({**self.overrides, **self.picks_s})

    def patched(self, patch: "StripChoices") -> "StripChoices":
        """With the patch's time points in place of its own. An empty value clears one."""
        overrides, picks_s = (
            {**self.overrides, **patch.overrides},
            {**self.picks_s, **patch.picks_s},
        )
        return StripChoices(
            {point: keys for point, keys in overrides.items() if keys},
            {point: starts_s for point, starts_s in picks_s.items() if starts_s},
        )


class _StripChoices(Overlay[StripChoices]):
    target = RECORDING_EDITS
    is_a_readers = True

    def owns(self, field: str) -> bool:
        return field.startswith((_OVERRIDE, _PICKS))

    def decode(self, fields: Fields) -> StripChoices:
        return StripChoices(fields_under(_OVERRIDE, fields), fields_under(_PICKS, fields))

    def encode(self, value: StripChoices) -> Fields:
        overrides = {_OVERRIDE + point: keys for point, keys in value.overrides.items()}
        return overrides | {_PICKS + point: list(at_s) for point, at_s in value.picks_s.items()}

    def place(self, project: Project, key: str) -> Place:
        return Place(key)


STRIP_CHOICES = _StripChoices()
NO_CHOICES = StripChoices()


def overridden(
    extraction: ExtractionSettings, keys: Mapping[str, Any] | None
) -> ExtractionSettings:
    """The settings with these keys of the protocol's [extraction] section changed."""
    return from_plain(ExtractionSettings, {**to_plain(extraction), **keys}) if keys else extraction


def strip_requests(
    recording: Recording,
    dose_s: float | None,
    extraction: ExtractionSettings,
    choices: StripChoices = NO_CHOICES,
) -> list[Request]:
    """The protocol at each time point, with people's overrides and picks."""
    points = time_points(extraction.time_points, recording.start, recording.duration_s, dose_s)
    return [
        Request(
            point,
            overridden(extraction, choices.overrides.get(point.key)),
            tuple(choices.picks_s.get(point.key, ())),
        )
        for point in points
    ]


def patch_changes(study: Study, recording_id: str, patch: StripChoices) -> list[Change]:
    """For `Study.edit`: what lays a patch over the recording's choices in force."""
    choices = STRIP_CHOICES.of(study.log, recording_id).patched(patch)
    return STRIP_CHOICES.changes(study.log, choices, recording_id)
