"""An ECG's reads in the log.

The first read is a set of fields of the target `ecg/<id>`. Each other read holds the same fields
inside one field of that target, so that nobody's read can overwrite another's. So does a draft.
"""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any, NamedTuple

from overread.ecg.calipers import Calipers
from overread.ecg.marks import Guides, MarkedBeat
from overread.project.audit import Fields
from overread.project.file import Project
from overread.study.events import Event, Overlay, Place
from overread.study.reading.interpretation import Interpretation
from overread.study.reading.read import (
    AUTOMATIC,
    Approach,
    BeatEdit,
    Findings,
    KeptMedian,
    Preparation,
    Read,
)
from overread.study.recordings import ECG, EXCLUSIONS
from overread.study.study import Study

_OTHER, _DRAFT = "reread", "draft"


class Assignment(NamedTuple):
    """Whose further read of an ECG it is."""

    sample: str
    reader: str

    @classmethod
    def of(cls, sample: str, reader: str) -> "Assignment":
        """With no sample it is the first read, which all readers share."""
        return cls(sample, reader) if sample else FIRST


FIRST = Assignment("", "")


@dataclass(frozen=True)
class Reads:
    """All reads of one ECG."""

    first: Read = field(default_factory=Read)
    others: Mapping[Assignment, Read] = field(default_factory=dict)
    drafts: Mapping[Assignment, Read] = field(default_factory=dict)
    """Each takes the place of its read once it is accepted. Until then it counts in no result."""

    @property
    def final(self) -> Read:
        """The one that results follow."""
        return self.first

    @property
    def any_verdict(self) -> bool:
        """Whether anyone's work rests on its median. Findings or a comment alone do not."""
        return self.first.verdict != AUTOMATIC or bool(self.others or self.drafts)

    def of(self, whose: Assignment) -> Read:
        return self.first if whose == FIRST else self.others.get(whose, Read())

    def is_unfinished(self, whose: Assignment) -> bool:
        """Whether that read has a draft, of its measurements or of its findings."""
        return whose in self.drafts or self.of(whose).findings.draft is not None

    def with_read(self, whose: Assignment, read: Read, draft: Read | None) -> "Reads":
        drafts = {key: each for key, each in {**self.drafts, whose: draft}.items() if each}
        if whose == FIRST:
            return replace(self, first=read, drafts=drafts)
        return replace(self, others={**self.others, whose: read}, drafts=drafts)


def _decoded_beat(fields: Fields) -> MarkedBeat:
    guides = dict(fields.get("guides", {}))
    if "touch" in guides:
        guides["touch"] = tuple(guides["touch"])
    return MarkedBeat(
        Calipers(**fields["calipers"]),
        fields.get("lead", ""),
        fields.get("beat_s"),
        fields.get("rr_ms"),
        Calipers(**fields["proposed"]) if "proposed" in fields else None,
        Guides(**guides),
    )


def _encoded_beat(beat: MarkedBeat) -> dict[str, Any]:
    return _present(
        calipers=beat.calipers.placed(),
        lead=beat.lead or None,
        beat_s=beat.beat_s,
        rr_ms=beat.rr_ms,
        proposed=beat.proposed and beat.proposed.placed(),
        guides=None if beat.guides == Guides() else _present(**vars(beat.guides)),
    )


def _encoded_median(median: KeptMedian) -> dict[str, Any]:
    fields = asdict(median)
    if median.lead is None:
        del fields["lead"]
    return fields


def _decoded_interpretation(fields: Fields | None) -> Interpretation | None:
    if fields is None:
        return None
    texts = (fields.get(name, "") for name in ("grade", "comparison", "reader"))
    return Interpretation(tuple(fields["codes"]), *texts)


def _present(**fields: Any) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def approach_in(fields: Fields) -> Approach | None:
    """Of a read, without the cost of decoding the rest."""
    return Approach(*fields["approach"]) if "approach" in fields else None


