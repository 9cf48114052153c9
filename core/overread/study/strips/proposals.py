"""People's changes to the extraction, before they are made."""

from dataclasses import dataclass

from overread.ecg.errors import SettingsError
from overread.ecg.settings import to_plain
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import Request
from overread.extract.time_points import TimePoint
from overread.study.ecgs import MEASURING_METHODS
from overread.study.holter import final_beats
from overread.study.recordings import dose_s, open_recording
from overread.study.stages import STRIP_METHOD, require_methods
from overread.study.strips.choices import (
    NO_CHOICES,
    STRIP_CHOICES,
    StripChoices,
    patch_changes,
    strip_requests,
)
from overread.study.study import Study

STUDY_WIDE = ("time_points", "duration")
"""Protocol keys that one time point cannot override."""


@dataclass(frozen=True)
class Proposal:
    """A change that has not been made yet: to the protocol, or to one recording's choices."""

    action: str
    extraction: ExtractionSettings | None = None
    recording_id: str = ""
    patch: StripChoices = NO_CHOICES

    def choices(self, study: Study, recording_id: str) -> StripChoices:
        """A recording's, as they would be."""
        stored = STRIP_CHOICES.of(study.log, recording_id)
        return stored.patched(self.patch) if recording_id == self.recording_id else stored

    def requests(self, study: Study, recording_id: str, noise: NoiseMap) -> list[Request]:
        return strip_requests(
            noise.recording,
            dose_s(study, recording_id),
            self.extraction or study.protocol.extraction,
            self.choices(study, recording_id),
        )

    def make(self, study: Study, reason: str) -> None:
        """Of a recording's choices, as one audited step. The protocol's go through `amend`."""
        if not reason.strip():
            raise SettingsError("a change to the extraction needs a reason")
        study.edit(patch_changes(study, self.recording_id, self.patch), self.action, reason)


AS_IT_STANDS = Proposal("Extract again")


def open_noise_map(study: Study, recording_id: str) -> NoiseMap:
    """For trying strips. Raises MethodError where they would not be as the study's own."""
    require_methods(study, (STRIP_METHOD, *MEASURING_METHODS), "trying strips")
    return NoiseMap(open_recording(study, recording_id), final_beats(study, recording_id))


def for_all(extraction: ExtractionSettings) -> Proposal:
    """The proposal to make these the protocol's settings."""
    return Proposal("Change the extraction for all recordings", extraction)


def override(study: Study, recording_id: str, point: TimePoint, to: ExtractionSettings) -> Proposal:
    """Only the keys that differ are kept, so the others go on following the protocol."""
    usual = to_plain(study.protocol.extraction)
    keys = {k: v for k, v in to_plain(to).items() if v != usual[k] and k not in STUDY_WIDE}
    patch = StripChoices(overrides={point.key: keys})
    return Proposal(f"Override the extraction at {point.name}", None, recording_id, patch)


def pick(recording_id: str, request: Request, start_s: float) -> Proposal:
    """It displaces picks that it is too near to, and the oldest if all replicates are picked."""
    each = request.settings
    apart_s = each.duration_s + each.gap_s - 1e-9
    kept = [other for other in request.picks_s if abs(other - start_s) >= apart_s]
    picks = [*kept, start_s][-each.replicates :]
    patch = StripChoices(picks_s={request.point.key: picks})
    return Proposal(f"Pick a strip at {request.point.name}", None, recording_id, patch)


def back_to_protocol(recording_id: str, point: TimePoint) -> Proposal:
    """It drops a time point's override and picks."""
    patch = StripChoices({point.key: {}}, {point.key: ()})
    return Proposal(f"Return {point.name} to the protocol", None, recording_id, patch)
