"""A study's alerts as its user may see them, and the gestures that close and reopen one."""

import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import pandas as pd

from overread.alerts.causes import DOUBTFUL, UNREAD, Cause, kind_of, urgency
from overread.ecg.errors import EditError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.words import counted
from overread.findings.catalogue import FINDINGS
from overread.study.alerts.acknowledgements import (
    ACKNOWLEDGEMENTS,
    Acknowledgement,
    Shown,
    acknowledgements,
    acknowledging,
    withdrawing,
)
from overread.study.alerts.places import Places
from overread.study.alerts.qt_trend import holters_to_look_along, trend_digest
from overread.study.alerts.register import Register, register, save_alerts
from overread.study.ecgs import automatic_version, readable
from overread.study.reading import HIDDEN
from overread.study.recordings import included_recordings
from overread.study.stages import BEAT_METHOD, inputs_version
from overread.study.study import Study

OPEN, ACKNOWLEDGED = "open", "acknowledged"
ALERT_COLUMNS = (
    *("alert_id", "state", "kind", "subject", "when", "alert", "rests_on", "events"),
    *("recording_id", "start_s", "ecg_ids", "acknowledged_by", "acknowledged_utc", "note"),
)
_BEATS_OF_1_0_0 = "3"
_ONE_IS_HIDDEN = "An alert that rests on a baseline is hidden: tell a doctor who is not blinded."
_OF_ECGS = {"": "a read ECG", UNREAD: "an unread ECG", DOUBTFUL: "a doubtful measurement"}
_OF_HOLTERS = {"": "an edited Holter", UNREAD: "an unread Holter", DOUBTFUL: "a doubtful analysis"}
_Item = tuple[Cause, bool, Acknowledgement | None]
"""A cause, whether it is gone, and what acknowledged it."""


class Moment(NamedTuple):
    recording_id: str
    time_s: float
    words: str


@dataclass(frozen=True, eq=False)
class Alert:
    """Like events of one Holter, or of one time point. Its texts are safe for its user to see."""

    alert_id: str
    """It changes with the events, so that nobody can acknowledge what they were not shown."""
    kind: str
    subject: str
    when: str
    """Of the worst event."""
    words: str
    rests_on: str
    ecg_ids: Sequence[str]
    moments: Sequence[Moment]
    """These two are what can be looked at, the worst first."""
    can_be_acknowledged: bool
    shown: Shown = field(repr=False)
    parts: Sequence[Acknowledgement] = field(default=(), repr=False)
    user: str = ""
    time_utc: str = ""
    note: str = ""
    """These four are of its acknowledgement."""

    @property
    def title(self) -> str:
        return kind_of(self.kind).title

    @property
    def state(self) -> str:
        return ACKNOWLEDGED if self.parts else OPEN

    @cached_property
    def order(self) -> tuple[int, bool, bool, float, str, str]:
        worst = (self.shown.found or self.shown.gone)[0]
        doubts = (not self.shown.found, worst.doubt == DOUBTFUL)
        return urgency(self.kind), *doubts, -worst.badness, self.subject, self.alert_id


@dataclass(frozen=True, eq=False)
class Alerts:
    open: list[Alert]
    acknowledged: list[Alert]
    """Each list has the most urgent first."""
    blinded: bool
    has_hidden: bool
    """Whether there are open alerts that would tell this blinded reader too much."""
    remarks: list[str]
    """What has not been looked at, or is not shown, in sentences."""

    @cached_property
    def by_ecg(self) -> dict[str, list[Alert]]:
        """The open ones of each ECG that has any, the most urgent first."""
        found: dict[str, list[Alert]] = {}
        for alert in self.open:
            for ecg_id in alert.ecg_ids:
                found.setdefault(ecg_id, []).append(alert)
        return found


def _worst_first(causes: Iterable[Cause]) -> list[Cause]:
    """ECG ids are opaque, so ECGs that are alike come in an order that tells nothing."""
    return sorted(causes, key=lambda each: (-each.badness, each.ecg_id, each.start_s))


def _said(causes: Sequence[Cause]) -> str:
    worst, count = causes[0], len(causes)
    if count == 1:
        return worst.in_words
    many = counted(count, "ECG" if worst.ecg_id else "event")
    return (
        f"{worst.in_words}, the worst of {many}" if worst.detail else f"{worst.in_words}, in {many}"
    )


def _words(shown: Shown, places: Places) -> str:
    said = [_said(shown.found)] if shown.found else []
    if shown.gone:
        why = places.why_gone(shown.gone[0])
        said.append(f"No longer found{why and f' ({why})'}: {_said(shown.gone)}")
    return ". ".join(said)


def _alert_id(shown: Shown) -> str:
    events = [[(*each[:4], round(each.value, 1)) for each in own] for own in shown]
    return "A" + hashlib.sha256(repr(events).encode()).hexdigest()[:9].upper()


def _alert(places: Places, shown: Shown, parts: Sequence[Acknowledgement]) -> Alert:
    shown, blinded = Shown(*map(_worst_first, shown)), places.blinded
    causes = [*shown.found, *shown.gone]
    worst, visible = causes[0], [each for each in causes if places.exists(each)]
    spans = [] if blinded or worst.ecg_id else visible
    step = parts[0].step if parts else None
    is_note_hidden = blinded and not all(each.by_blinded for each in parts)
    return Alert(
        _alert_id(shown),
        worst.kind,
        "" if blinded else places.subject(worst),
        "" if blinded else places.when(worst),
        _words(shown, places),
        (_OF_ECGS if worst.ecg_id else _OF_HOLTERS).get(worst.doubt, worst.doubt),
        list(dict.fromkeys(each.ecg_id for each in visible if each.ecg_id)),
        [Moment(e.recording_id, e.start_s, f"{places.time(e)}  {e.detail}") for e in spans],
        not parts and not (blinded and not worst.ecg_id),
        shown,
        parts,
        step.user if step else "",
        step.minute_utc if step and not blinded else "",
        HIDDEN if is_note_hidden else step.reason if step else "",
    )


