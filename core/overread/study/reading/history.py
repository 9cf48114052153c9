"""An ECG's part of the audit log, in words."""

from dataclasses import replace
from typing import Any

import pandas as pd

from overread.ecg.calipers import CALIPER_TITLES, Calipers
from overread.findings.catalogue import STATEMENTS
from overread.study.ecgs import automatic_rows, calipers_of
from overread.study.events import Step
from overread.study.reading.blinding import written_blind
from overread.study.reading.interpretation import UNCONFIRMED, Interpretation, findings_in_words
from overread.study.reading.marking import protocol_approach
from overread.study.reading.read import Read
from overread.study.reading.reasons import (
    AGREED,
    CORRECTION_REASONS,
    FLAGS,
    FROM_FILE,
    ODD_BEAT,
    UNMEASURABLE_REASONS,
    WITHDRAWN,
)
from overread.study.reading.store import READS, Assignment, Reads, whose_read
from overread.study.recordings import LEAD_SEPARATOR, recording_table
from overread.study.study import Study

HIDDEN = "(hidden while blinded)"
HISTORY_COLUMNS = ("time_utc", "reader", "action", "change", "reason")
_STOCK = {
    "",
    AGREED,
    FROM_FILE,
    ODD_BEAT,
    WITHDRAWN,
    *CORRECTION_REASONS,
    *UNMEASURABLE_REASONS,
    *FLAGS,
    *(each.title for each in STATEMENTS.values()),
}
_COMMENT = "comment: "
_INTERVALS = {"rr_ms": "RR", "pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT"}


_Change = tuple[Step, Read, Read]
"""With the read before and after it; or the draft, where the read did not change."""


def _changes(study: Study, ecg_id: str, sample: str) -> list[_Change]:
    """Those that may be shown."""
    changes, fields, before = [], dict[str, Any](), Reads()
    for event in READS.history(study.log, [ecg_id]):
        fields |= {entry.field: entry.new for entry in event.step.entries}
        after = READS.decode_logged(fields)
        whose = whose_read(event)
        old, new = before.of(whose), after.of(whose)
        if old == new:
            old, new = (_draft(each, whose) for each in (before, after))
        is_hidden = False
        if study.blinded:
            # Only an ECG after the dose is compared with a baseline.
            differed, old, new = old != new, _uncompared(old), _uncompared(new)
            is_hidden = differed and replace(old, reader=new.reader) == new
        if not is_hidden and (not sample or whose == (sample, study.user)):
            changes.append((event.step, old, new))
        before = after
    return changes


def _uncompared(read: Read) -> Read:
    findings = read.findings
    confirmed, draft = (
        each and replace(each, comparison="") for each in (findings.confirmed, findings.draft)
    )
    return replace(read, findings=replace(findings, confirmed=confirmed, draft=draft))


def _draft(reads: Reads, whose: Assignment) -> Read:
    read = reads.of(whose)
    if draft := reads.drafts.get(whose):
        return replace(draft, verdict="draft", findings=read.findings)
    return read


def _shown(study: Study, changes: list[_Change], text: str) -> str:
    """Free text can name a subject or a time, unless it was first written blinded."""
    if text in _STOCK or not study.blinded:
        return text
    written = (step for step, _, new in changes if text in (step.reason, new.findings.comment))
    first = next(written, None)
    return text if first and written_blind(study, first) else HIDDEN


def shown_text(study: Study, ecg_id: str, sample: str, text: str) -> str:
    """An ECG's comment or reason, as this user may see it."""
    return _shown(study, _changes(study, ecg_id, sample), text) if text and study.blinded else text


def read_history(study: Study, ecg_id: str, sample: str = "") -> pd.DataFrame:
    """A row a step, newest first, in `HISTORY_COLUMNS`. In a re-read, only that re-read's steps."""
    row = automatic_rows(study).loc[ecg_id]
    automatic = calipers_of(row)
    leads = recording_table(study).at[row["recording_id"], "leads"].split(LEAD_SEPARATOR)
    usual = protocol_approach(study.protocol.measurement, leads)
    changes, rows = _changes(study, ecg_id, sample), []
    for step, old, new in changes:
        parts = _moves(*(_numbers(each, automatic, row["rr_ms"]) for each in (old, new)))
        if new.approach and (old.approach or usual) != new.approach:
            parts.append(f"{old.approach or usual} → {new.approach}")
        for (title, before), after in zip(_words(old).items(), _words(new).values(), strict=True):
            if before != after:
                if title == _COMMENT:
                    before, after = _shown(study, changes, before), _shown(study, changes, after)
                parts.append(f"{title}{before or 'none'} → {after or 'none'}")
        time = HIDDEN if study.blinded else step.time_utc[:19].replace("T", " ")
        reason = _shown(study, changes, step.reason)
        rows.append((time, step.user, step.action, "; ".join(parts), reason))
    return pd.DataFrame(rows[::-1], columns=HISTORY_COLUMNS)


def _listed(interpretation: Interpretation | None) -> str:
    return (findings_in_words(interpretation.codes) or "an empty list") if interpretation else ""


def _words(read: Read) -> dict[str, str]:
    confirmed = read.findings.confirmed
    return {
        "": read.verdict,
        "findings: ": _listed(confirmed) or UNCONFIRMED,
        "draft of findings: ": _listed(read.findings.draft),
        "grade: ": confirmed.grade if confirmed else "",
        "against the baseline: ": confirmed.comparison if confirmed else "",
        "flags: ": ", ".join(read.findings.flags),
        _COMMENT: read.findings.comment,
        "beats left out: ": ", ".join(str(beat + 1) for beat in read.left_out),
        "remarks: ": ", ".join(read.remarks()),
    }


def _numbers(read: Read, automatic: Calipers, rr_ms: float) -> dict[str, float]:
    """With its calipers, even where it is unmeasurable."""
    calipers = read.calipers or automatic
    return calipers.placed() | calipers.intervals(read.intervals(automatic, rr_ms)["rr_ms"])


def _moves(*values: dict[str, float]) -> list[str]:
    parts = []
    for name, title in (_INTERVALS | CALIPER_TITLES).items():
        before, after = (f"{v[name]:z.0f}" if pd.notna(v.get(name)) else "none" for v in values)
        if before != after:
            parts.append(f"{title} {before} → {after} ms")
    return parts
