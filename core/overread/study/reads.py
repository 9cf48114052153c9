"""A reader's work on an ECG.

A first read is a set of fields of the log's target `ecg/<id>`. A re-read holds the same fields
inside one field of that target, so neither can overwrite the other.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from overread.ecg.calipers import CALIPER_TITLES, Calipers
from overread.ecg.errors import ProjectError
from overread.measure.amplitudes import amplitudes
from overread.project.audit import Change, Entry
from overread.study.ecg_store import ECGS, READS, REREAD, StoredEcg, load_ecg, put_back, stored_rows
from overread.study.read_beats import keep_beat, remeasured, same_beat, with_kept_beat
from overread.study.study import Study

AUTOMATIC, ACCEPTED, CORRECTED, UNMEASURABLE = "automatic", "accepted", "corrected", "unmeasurable"

VERDICTS = (ACCEPTED, CORRECTED, UNMEASURABLE)
CORRECTION_REASONS = (
    "Automatic caliper misplaced",
    "Noise or artefact",
    "U wave",
    "Flat or low T wave",
    "Notched or biphasic T wave",
    "P wave on the T wave",
    "Consistency with the subject's other ECGs",
)
UNMEASURABLE_REASONS = (
    "Noise or artefact",
    "Flat T wave",
    "T and U waves merge",
    "P wave hides T end",
    "Too few normal beats",
    "Leads missing or reversed",
    "Arrhythmia or pacing",
)
FLAGS = ("Flat T", "Notched T", "Biphasic T", "Inverted T", "Peaked T", "Prominent U", "T-U fusion")
FROM_FILE, ODD_BEAT = "Taken from the file", "Beat unlike the others"
AGREED, WITHDRAWN = "Automatic read is right", "Read withdrawn"
_ACCEPT, _MARK = "Accept", "Mark unmeasurable"
_MEASURING = ("verdict", "calipers", "values", "beat", "reason", "accepted")
_NOTES = ("flags", "comment")


@dataclass(frozen=True)
class Read:
    verdict: str = AUTOMATIC
    calipers: Calipers | None = None
    """None leaves the automatic ones in force."""
    reason: str = ""
    flags: tuple[str, ...] = ()
    comment: str = ""
    reader: str = ""
    left_out: tuple[int, ...] = ()
    """The beats that the reader took out of the median."""

    @classmethod
    def of(cls, fields: Mapping[str, Any]) -> "Read":
        placed = fields.get("calipers")
        return cls(
            fields.get("verdict", AUTOMATIC),
            None if placed is None else Calipers(**placed),
            fields.get("reason", ""),
            tuple(fields.get("flags", ())),
            fields.get("comment", ""),
            fields.get("reader", ""),
            tuple(fields.get("beat", {}).get("left_out", ())),
        )


def reread_field(sample: str, reader: str) -> str:
    return f"{REREAD}{sample} {reader}"


def is_part_of(entry: Entry, sample: str) -> bool:
    """Whether it belongs to its author's re-read in this sample; with none, to a first read."""
    if sample:
        return entry.field == reread_field(sample, entry.user)
    return not entry.field.startswith(REREAD)


def finishes(entry: Entry) -> bool:
    """Whether its author then went on to another ECG."""
    return entry.action.endswith((_ACCEPT, _MARK)) and not entry.action.startswith("Undo")


def read_fields(study: Study, ecg_id: str, sample: str = "") -> Mapping[str, Any]:
    """Of the first read, or of this user's re-read in a sample."""
    fields = study.project.log.fields(f"{READS}{ecg_id}")
    own: Mapping[str, Any] = fields.get(reread_field(sample, study.user), {}) if sample else fields
    return own


def reviewed_ecg(study: Study, ecg_id: str, sample: str = "") -> StoredEcg | None:
    """Like `load_ecg`, but with the median beat that the reader measured, where that differs."""
    ecg, kept = load_ecg(study, ecg_id), read_fields(study, ecg_id, sample).get("beat")
    return with_kept_beat(study, ecg, kept) if ecg and kept else ecg


