"""An ECG's part of the audit log, in words."""

from itertools import groupby
from typing import Any

import pandas as pd

from overread.ecg.calipers import CALIPER_TITLES, Calipers
from overread.project.audit import Entry
from overread.study.blinding import written_blind
from overread.study.ecg_store import READS, REREAD, stored_rows
from overread.study.reads import (
    AGREED,
    AUTOMATIC,
    CORRECTION_REASONS,
    FLAGS,
    FROM_FILE,
    ODD_BEAT,
    UNMEASURABLE_REASONS,
    WITHDRAWN,
    reread_field,
)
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
_INTERVALS = {"pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT"}


def _entries(study: Study, ecg_id: str) -> list[Entry]:
    """From an index that grows with the log, since a trial's log is too long to search often."""
    index, seen = study.cached("entries by target", lambda: (dict[str, list[Entry]](), [0]), 0)
    new = study.project.log.entries[seen[0] :]
    seen[0] += len(new)
    for entry in new:
        index.setdefault(entry.target, []).append(entry)
    return index.get(f"{READS}{ecg_id}", [])


def _steps(study: Study, ecg_id: str, sample: str) -> list[tuple[Entry, Any, Any]]:
    """Each step that may be shown, with the read's changed fields before and after it."""
    entries = _entries(study, ecg_id)
    if sample:
        entries = [each for each in entries if each.field == reread_field(sample, study.user)]
    steps = []
    for _, group in groupby(entries, lambda entry: entry.step):
        step = list(group)
        if step[0].field.startswith(REREAD):
            steps.append((step[0], step[0].old or {}, step[0].new or {}))
        else:
            steps.append((step[0], {e.field: e.old for e in step}, {e.field: e.new for e in step}))
    return steps


def _shown(study: Study, steps: list[tuple[Entry, Any, Any]], text: str) -> str:
    """Free text can name a subject or a time, unless it was first written blinded."""
    if text in _STOCK or not study.blinded:
        return text
    written = (e for e, _, new in steps if text in (e.reason, new.get("comment")))
    first = next(written, None)
    return text if first and written_blind(study, first) else HIDDEN


def shown_text(study: Study, ecg_id: str, sample: str, text: str) -> str:
    """An ECG's comment or reason, as this user may see it."""
    return _shown(study, _steps(study, ecg_id, sample), text) if text and study.blinded else text


def history(study: Study, ecg_id: str, sample: str = "") -> pd.DataFrame:
    """A row a step, newest first. In a re-read, only the steps of that re-read."""
    row = stored_rows(study).loc[ecg_id]
    automatic = {name: row[name] for name in CALIPER_TITLES if pd.notna(row.get(name))}
    steps, rows = _steps(study, ecg_id, sample), []
    for entry, old, new in steps:
        parts = _moves(*(automatic if (c := r.get("calipers")) is None else c for r in (old, new)))
        for name in ("verdict", "flags", "comment", "beat"):
            before, after = _words(name, old.get(name)), _words(name, new.get(name))
            if before != after:
                if name == "comment":
                    before, after = _shown(study, steps, before), _shown(study, steps, after)
                title = {"verdict": "", "beat": "beats left out: "}.get(name, f"{name}: ")
                parts.append(f"{title}{before or 'none'} → {after or 'none'}")
        time = HIDDEN if study.blinded else entry.time_utc[:19].replace("T", " ")
        reason = _shown(study, steps, entry.reason)
        rows.append((time, entry.user, entry.action, "; ".join(parts), reason))
    return pd.DataFrame(rows[::-1], columns=HISTORY_COLUMNS)


def _words(field: str, value: Any) -> str:
    if field == "beat":
        return ", ".join(str(beat + 1) for beat in (value or {}).get("left_out", ()))
    if field == "flags":
        return ", ".join(value or ())
    return str(value or (AUTOMATIC if field == "verdict" else ""))


def _moves(old: dict[str, float], new: dict[str, float]) -> list[str]:
    values = [each | Calipers(**each).intervals(None) for each in (old, new)]
    parts = []
    for name, title in (_INTERVALS | CALIPER_TITLES).items():
        before, after = (f"{v[name]:z.0f}" if pd.notna(v.get(name)) else "none" for v in values)
        if before != after:
            parts.append(f"{title} {before} → {after} ms")
    return parts