def _gathered(places: Places, items: Iterable[_Item], worded: dict[Hashable, Alert]) -> list[Alert]:
    """Those of one kind, group and step become one alert. `worded` keeps them for the next time."""
    groups: defaultdict[Hashable, list[_Item]] = defaultdict(list)
    for item in items:
        cause, _, part = item
        if not (places.blinded and cause.tells_time):
            step = part and part.step.number
            groups[cause.kind, bool(cause.ecg_id), places.group(cause), step].append(item)
    alerts = []
    for own in map(tuple, groups.values()):
        if (alert := worded.get(own)) is None:
            found = [cause for cause, is_gone, _ in own if not is_gone]
            gone = [cause for cause, is_gone, _ in own if is_gone]
            parts = list(dict.fromkeys(part for *_, part in own if part))
            alert = worded[own] = _alert(places, Shown(found, gone), parts)
        alerts.append(alert)
    return sorted(alerts, key=attrgetter("order"))


def _gaps(study: Study, now: Register) -> Iterator[str]:
    if count := int((included_recordings(study)["ecgs_digest"] == "").sum()):
        yield f"Not analysed, so not looked at: {counted(count, 'recording')}."
    if count := sum(not scan.digest for scan in now.scans.values()):
        yield f"The beats of {counted(count, 'Holter')} could not be read: verify the project."
    if count := sum(not trend_digest(study, key) for key in holters_to_look_along(study)):
        yield f"QTcF has not been measured between the strips of {counted(count, 'Holter')}."
    ecgs = readable(study)
    if len(ecgs) and (ecgs[FINDINGS].fillna("") == "").all():
        yield "The machine has stated no ECG's rhythm, so only their rate and QTcF are watched."
    if (
        now.scans
        and BEAT_METHOD.used(study).number == _BEATS_OF_1_0_0 != BEAT_METHOD.available.number
    ):
        yield "The Holters were analysed by release 1.0.0, which finds no VF, asystole or flutter."


def study_alerts(
    study: Study, progress: Progress = no_progress, *, in_full: bool = False
) -> Alerts:
    """All that are open or acknowledged. It changes nothing, and is not for the GUI thread.

    `in_full` disregards blinding: for a report, which names the treatments anyway.
    """

    def build() -> Alerts:
        now = register(study, progress)
        version = (automatic_version(study), inputs_version(study), ACKNOWLEDGEMENTS.revision(log))
        waiting: list[_Item] = [(each, False, None) for each in now.standing.open]
        waiting += [(each, True, None) for each in now.standing.gone]
        seen = [(*each, part) for part in acknowledgements(study) for each in part.shown.marked()]
        places = Places(study, [cause for cause, _, _ in (*waiting, *seen)], blinded=blinded)
        worded = study.cached("alerts in words", dict[Hashable, Alert], (version, blinded))
        has_hidden = blinded and any(cause.tells_time for cause, _, _ in waiting)
        return Alerts(
            _gathered(places, waiting, worded),
            _gathered(places, seen, worded),
            blinded,
            has_hidden,
            [*[_ONE_IS_HIDDEN] * has_hidden, *_gaps(study, now)],
        )

    log, blinded = study.log, study.blinded and not in_full
    return study.cached("alerts", build, (study.project.revision, blinded))


def alert_table(alerts: Iterable[Alert]) -> pd.DataFrame:
    """A row an alert, in `ALERT_COLUMNS`. `start_s` is that of a Holter's worst event."""
    rows = [
        (
            *(each.alert_id, each.state, each.kind, each.subject, each.when, each.words),
            *(each.rests_on, len(each.shown.found)),
            *(each.moments[0][:2] if each.moments else ("", float("nan"))),
            *(" ".join(each.ecg_ids), each.user, each.time_utc, each.note),
        )
        for each in alerts
    ]
    return pd.DataFrame(rows, columns=ALERT_COLUMNS)


def _required(note: str) -> str:
    if not note.strip():
        raise EditError("a note is needed", remedy="Say what was seen or done. It is audited.")
    return note.strip()


def acknowledge(study: Study, alerts: Sequence[Alert], note: str) -> None:
    """One audited step, for the events as these alerts showed them. `reopen` takes it back."""
    note = _required(note)
    if any(each.parts for each in alerts):
        raise EditError("the alert is acknowledged already")
    if not all(each.can_be_acknowledged for each in alerts):
        cause = "a Holter cannot be seen while blinded, so its alert cannot be acknowledged"
        raise EditError(cause, remedy="Tell a doctor who is not blinded.")
    changes = acknowledging(study, (each.shown for each in alerts))
    study.edit(changes, "Acknowledge alert", note, undoable=False)
    save_alerts(study)


def reopen(study: Study, alerts: Sequence[Alert], note: str) -> None:
    """Withdraw their acknowledgements, in one audited step. Both stay in the audit trail."""
    note = _required(note)
    if not all(each.parts for each in alerts):
        raise EditError("the alert is open already")
    parts = (part for each in alerts for part in each.parts)
    study.edit(withdrawing(parts), "Reopen alert", note, undoable=False)
