"""What a reader does to an ECG's findings. Each function is one audited, undoable step."""

from dataclasses import replace

from overread.ecg.errors import EditError
from overread.findings.catalogue import STATEMENTS, title_of
from overread.study.reading.baseline import baseline_of
from overread.study.reading.editing import Reading
from overread.study.reading.interpretation import (
    COMPARISONS,
    GRADES,
    NO_CHANGE,
    NORMAL,
    Interpretation,
    arrhythmias,
    findings_in_words,
    serious,
)
from overread.study.reading.reasons import WITHDRAWN

_CONFIRM = "Confirm findings"


def toggle_finding(reading: Reading, code: str) -> None:
    """Add it to the list on show, or take it off. The list is then a draft, until confirmed."""
    findings, shown = reading.read.findings, reading.interpretation
    if code not in STATEMENTS and code not in shown.codes:
        raise EditError(f"'{code}' is no finding")
    changed = shown.toggled(code)
    if reading.study.blinded:
        changed = replace(changed, comparison="")  # It was of another list, and cannot be seen.
    standing = findings.confirmed or Interpretation(reading.machine.codes)
    # A draft that has come back to where it began is none.
    is_back = changed.codes == standing.codes
    draft = None if is_back else replace(changed, reader=reading.study.user)
    action = "Add a finding" if code in changed.codes else "Remove a finding"
    reading.note(replace(findings, draft=draft), action, title_of(code))


def confirm_findings(reading: Reading) -> None:
    """Make the list on show the reader's own."""
    if not reading.has_findings:
        remedy = "Add findings, or grade the ECG."
        raise EditError("There is no statement to confirm", None, remedy)
    _confirm(reading, reading.interpretation, _CONFIRM)


def grade_ecg(reading: Reading, grade: str) -> None:
    """One of `GRADES`, or empty for none. A grade confirms the list on show."""
    shown = reading.interpretation
    if grade not in (*GRADES, ""):
        raise EditError(f"'{grade}' is no grade")
    if grade == NORMAL and (against := serious(shown.codes)):
        cause = f"An ECG is not normal with: {findings_in_words(against)}"
        raise EditError(cause, None, "Remove that, or grade it abnormal.")
    if grade or shown.grade:
        _confirm(reading, replace(shown, grade=grade), "Grade")


def compare_with_baseline(reading: Reading, comparison: str) -> None:
    """One of `COMPARISONS`, or empty for none. A comparison confirms the list on show."""
    shown = reading.interpretation
    if comparison not in (*COMPARISONS, ""):
        raise EditError(f"'{comparison}' is no comparison")
    if reading.study.blinded or reading.sample:
        raise EditError("A blinded reader is not told which ECG is the baseline")
    baseline = baseline_of(reading.study, reading.ecg_id)
    if comparison and not baseline.exists:
        raise EditError("This ECG has no baseline to be compared with")
    if comparison == NO_CHANGE and (new := serious(baseline.lacks(shown.codes))):
        cause = f"The baseline does not have: {findings_in_words(new)}"
        raise EditError(cause, None, "Choose a change, or correct either ECG's findings.")
    if comparison or shown.comparison:
        _confirm(reading, replace(shown, comparison=comparison), "Compare with the baseline")


def withdraw_findings(reading: Reading) -> None:
    """Back to the machine's statement, unconfirmed. The calipers stay."""
    findings = reading.read.findings.uninterpreted()
    if findings != reading.read.findings:
        reading.note(findings, "Withdraw findings", WITHDRAWN)


def unconfirmed_arrhythmias(reading: Reading) -> list[str]:
    """The machine's, where no reader has confirmed a list."""
    return [] if reading.read.findings.confirmed else arrhythmias(reading.machine.codes)


def _confirm(reading: Reading, interpretation: Interpretation, action: str) -> None:
    """A step that also confirms is named so, and then a blinded reader may see its name."""
    findings, user = reading.read.findings, reading.study.user
    was_own = findings.confirmed and findings.confirmed.reader == user and not findings.draft
    confirmed = findings.confirming(interpretation, user)
    reading.note(confirmed, action if was_own else _CONFIRM, "")
