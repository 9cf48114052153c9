"""What a reader does to an ECG."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

from overread.ecg.calipers import CALIPER_TITLES, Calipers
from overread.ecg.errors import ProjectError
from overread.measure.amplitudes import amplitudes
from overread.study.ecgs import ECGS, StoredEcg, load_ecg, put_back, stored_rows
from overread.study.reading.beats import keep_beat, remeasured, same_beat, with_kept_beat
from overread.study.reading.read import (
    ACCEPTED,
    AUTOMATIC,
    CORRECTED,
    UNMEASURABLE,
    Findings,
    KeptMedian,
    Read,
    median_marks,
)
from overread.study.reading.store import READS, read_of, reads_of
from overread.study.study import Study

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


def reviewed_ecg(study: Study, ecg_id: str, sample: str = "") -> StoredEcg | None:
    """Like `load_ecg`, but with the median beat of `read_of`, where that is another."""
    return _as_read(study, ecg_id, read_of(study, ecg_id, sample))


def final_calipers(study: Study, ecg: StoredEcg) -> Calipers:
    """The final read's, or else the machine's. `ecg` is from `reviewed_ecg`."""
    return read_of(study, ecg.ecg_id).calipers or ecg.automatic


def _as_read(study: Study, ecg_id: str, read: Read) -> StoredEcg | None:
    ecg, kept = load_ecg(study, ecg_id), read.preparation.median
    return with_kept_beat(study, ecg, kept) if ecg and kept else ecg


class Reading:
    """One ECG as a reader has it before them. Each method is one audited, undoable step.

    What is saved is what they saw, even if an analysis has since replaced it.
    """

    def __init__(self, study: Study, ecg_id: str, sample: str = "") -> None:
        """With a `sample`, it is this user's re-read, and knows nothing of the first read."""
        self.study, self.ecg_id, self.sample = study, ecg_id, sample
        with study.project.undisturbed():
            self._loaded, self._rows = self._version(), stored_rows(study)
            ecg = _as_read(study, ecg_id, self.read)
        if ecg is None:
            remedy = "Its strip could not be had, or an analysis has replaced it."
            raise ProjectError(f"ECG {ecg_id} has no samples", None, remedy)
        self.ecg = ecg

    def _version(self) -> tuple[int, KeptMedian | None]:
        return self.study.project.table_revision(ECGS), self.read.preparation.median

    def catch_up(self) -> bool:
        """Follow the project. False where the ECG has gone; `ecg` changes only if it differs."""
        if self._version() != self._loaded:
            with self.study.project.undisturbed():
                if (ecg := _as_read(self.study, self.ecg_id, self.read)) is None:
                    return False
                self._loaded, self._rows = self._version(), stored_rows(self.study)
            self.ecg = self.ecg if same_beat(ecg, self.ecg) else ecg
        return True

    @property
    def read(self) -> Read:
        return reads_of(self.study, self.ecg_id).of(self.sample, self.study.user)

    @property
    def calipers(self) -> Calipers:
        return self.read.calipers or self.ecg.automatic

    def accept(self) -> None:
        """Vouch for the calipers on show. An ECG that is marked unmeasurable stays so."""
        read = self.read
        if read.verdict == UNMEASURABLE:
            self._save(read, "Accept", read.reason)
            return
        # Accepting a correction changes no value, but it is a step that the log must show.
        read = replace(self._measured(self.ecg, self.calipers), accepted=True)
        if self.calipers == self.ecg.automatic and not read.left_out:
            read = replace(read, verdict=ACCEPTED, reason="")
        self._save(read, "Accept", read.reason or AGREED, measures=True)

    def correct(self, calipers: Calipers, reason: str = "", action: str = "") -> None:
        """All calipers are logged, moved or not: the reader vouches for the intervals they saw."""
        reason = self._correction_reason(reason)
        action = action or _action(self.calipers, calipers)
        read = replace(self._measured(self.ecg, calipers), reason=reason)
        self._save(read, action, reason, measures=True)

    def give_reason(self, reason: str) -> None:
        """For the correction that is in force."""
        if self.read.verdict == CORRECTED:
            self._save(
                replace(self.read, reason=reason, reader=self.study.user), "Give reason", reason
            )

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
        read = _with_median(self._measured(ecg, calipers), kept)
        action = "Leave a beat out" if beat in left_out else "Put a beat back"
        self._save(replace(read, reason=reason), action, reason)
        self.catch_up()

    def mark_unmeasurable(self, reason: str) -> None:
        """Its intervals become absent. Corrections are kept, should a caliper be moved again."""
        read = replace(self.read, verdict=UNMEASURABLE, reason=reason, accepted=False)
        self._save(replace(read, reader=self.study.user), "Mark unmeasurable", reason)

    def toggle_flag(self, flag: str) -> None:
        findings = self.read.findings
        flags = tuple(sorted(set(findings.flags) ^ {flag}))
        self._note(replace(findings, flags=flags), "Flag" if flag in flags else "Remove flag", flag)

    def set_comment(self, text: str) -> None:
        self._note(replace(self.read.findings, comment=text.strip()), "Comment", "")

    def reset(self) -> None:
        """Back to the machine's read. Flags and the comment stay."""
        read = Read(self.study.user, findings=self.read.findings)
        self._save(read, "Reset to automatic", WITHDRAWN)
        self.catch_up()

    def _correction_reason(self, picked: str, default: str = CORRECTION_REASONS[0]) -> str:
        read = self.read
        standing = read.verdict == CORRECTED and read.reason not in (FROM_FILE, ODD_BEAT)
        return picked or (read.reason if standing else "") or default

    def _measured(self, ecg: StoredEcg, calipers: Calipers) -> Read:
        values = amplitudes(ecg.median, calipers, self.study.protocol.measurement)
        values["rr_ms"] = ecg.rr_ms or math.nan
        known = {name: value for name, value in values.items() if math.isfinite(value)}
        read = replace(self.read, marks=median_marks(calipers), values=known, accepted=False)
        return replace(read, reader=self.study.user, verdict=CORRECTED)

    def _note(self, findings: Findings, action: str, reason: str) -> None:
        """A note on a colleague's read does not make it one's own."""
        read = self.read
        reader = self.study.user if read.verdict == AUTOMATIC else read.reader
        self._save(replace(read, reader=reader, findings=findings), action, reason)

    def _save(self, read: Read, action: str, reason: str, *, measures: bool = False) -> None:
        """`measures` says that its marks are on the median on show."""
        study = self.study
        # An analysis may be committing on its own thread, and must not come between.
        with study.project.undisturbed():
            restore = None
            if self._version() != self._loaded:
                on_record = _as_read(study, self.ecg_id, self.read)
                if on_record is None:
                    restore = partial(put_back, study, self.ecg, self._rows)
                elif measures and not same_beat(on_record, self.ecg):
                    read = _with_median(read, keep_beat(study, self.ecg, read.left_out))
            if read == Read(read.reader):
                read = Read()
            reads = reads_of(study, self.ecg_id).with_read(self.sample, study.user, read)
            changes = READS.changes(study.log, reads, self.ecg_id)
            action = f"Re-read: {action}" if self.sample else action
            study.edit(changes, action, reason, alongside=restore)


def _with_median(read: Read, median: KeptMedian | None) -> Read:
    return replace(read, preparation=replace(read.preparation, median=median))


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
