"""An ECG's part of the audit log, in words."""

import pandas as pd

from overread.ecg.calipers import CALIPER_TITLES, Calipers
from overread.study.ecgs import calipers_of, stored_rows
from overread.study.events import Step
from overread.study.reading.blinding import written_blind
from overread.study.reading.editing import (
    AGREED,
    CORRECTION_REASONS,
    FLAGS,
    FROM_FILE,
    ODD_BEAT,
    UNMEASURABLE_REASONS,
    WITHDRAWN,
)
from overread.study.reading.read import Read
from overread.study.reading.store import READS, change_of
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
}
_COMMENT = "comment: "
_INTERVALS = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT"}


_Change = tuple[Step, Read, Read]
"""With the read's changed parts before and after it."""


def _changes(study: Study, ecg_id: str, sample: str) -> list[_Change]:
    """Those that may be shown."""
    changes = []
    for event in READS.history(study.log, [ecg_id]):
        whose, before, after = change_of(event)
        if not sample or whose == (sample, study.user):
            changes.append((event.step, before, after))
    return changes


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
    automatic = calipers_of(stored_rows(study).loc[ecg_id])
    changes, rows = _changes(study, ecg_id, sample), []
    for step, old, new in changes:
        parts = _moves(old.calipers or automatic, new.calipers or automatic)
        for (title, before), after in zip(_words(old).items(), _words(new).values(), strict=True):
            if before != after:
                if title == _COMMENT:
                    before, after = _shown(study, changes, before), _shown(study, changes, after)
                parts.append(f"{title}{before or 'none'} → {after or 'none'}")
        time = HIDDEN if study.blinded else step.time_utc[:19].replace("T", " ")
        reason = _shown(study, changes, step.reason)
        rows.append((time, step.user, step.action, "; ".join(parts), reason))
    return pd.DataFrame(rows[::-1], columns=HISTORY_COLUMNS)


def _words(read: Read) -> dict[str, str]:
    return {
        "": read.verdict,
        "flags: ": ", ".join(read.findings.flags),
        _COMMENT: read.findings.comment,
        "beats left out: ": ", ".join(str(beat + 1) for beat in read.left_out),
    }


def _moves(old: Calipers, new: Calipers) -> list[str]:
    values = [each.placed() | each.intervals(None) for each in (old, new)]
    parts = []
    for name, title in (_INTERVALS | CALIPER_TITLES).items():
        before, after = (f"{v[name]:z.0f}" if pd.notna(v.get(name)) else "none" for v in values)
        if before != after:
            parts.append(f"{title} {before} → {after} ms")
    return parts
