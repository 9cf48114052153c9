"""The coded statements that the machine or a reader can make of an ECG."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import IntEnum

RHYTHM, RATE, ECTOPY, PACING = "Rhythm", "Rate", "Ectopic beats", "Pacing"
AV_CONDUCTION, BUNDLES, AXIS = "AV conduction", "Intraventricular conduction", "Axis"
REPOLARISATION, OTHER = "ST, T and U", "Other"
FINDINGS, EVIDENCE = "findings", "finding_evidence"
"""Columns: the codes with spaces between, and what `evidence_cell` makes of their evidence."""
UNDETERMINED = "undetermined"
_BETWEEN = " | "


class Severity(IntEnum):
    NORMAL = 0
    """Seen in healthy people from one hour to the next, so never a new finding."""
    MINOR = 1
    """Needs a reader only if the subject's baseline lacks it."""
    MAJOR = 2
    """Needs a reader unless the subject's baseline has it."""
    ARRHYTHMIA = 3
    """Always needs a reader."""


@dataclass(frozen=True)
class Statement:
    code: str
    title: str
    group: str
    severity: Severity
    automatic: bool = True
    """False for one that only a reader makes."""


_NORMAL, _MINOR, _MAJOR, _ARRHYTHMIA = Severity
_STATEMENTS = (
    Statement("sinus", "Sinus rhythm", RHYTHM, _NORMAL),
    Statement("af", "Atrial fibrillation", RHYTHM, _ARRHYTHMIA),
    Statement("flutter", "Atrial flutter", RHYTHM, _ARRHYTHMIA),
    Statement("svt", "Supraventricular tachycardia", RHYTHM, _ARRHYTHMIA),
    Statement("junctional", "Junctional rhythm", RHYTHM, _ARRHYTHMIA),
    Statement("ectopic_atrial", "Ectopic atrial rhythm", RHYTHM, _MAJOR),
    Statement("idioventricular", "Idioventricular rhythm", RHYTHM, _ARRHYTHMIA),
    Statement("vt", "Ventricular tachycardia", RHYTHM, _ARRHYTHMIA),
    Statement("torsades", "Torsades de pointes", RHYTHM, _ARRHYTHMIA, automatic=False),
    Statement("vf", "Ventricular fibrillation or flutter", RHYTHM, _ARRHYTHMIA),
    Statement(UNDETERMINED, "Rhythm undetermined", RHYTHM, _ARRHYTHMIA),
    Statement("bradycardia", "Bradycardia", RATE, _NORMAL),
    Statement("tachycardia", "Tachycardia", RATE, _NORMAL),
    Statement("pause", "Pause", RATE, _ARRHYTHMIA),
    Statement("pac", "Premature atrial beats", ECTOPY, _MINOR),
    Statement("pvc", "Premature ventricular beats", ECTOPY, _MINOR),
    Statement("paced", "Paced beats", PACING, _ARRHYTHMIA),
    Statement("av_block_1", "First-degree AV block", AV_CONDUCTION, _MINOR),
    Statement("av_block_2", "Second-degree AV block", AV_CONDUCTION, _ARRHYTHMIA),
    Statement("av_block_3", "Third-degree AV block", AV_CONDUCTION, _ARRHYTHMIA),
    Statement("preexcitation", "Pre-excitation", AV_CONDUCTION, _MAJOR, automatic=False),
    Statement("rbbb", "Right bundle branch block", BUNDLES, _MAJOR),
    Statement("lbbb", "Left bundle branch block", BUNDLES, _MAJOR),
    Statement("ivcd", "Nonspecific intraventricular conduction delay", BUNDLES, _MAJOR),
    Statement("irbbb", "Incomplete right bundle branch block", BUNDLES, _MINOR),
    Statement("lafb", "Left anterior fascicular block", BUNDLES, _MINOR),
    Statement("left_axis", "Left axis deviation", AXIS, _MINOR),
    Statement("right_axis", "Right axis deviation", AXIS, _MINOR),
    Statement("st_t", "ST-T changes", REPOLARISATION, _MINOR),
    Statement("st_elevation", "ST elevation", REPOLARISATION, _MAJOR),
    Statement("u_wave", "Prominent U waves", REPOLARISATION, _MINOR),
    Statement("lvh", "Left ventricular hypertrophy", OTHER, _MINOR, automatic=False),
    Statement("infarct", "Myocardial infarction", OTHER, _MAJOR, automatic=False),
)
STATEMENTS = {each.code: each for each in _STATEMENTS}
"""By code, in the order in which a report lists them."""
_PLACES = {code: place for place, code in enumerate(STATEMENTS)}


def in_order(codes: Iterable[str]) -> tuple[str, ...]:
    """Each once. A code of a later release comes last."""
    return tuple(sorted(set(codes), key=lambda code: (_PLACES.get(code, len(_PLACES)), code)))


def codes_of(cell: object) -> tuple[str, ...]:
    """From a cell of codes, which may be absent."""
    return tuple(cell.split()) if isinstance(cell, str) else ()


def title_of(code: str) -> str:
    return STATEMENTS[code].title if code in STATEMENTS else code


def severity_of(code: str) -> Severity:
    """A code of a later release is not taken for harmless."""
    return STATEMENTS[code].severity if code in STATEMENTS else Severity.MAJOR


def evidence_cell(evidence: Mapping[str, str]) -> str:
    """One text for the evidence of each code."""
    return _BETWEEN.join(f"{code}: {evidence[code]}" for code in in_order(evidence))


def evidence_of(cell: object) -> dict[str, str]:
    """The reverse of `evidence_cell`; empty for an absent cell."""
    parts = cell.split(_BETWEEN) if isinstance(cell, str) and cell else []
    return {code: words for code, _, words in (part.partition(": ") for part in parts)}