def decoded_read(fields: Fields) -> Read:
    marks = fields.get("raw_beats") or ([fields] if "calipers" in fields else [])
    return Read(
        fields.get("reader", ""),
        fields.get("verdict", AUTOMATIC),
        fields.get("reason", ""),
        Preparation(
            tuple(BeatEdit(*each) for each in fields.get("edited_beats", ())),
            tuple(fields.get("leads_left_out", ())),
            tuple(map(tuple, fields.get("spans_left_out_s", ()))),
            tuple(map(tuple, fields.get("swapped_cables", ()))),
            fields.get("rr_of_all_beats", False),
            KeptMedian(**fields["beat"]) if "beat" in fields else None,
        ),
        tuple(map(_decoded_beat, marks)) or None,
        fields.get("values", {}),
        Findings(
            tuple(fields.get("flags", ())),
            fields.get("comment", ""),
            _decoded_interpretation(fields.get("findings")),
            _decoded_interpretation(fields.get("findings_draft")),
        ),
        fields.get("accepted", False),
        approach_in(fields),
        tuple(fields.get("filters", ())),
    )


def encoded_read(read: Read) -> dict[str, Any]:
    """Only the fields that it has. Those of a marked median stand among the read's own."""
    preparation, findings = read.preparation, read.findings
    on_median = _encoded_beat(read.marks[0]) if read.marks and not read.raw_beats else {}
    return _present(
        verdict=None if read.verdict == AUTOMATIC else read.verdict,
        **on_median,
        raw_beats=[_encoded_beat(each) for each in read.raw_beats] or None,
        values=read.values or None,
        approach=read.approach,
        beat=preparation.median and _encoded_median(preparation.median),
        edited_beats=preparation.beats or None,
        leads_left_out=preparation.leads_left_out or None,
        spans_left_out_s=preparation.spans_left_out_s or None,
        swapped_cables=preparation.swapped_cables or None,
        rr_of_all_beats=preparation.rr_of_all_beats or None,
        filters=read.filters or None,
        reason=read.reason or None,
        accepted=read.accepted or None,
        flags=findings.flags or None,
        findings=findings.confirmed and asdict(findings.confirmed),
        findings_draft=findings.draft and asdict(findings.draft),
        comment=findings.comment or None,
        reader=read.reader or None,
    )


def _field_name(prefix: str, whose: Assignment) -> str:
    return prefix if whose == FIRST else f"{prefix} {whose.sample} {whose.reader}"


def _reads_under(prefix: str, fields: Fields) -> dict[Assignment, Read]:
    reads = {}
    for name, own in fields.items():
        first_word, *whose = name.split(" ", 2)
        if first_word == prefix:
            reads[Assignment(*whose) if whose else FIRST] = decoded_read(own)
    return reads


class _Reads(Overlay[Reads]):
    target = "ecg/"
    is_a_readers = True

    def decode(self, fields: Fields) -> Reads:
        return Reads(
            decoded_read(fields), _reads_under(_OTHER, fields), _reads_under(_DRAFT, fields)
        )

    def encode(self, value: Reads) -> Fields:
        fields = encoded_read(value.first)
        for prefix, reads in ((_OTHER, value.others), (_DRAFT, value.drafts)):
            for whose, read in reads.items():
                fields[_field_name(prefix, whose)] = encoded_read(read) or None
        return fields

    def place(self, project: Project, key: str) -> Place:
        return Place(ecg_id=key)


READS = _Reads()


def reads_of(study: Study, ecg_id: str) -> Reads:
    """Those in force."""
    return READS.of(study.log, ecg_id)


def read_of(study: Study, ecg_id: str, sample: str = "") -> Read:
    """The final read; or, with a sample, this user's re-read in it."""
    reads = reads_of(study, ecg_id)
    return reads.of(Assignment(sample, study.user)) if sample else reads.final


def whose_read(event: Event[Reads]) -> Assignment:
    """Which read, or draft of one, a step changed."""
    sides = (event.before, event.after)
    return next((whose for side in sides for whose in (*side.others, *side.drafts)), FIRST)


def approach_of(study: Study, ecg_id: str, whose: Assignment) -> Approach | None:
    """As a read records it. Quick, for a look at all of a subject's ECGs."""
    fields = READS.fields(study.log, ecg_id)
    return approach_in(fields if whose == FIRST else fields.get(_field_name(_OTHER, whose), {}))


def was_worked_on(study: Study, ecg_id: str) -> bool:
    """Whether anyone has ever read, noted or excluded it. Then it stays on record for good."""
    return any(kind.was_ever_set(study.log, ecg_id) for kind in (READS, EXCLUSIONS[ECG]))


def changes_measurements(event: Event[Reads]) -> bool:
    """Whether a step changed the first read's verdict, marks or beats, and not only its notes."""
    sides = (event.before.first, event.after.first)
    before, after = (replace(read, reader="", reason="", findings=Findings()) for read in sides)
    return before != after