def final_calipers(study: Study, ecg: StoredEcg) -> Calipers:
    return Read.of(read_fields(study, ecg.ecg_id)).calipers or ecg.automatic


class Reading:
    """One ECG as a reader has it before them. Each method is one audited, undoable step.

    What is saved is what they saw, even if an analysis has since replaced it.
    """

    def __init__(self, study: Study, ecg_id: str, sample: str = "") -> None:
        """With a `sample`, it is this user's re-read, and knows nothing of the first read."""
        self.study, self.ecg_id, self.sample = study, ecg_id, sample
        with study.project.undisturbed():
            self._loaded, self._rows = self._version(), stored_rows(study)
            ecg = reviewed_ecg(study, ecg_id, sample)
        if ecg is None:
            remedy = "Its strip could not be had, or an analysis has replaced it."
            raise ProjectError(f"ECG {ecg_id} has no samples", None, remedy)
        self.ecg = ecg

    def _version(self) -> tuple[Any, ...]:
        kept = read_fields(self.study, self.ecg_id, self.sample).get("beat")
        return self.study.project.table_revision(ECGS), kept

    def catch_up(self) -> bool:
        """Follow the project. False where the ECG has gone; `ecg` changes only if it differs."""
        if self._version() != self._loaded:
            with self.study.project.undisturbed():
                if (ecg := reviewed_ecg(self.study, self.ecg_id, self.sample)) is None:
                    return False
                self._loaded, self._rows = self._version(), stored_rows(self.study)
            self.ecg = self.ecg if same_beat(ecg, self.ecg) else ecg
        return True

    @property
    def read(self) -> Read:
        return Read.of(read_fields(self.study, self.ecg_id, self.sample))

    @property
    def calipers(self) -> Calipers:
        return self.read.calipers or self.ecg.automatic

    def accept(self) -> None:
        """Vouch for the calipers on show. An ECG that is marked unmeasurable stays so."""
        read = self.read
        if read.verdict == UNMEASURABLE:
            self._save({}, _ACCEPT, read.reason)
            return
        # Accepting a correction changes no value, but it is a step that the log must show.
        fields: dict[str, Any] = self._measured(self.ecg, self.calipers) | {"accepted": True}
        if self.calipers == self.ecg.automatic and not read.left_out:
            fields |= {"verdict": ACCEPTED, "reason": None}
        self._save(fields, _ACCEPT, fields.get("reason", read.reason) or AGREED)

    def correct(self, calipers: Calipers, reason: str = "", action: str = "") -> None:
        """All calipers are logged, moved or not: the reader vouches for the intervals they saw."""
        reason = self._correction_reason(reason)
        action = action or _action(self.calipers, calipers)
        self._save(self._measured(self.ecg, calipers) | {"reason": reason}, action, reason)

    def give_reason(self, reason: str) -> None:
        """For the correction that is in force."""
        if self.read.verdict == CORRECTED:
            self._save({"reason": reason}, "Give reason", reason)

    def toggle_beat(self, beat: int, reason: str = "") -> None:
        """Leave a beat out of the median, or put it back, and measure again.

        Calipers that the reader has set stay where they are; the others follow the new median.
        """
        left_out = sorted(set(self.read.left_out) ^ {beat})
        whole = None if left_out else load_ecg(self.study, self.ecg_id)
        ecg = whole or remeasured(self.study, self.ecg, left_out)
        before, automatic = self.calipers, self.ecg.automatic
        own = {n for n in CALIPER_TITLES if getattr(before, n) != getattr(automatic, n)}
        calipers = in_order(
            {name: at for name, at in before.placed().items() if name in own},
            {name: at for name, at in ecg.automatic.placed().items() if name not in own},
        )
        reason = self._correction_reason(reason, ODD_BEAT)
        kept = None if whole else keep_beat(self.study, ecg, left_out)
        fields = self._measured(ecg, calipers) | {"beat": kept}
        action = "Leave a beat out" if beat in left_out else "Put a beat back"
        self._save(fields | {"reason": reason}, action, reason)
        self.catch_up()

    def mark_unmeasurable(self, reason: str) -> None:
        """Its intervals become absent. Corrections are kept, should a caliper be moved again."""
        self._save({"verdict": UNMEASURABLE, "reason": reason, "accepted": None}, _MARK, reason)

    def toggle_flag(self, flag: str) -> None:
        flags = sorted(set(self.read.flags) ^ {flag})
        self._save({"flags": flags or None}, "Flag" if flag in flags else "Remove flag", flag)

    def set_comment(self, text: str) -> None:
        self._save({"comment": text.strip() or None}, "Comment", "")

    def reset(self) -> None:
        """Back to the machine's read. Flags and the comment stay."""
        self._save(dict.fromkeys(_MEASURING), "Reset to automatic", WITHDRAWN)
        self.catch_up()

    def _correction_reason(self, picked: str, default: str = CORRECTION_REASONS[0]) -> str:
        read = self.read
        standing = read.verdict == CORRECTED and read.reason not in (FROM_FILE, ODD_BEAT)
        return picked or (read.reason if standing else "") or default

    def _measured(self, ecg: StoredEcg, calipers: Calipers) -> dict[str, Any]:
        values = amplitudes(ecg.median, calipers, self.study.protocol.measurement)
        values["rr_ms"] = ecg.rr_ms or math.nan
        known = {name: value for name, value in values.items() if math.isfinite(value)}
        placed = calipers.placed()
        return {"verdict": CORRECTED, "calipers": placed, "values": known, "accepted": None}

    def _save(self, changed: dict[str, Any], action: str, reason: str) -> None:
        """An analysis may be committing on its own thread, and must not come between."""
        with self.study.project.undisturbed():
            restore = None
            if self._version() != self._loaded:
                on_record = reviewed_ecg(self.study, self.ecg_id, self.sample)
                measures = "calipers" in changed and "beat" not in changed
                if on_record is None:
                    restore = partial(put_back, self.study, self.ecg, self._rows)
                elif measures and not same_beat(on_record, self.ecg):
                    changed["beat"] = keep_beat(self.study, self.ecg, self.read.left_out)
            action = f"Re-read: {action}" if self.sample else action
            self.study.edit(self._changes(changed), action, reason, alongside=restore)

    def _changes(self, changed: dict[str, Any]) -> list[Change]:
        target = f"{READS}{self.ecg_id}"
        merged = {**read_fields(self.study, self.ecg_id, self.sample), **changed}
        after = {name: merged.get(name) for name in (*_MEASURING, *_NOTES)}
        worked = any(value is not None for value in after.values())
        # A note on a colleague's read does not make it one's own.
        theirs = after["verdict"] and changed.keys() <= set(_NOTES)
        after["reader"] = merged.get("reader") if theirs else self.study.user if worked else None
        if self.sample:
            whole = {name: value for name, value in after.items() if value is not None}
            return [Change(target, reread_field(self.sample, self.study.user), whole or None)]
        return [Change(target, name, value) for name, value in after.items()]


def correct(study: Study, ecg_id: str, calipers: Calipers, reason: str = "") -> None:
    Reading(study, ecg_id).correct(calipers, reason)


def in_order(*positions: Mapping[str, float]) -> Calipers:
    """Calipers from these positions, less each that would cross one named before it."""
    calipers = Calipers()
    for name, at_ms in (item for each in positions for item in each.items()):
        low_ms, high_ms = calipers.limits(name)
        if getattr(calipers, name) is None and low_ms <= at_ms <= high_ms:
            calipers = calipers.moved(name, at_ms)
    return calipers


def _action(before: Calipers, after: Calipers) -> str:
    changed = [name for name in CALIPER_TITLES if getattr(before, name) != getattr(after, name)]
    if len(changed) != 1:
        return "Move calipers"
    name = changed[0]
    had, has = name in before.placed(), name in after.placed()
    return f"{'Move' if had and has else 'Place' if has else 'Remove'} {CALIPER_TITLES[name]}"
