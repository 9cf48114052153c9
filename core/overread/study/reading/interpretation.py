"""A reader's interpretation of an ECG, and the statements that cannot stand together in one."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from overread.findings.catalogue import Severity, in_order, severity_of, title_of

GRADES = ("normal", "abnormal", "clinically significant")
NORMAL, ABNORMAL, SIGNIFICANT = GRADES
GRADE_TITLES = {
    NORMAL: "Normal",
    ABNORMAL: "Abnormal, not clinically significant",
    SIGNIFICANT: "Abnormal, clinically significant",
}
COMPARISONS = ("no change", "changed, not significantly", "changed significantly")
NO_CHANGE = COMPARISONS[0]
CONFIRMED, UNCONFIRMED, NOT_LOOKED_FOR = "confirmed", "unconfirmed", "not looked for"
"""Whose list an ECG has: a reader's, the machine's, or none."""
_EXCLUSIVE = (
    {"sinus", "af", "flutter", "ectopic_atrial", "undetermined"},
    {"junctional", "idioventricular", "undetermined"},
    {"svt", "undetermined"},
    {"af", "pac"},
    {"af", "flutter", "av_block_1"},
    {"av_block_1", "av_block_3"},
    {"av_block_2", "av_block_3"},
    {"bradycardia", "tachycardia"},
    {"rbbb", "irbbb", "lbbb", "ivcd"},
    {"lbbb", "lafb"},
    {"left_axis", "right_axis"},
    {"lafb", "right_axis"},
)
"""A run of tachycardia, or an escape rhythm, can stand beside the rhythm of the atria."""


@dataclass(frozen=True)
class Interpretation:
    codes: tuple[str, ...] = ()
    """The reader's whole list, which may be empty. It owes nothing to a later analysis."""
    grade: str = ""
    comparison: str = ""
    """With the baseline. It and the grade are empty where the reader has not said."""
    reader: str = ""

    @property
    def grade_in_words(self) -> str:
        return GRADE_TITLES.get(self.grade, self.grade)

    def toggled(self, code: str) -> "Interpretation":
        """Without this finding, or with it. What a finding contradicts gives way to it."""
        if code in self.codes:
            return replace(self, codes=tuple(each for each in self.codes if each != code))
        rivals = {each for group in _EXCLUSIVE if code in group for each in group}
        added = replace(self, codes=in_order({*self.codes} - rivals | {code}))
        if serious([code]) and self.grade == NORMAL:
            added = replace(added, grade="")
        if serious([code]) and self.comparison == NO_CHANGE:
            added = replace(added, comparison="")
        return added


def serious(codes: Iterable[str]) -> list[str]:
    """Those that no reader could take for a normal variant."""
    return [code for code in codes if severity_of(code) >= Severity.MAJOR]


def arrhythmias(codes: Iterable[str]) -> list[str]:
    return [code for code in codes if severity_of(code) == Severity.ARRHYTHMIA]


def findings_in_words(codes: Iterable[str]) -> str:
    """Their titles, with commas between."""
    return ", ".join(map(title_of, codes))
