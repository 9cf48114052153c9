"""The time point on show, and the settings that are being tried: for it alone, or for all."""

from collections.abc import Mapping
from typing import Any

from overread.ecg.errors import SettingsError
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import Request
from overread.study import Study
from overread.study.holter import beats_are_current
from overread.study.recordings import dose_s
from overread.study.strips import AS_IT_STANDS, STRIP_CHOICES, Proposal, for_all, override
from overread_app.state.session import Session

_CROSSES_DOSE = (
    "This window spans the dose, so a strip can fall on the wrong side of it. "
    "Shorten the window, or change its placement."
)
_NEW_BEATS = "The next analysis labels the beats anew, so its strips may differ from these."


class Scope:
    """What is tried lies in the session's draft, so moving on from a time point loses nothing."""

    def __init__(self, session: Session, study: Study) -> None:
        self._session, self._study = session, study
        self.recording_id = self.point_name = ""
        self.noise: NoiseMap | None = None
        """None while the recording is being opened."""
        self.only_here = False
        """Whether the user has asked for this time point alone."""

    @property
    def place(self) -> tuple[str, str]:
        return self.recording_id, self.point_name

    @property
    def stored(self) -> Request | None:
        """The time point as it is stored; None if the protocol does not have it yet."""
        if self.noise is None:
            return None
        try:
            requests = AS_IT_STANDS.requests(self._study, self.recording_id, self.noise)
        except SettingsError:
            return None
        return next((each for each in requests if each.point.name == self.point_name), None)

    @property
    def for_all(self) -> ExtractionSettings:
        return self._session.proposed.extraction

    @property
    def for_here(self) -> ExtractionSettings | None:
        """None unless the scope is this time point."""
        tried = self._session.draft.overrides.get(self.place)
        if not (tried or self.only_here) or (stored := self.stored) is None:
            return None
        return tried or stored.settings

    @property
    def proposal(self) -> Proposal:
        """What Apply would do, and so what the preview shows."""
        if (tried := self.for_here) is None or (stored := self.stored) is None:
            same = self.for_all == self._study.protocol.extraction
            return AS_IT_STANDS if same else for_all(self.for_all)
        if tried == stored.settings:
            return AS_IT_STANDS
        return override(self._study, self.recording_id, stored.point, tried)

    def requests(self, noise: NoiseMap, near_s: float | None) -> list[Request]:
        """Under the proposal, after turning to the time point nearest to `near_s`, if given."""
        requests = self.proposal.requests(self._study, self.recording_id, noise)
        points, before = [each.point for each in requests], self.point_name
        if near_s is not None and not self.only_here:
            self.point_name = min(points, key=lambda each: abs(each.at_s - near_s)).name
        if self.point_name not in (each.name for each in points):
            self.point_name = points[0].name
        # Another time point may have settings of its own on trial.
        return requests if self.point_name == before else self.requests(noise, None)

    def stored_override(self, request: Request) -> Mapping[str, Any]:
        choices = STRIP_CHOICES.of(self._study.log, self.recording_id)
        return choices.overrides.get(request.point.key, {})

    def remarks(self, request: Request | None) -> str:
        """What sets the time point apart from the protocol, and what to beware of."""
        remarks = []
        if request is not None:
            if override := self.stored_override(request):
                keys = ", ".join(f"{name} = {value}" for name, value in override.items())
                remarks.append(f"Overridden at this time point: {keys}.")
            if request.picks_s:
                remarks.append(f"Strips picked by hand: {len(request.picks_s)}.")
            if request.crosses(dose_s(self._study, self.recording_id)):
                remarks.append(_CROSSES_DOSE)
        if not beats_are_current(self._study, self.recording_id):
            remarks.append(_NEW_BEATS)
        return " ".join(remarks)

    def take(self, settings: ExtractionSettings) -> None:
        if self.for_here is None or (stored := self.stored) is None:
            self._session.propose("extraction", settings)
        elif settings == stored.settings:
            self._session.draft.overrides.pop(self.place, None)
        else:
            self._session.draft.overrides[self.place] = settings

    def drop_override(self, place: tuple[str, str]) -> None:
        self._session.draft.overrides.pop(place, None)
        self.only_here = False
