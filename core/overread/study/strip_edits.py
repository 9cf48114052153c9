"""People's changes to the extraction, and what they would do to reads already made."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from overread.ecg.errors import Cancelled, OverreadError, SettingsError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.settings import to_plain
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.extract.strips import Request, choose_strips
from overread.extract.time_points import TimePoint
from overread.project.audit import Change
from overread.study.analysis import stale_recordings
from overread.study.beat_store import final_beats
from overread.study.ecg_store import READS, stored_rows
from overread.study.exclusions import ECG, excluded, excluded_recordings
from overread.study.holter_strips import OVERRIDE, PICKS, strip_requests
from overread.study.labelling import beats_stamp
from overread.study.recordings import EDITS, HOLTER, dose_s, open_recording, recording_table
from overread.study.study import Study
from overread.trial.findings import counted

STUDY_WIDE = ("time_points", "duration")
"""Protocol keys that one time point cannot override."""


@dataclass(frozen=True)
class Proposal:
    """A change that has not been made yet: to the protocol, or to one recording's fields."""

    action: str
    extraction: ExtractionSettings | None = None
    changes: tuple[Change, ...] = ()

    def edits(self, study: Study, recording_id: str) -> dict[str, Any]:
        """The recording's fields as they would be."""
        target = EDITS + recording_id
        fields = dict(study.project.log.fields(target))
        fields |= {each.field: each.value for each in self.changes if each.target == target}
        return {name: value for name, value in fields.items() if value is not None}

    def requests(self, study: Study, recording_id: str, noise: NoiseMap) -> list[Request]:
        return strip_requests(
            noise.recording,
            dose_s(study, recording_id),
            self.extraction or study.protocol.extraction,
            self.edits(study, recording_id),
        )

    def make(self, study: Study, reason: str) -> None:
        """Of a recording's fields, as one audited step. The protocol's go through `amend`."""
        if not reason.strip():
            raise SettingsError("a change to the extraction needs a reason")
        study.edit(self.changes, self.action, reason)


AS_IT_STANDS = Proposal("Extract again")


def open_noise_map(study: Study, recording_id: str) -> NoiseMap:
    return NoiseMap(open_recording(study, recording_id), final_beats(study, recording_id))


def for_all(extraction: ExtractionSettings) -> Proposal:
    return Proposal("Change the extraction for all recordings", extraction)


def override(study: Study, recording_id: str, point: TimePoint, to: ExtractionSettings) -> Proposal:
    """Only the keys that differ are kept, so the others go on following the protocol."""
    usual = to_plain(study.protocol.extraction)
    keys = {k: v for k, v in to_plain(to).items() if v != usual[k] and k not in STUDY_WIDE}
    change = Change(EDITS + recording_id, OVERRIDE + point.key, keys or None)
    return Proposal(f"Override the extraction at {point.name}", changes=(change,))


def pick(recording_id: str, request: Request, start_s: float) -> Proposal:
    """It displaces picks that it is too near to, and the oldest if all replicates are picked."""
    each = request.settings
    apart_s = each.duration_s + each.gap_s - 1e-9
    kept = [other for other in request.picks_s if abs(other - start_s) >= apart_s]
    picks = [*kept, start_s][-each.replicates :]
    change = Change(EDITS + recording_id, PICKS + request.point.key, picks)
    return Proposal(f"Pick a strip at {request.point.name}", changes=(change,))


def back_to_protocol(recording_id: str, point: TimePoint) -> Proposal:
    changes = [Change(EDITS + recording_id, kind + point.key, None) for kind in (OVERRIDE, PICKS)]
    return Proposal(f"Return {point.name} to the protocol", changes=tuple(changes))


def reads_at_risk(
    study: Study, proposal: Proposal = AS_IT_STANDS, progress: Progress = no_progress
) -> list[str]:
    """The ECGs that a person has read or excluded, and that the next analysis would replace.

    Where that cannot be foreseen, as when beats will be labelled anew, they count as at risk.
    """
    rows, table = stored_rows(study), recording_table(study)
    if not len(rows):
        return []
    worked_on = [*study.project.log.targets(READS), *excluded(study, ECG)]
    read = rows[rows["current"] & rows.index.isin(worked_on)]
    read = read[read["recording_id"].map(table["kind"]) == HOLTER]
    read = read[~read["recording_id"].isin(list(excluded_recordings(study)))]
    if proposal.extraction is None:
        edited = [each.target.removeprefix(EDITS) for each in proposal.changes]
        read = read[read["recording_id"].isin([*stale_recordings(study), *edited])]
    duration_s = (proposal.extraction or study.protocol.extraction).duration_s
    at_risk: list[str] = []
    groups = read.groupby("recording_id")
    for done, (key, ecgs) in enumerate(groups):
        own = part(progress, done / len(groups), (done + 1) / len(groups))
        try:
            fs, starts_s = table.at[key, "fs"], _foreseen_starts_s(study, key, proposal, own)
        except Cancelled:
            raise
        except OverreadError:
            continue  # Its analysis will fail too, and leave its ECGs as they are.
        stays = (ecgs["start_s"] * fs).round().isin([round(at_s * fs) for at_s in starts_s])
        stays &= (ecgs["duration_s"] * fs).round() == round(duration_s * fs)
        at_risk += list(ecgs.index[~stays])
    return at_risk


def replacing_warning(count: int) -> str:
    return (
        f"Extracting again replaces up to {counted(count, 'ECG')} that a person has read. "
        "Such a read leaves the results, and the new strip is unread. It stays on record under "
        "Extraction, Replaced reads, and counts again if its strip is chosen again."
    )


def _foreseen_starts_s(
    study: Study, key: str, proposal: Proposal, progress: Progress
) -> Sequence[float]:
    noise = open_noise_map(study, key)
    if not beats_are_current(study, key):
        return []
    strips = choose_strips(noise, proposal.requests(study, key, noise), progress)
    return [strip.start_s for strip in strips if strip.start_s is not None]


def beats_are_current(study: Study, recording_id: str) -> bool:
    """False where the next analysis will label them anew."""
    stamp = recording_table(study).at[recording_id, "beats_stamp"]
    return bool(stamp == beats_stamp(study.protocol))
