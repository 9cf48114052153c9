"""An ECG's reads in the log.

The first read is a set of fields of the target `ecg/<id>`. Each other read holds the same fields
inside one field of that target, so that nobody's read can overwrite another's.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from overread.project.audit import Fields
from overread.project.file import Project
from overread.study.events import Event, Overlay, Place
from overread.study.reading.read import AUTOMATIC, Findings, KeptMedian, Mark, Preparation, Read
from overread.study.recordings import ECG, EXCLUSIONS
from overread.study.study import Study

_OTHER = "reread "


class Assignment(NamedTuple):
    """Whose further read of an ECG it is."""

    sample: str
    reader: str


@dataclass(frozen=True)
class Reads:
    """All reads of one ECG."""

    first: Read = field(default_factory=Read)
    others: Mapping[Assignment, Read] = field(default_factory=dict)

    @property
    def final(self) -> Read:
        """The one that results follow."""
        return Read() if self.first.draft else self.first

    @property
    def any_verdict(self) -> bool:
        """Whether anyone vouches for what they saw. A flag or a comment alone does not."""
        return self.first.verdict != AUTOMATIC or bool(self.others)

    def of(self, sample: str, reader: str) -> Read:
        """The reader's in this sample; with no sample, the first read."""
        return self.others.get(Assignment(sample, reader), Read()) if sample else self.first

    def with_read(self, sample: str, reader: str, read: Read) -> "Reads":
        if not sample:
            return replace(self, first=read)
        return replace(self, others={**self.others, Assignment(sample, reader): read})


def decoded_read(fields: Fields) -> Read:
    marks = [Mark(*item) for item in fields.get("calipers", {}).items()]
    marks += [Mark(*each) for each in fields.get("marks", ())]
    return Read(
        fields.get("reader", ""),
        fields.get("verdict", AUTOMATIC),
        fields.get("reason", ""),
        Preparation(
            tuple(map(tuple, fields.get("edited_beats", ()))),
            tuple(fields.get("leads_left_out", ())),
            tuple(map(tuple, fields.get("swapped_cables", ()))),
            KeptMedian(**fields["beat"]) if "beat" in fields else None,
        ),
        tuple(marks) if marks or "calipers" in fields else None,
        fields.get("values", {}),
        Findings(
            tuple(fields.get("flags", ())),
            tuple(fields.get("findings", ())),
            fields.get("abnormal"),
            fields.get("comment", ""),
        ),
        fields.get("accepted", False),
        fields.get("draft", False),
    )


def encoded_read(read: Read) -> dict[str, Any]:
    """Only the fields that it has."""
    preparation, findings, marks = read.preparation, read.findings, read.marks or ()
    plain = [mark for mark in marks if not mark.lead and mark.beat_s is None]
    fields = {
        "verdict": None if read.verdict == AUTOMATIC else read.verdict,
        "calipers": None if read.marks is None else {mark.kind: mark.time_ms for mark in plain},
        "marks": [mark for mark in marks if mark not in plain] or None,
        "values": read.values or None,
        "beat": preparation.median and asdict(preparation.median),
        "edited_beats": preparation.beats or None,
        "leads_left_out": preparation.leads_left_out or None,
        "swapped_cables": preparation.swapped_cables or None,
        "reason": read.reason or None,
        "accepted": read.accepted or None,
        "draft": read.draft or None,
        "flags": findings.flags or None,
        "findings": findings.codes or None,
        "abnormal": findings.abnormal,
        "comment": findings.comment or None,
        "reader": read.reader or None,
    }
    return {name: value for name, value in fields.items() if value is not None}


class _Reads(Overlay[Reads]):
    target = "ecg/"
    is_a_readers = True

    def decode(self, fields: Fields) -> Reads:
        others = {
            Assignment(*name.removeprefix(_OTHER).split(" ", 1)): decoded_read(own)
            for name, own in fields.items()
            if name.startswith(_OTHER)
        }
        return Reads(decoded_read(fields), others)

    def encode(self, value: Reads) -> Fields:
        others = {
            f"{_OTHER}{sample} {reader}": encoded_read(read) or None
            for (sample, reader), read in value.others.items()
        }
        return encoded_read(value.first) | others

    def place(self, project: Project, key: str) -> Place:
        return Place(ecg_id=key)


READS = _Reads()


def reads_of(study: Study, ecg_id: str) -> Reads:
    """Those in force."""
    return READS.of(study.log, ecg_id)


def read_of(study: Study, ecg_id: str, sample: str = "") -> Read:
    """The final read; or, with a sample, this user's re-read in it."""
    reads = reads_of(study, ecg_id)
    return reads.of(sample, study.user) if sample else reads.final


def change_of(event: Event[Reads]) -> tuple[Assignment | None, Read, Read]:
    """Which read a step changed (None for the first), and its changed parts before and after."""
    before, after = event.before, event.after
    for whose in {**before.others, **after.others}:
        return whose, before.of(*whose), after.of(*whose)
    return None, before.first, after.first


def was_worked_on(study: Study, ecg_id: str) -> bool:
    """Whether anyone has ever read, noted or excluded it. Then it stays on record for good."""
    return any(kind.was_ever_set(study.log, ecg_id) for kind in (READS, EXCLUSIONS[ECG]))


def changes_measurements(event: Event[Reads]) -> bool:
    """Whether a step changed the first read's verdict, marks or beats, and not only its notes."""
    sides = (event.before.first, event.after.first)
    before, after = ((read.verdict, read.marks, read.preparation) for read in sides)
    return before != after
