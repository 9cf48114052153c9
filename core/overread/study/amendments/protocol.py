"""Changes to the protocol of a study that has results: each needs a reason, and has a cost."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.words import counted
from overread.study.ecgs import automatic_table, stored_rows
from overread.study.holter import analysed_holters
from overread.study.pipeline import MEASUREMENT, STAGES, reads_at_risk, replacing_warning
from overread.study.protocol import PROTOCOL, Protocol, protocol_changes
from overread.study.recordings import IMPORTS
from overread.study.results import INTERVAL_TABLE, KEPT_TABLES, kept_file_name
from overread.study.stages import METHOD_UPDATES, unavailable
from overread.study.study import Study

_NEEDS_NEW_METHODS = (
    "This release no longer has the study's methods for that work, so it will wait until the "
    "whole study is moved to newer methods."
)


@dataclass(frozen=True)
class Amendment:
    """What a change of the protocol would do, in sentences."""

    changes: list[str]
    effects: list[str]
    reads_at_risk: int
    needs_analysis: bool


def has_results(study: Study) -> bool:
    """Whether it has beats, ECGs or a table of intervals: then an amendment needs a reason."""
    measured = len(stored_rows(study)) or len(analysed_holters(study))
    return bool(measured or kept_file_name(study, INTERVAL_TABLE))


def amend(study: Study, protocol: Protocol, reason: str = "") -> None:
    """One audited step. Before there are results, it needs no reason."""
    if protocol != study.protocol and not reason.strip() and has_results(study):
        raise SettingsError("the study has results, so a change of its protocol needs a reason")
    study.set_protocol(protocol, reason.strip())


def foresee(study: Study, protocol: Protocol, progress: Progress = no_progress) -> Amendment:
    """Changes nothing. It is slow where reads are at stake, since it chooses their strips anew."""
    amended = study.under(protocol)
    effects = [sentence for stage in STAGES for sentence in stage.effects(study, amended)]
    effects += _other_effects(study, amended)
    needs_analysis = bool(MEASUREMENT.made_stale(study, amended))
    at_risk = len(reads_at_risk(amended, progress=progress)) if needs_analysis else 0
    effects += [replacing_warning(at_risk)] if at_risk else []
    stale = ((stage, stage.made_stale(study, amended)) for stage in STAGES)
    needed = [each for stage, keys in stale if keys for each in stage.methods_needed(amended, keys)]
    effects += [_NEEDS_NEW_METHODS] if unavailable(study, needed) else []
    changes = protocol_changes(study.protocol, protocol)
    return Amendment(
        changes, effects or ["No result becomes out of date."], at_risk, needs_analysis
    )


def _other_effects(study: Study, amended: Study) -> Iterator[str]:
    old, new = study.protocol, amended.protocol
    if old.quality != new.quality:
        was, now = (automatic_table(each)["bucket"] for each in (study, amended))
        was = was.reindex(now.index)
        sent = (now != new.quality.buckets[0]).sum() - (was != old.quality.buckets[0]).sum()
        yield (
            f"Another bucket for {counted(int((was != now).sum()), 'ECG')}: "
            f"{abs(sent):,} {'fewer' if sent < 0 else 'more'} go to a reader."
        )
    if old.trial != new.trial:
        yield "The statistics are calculated anew, and earlier reports no longer match them."


def amendment_table(study: Study) -> pd.DataFrame:
    """A row for each change of protocol or methods since the study first had data, oldest first."""
    log = study.log
    first_import = IMPORTS.history(log, IMPORTS.keys(log, ever=True)[:1])
    since = min(
        (e.step.number for e in (*first_import, *KEPT_TABLES.history(log))), default=len(log)
    )
    changed = [(each.step, PROTOCOL.words(each)) for each in PROTOCOL.history(log)]
    for update in METHOD_UPDATES.history(log):
        changed.append((update.step, [f"Methods, {line}" for line in METHOD_UPDATES.words(update)]))
    rows = [
        (step.number, step.minute_utc, step.user, "; ".join(lines), step.reason)
        for step, lines in changed
        if lines and step.number > since
    ]
    return pd.DataFrame(sorted(rows), columns=["step", "time_utc", "user", "changes", "reason"])
