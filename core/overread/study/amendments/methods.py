"""Move a study to this release's methods: all of it, or none.

The work is done in a copy beside the project. One rename then puts the copy in its place, so a
kill at any moment leaves a study that has one set of methods.
"""

import json
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from overread.ecg.errors import OverreadError, ProjectError, SettingsError
from overread.ecg.progress import Progress, no_progress, part
from overread.project.audit import About, Change
from overread.project.journal import journal_path
from overread.study.alerts import keep_alerts
from overread.study.amendments.kept_reads import (
    picks_to_keep,
    remarks_on_reads,
    template_reads_to_keep,
)
from overread.study.amendments.shifts import interval_shifts
from overread.study.pipeline import MEASUREMENT, STAGES, STRIPS, analyse, read_strips
from overread.study.recordings import linked_path, recording_table
from overread.study.stages import (
    METHOD_UPDATES,
    Method,
    MethodUpdate,
    Stage,
    put_methods,
    recorded_methods,
    unavailable,
)
from overread.study.strips import patch_changes
from overread.study.study import Study

METHOD_TITLES = {
    "method": "Method",
    "study": "This study",
    "release": "This release",
    "differs": "",
}
_ACTION = "Move to newer methods"
_FROZEN = "is being moved to newer methods"
_ALL_TOGETHER = "The study keeps its methods, since all of its recordings move together."


def all_methods() -> list[Method]:
    """Those of every stage, each once."""
    return list(dict.fromkeys(method for stage in STAGES for method in stage.methods))


def method_table(study: Study) -> pd.DataFrame:
    """A row a method: its title, the study's version, this release's, and if they differ."""
    recorded, lacking = recorded_methods(study), unavailable(study, all_methods())
    rows = [
        (
            each.title,
            str(recorded.get(each.name, "not used yet")),
            str(each.available),
            "differs" if each in lacking else "",
        )
        for each in all_methods()
    ]
    return pd.DataFrame(rows, columns=list(METHOD_TITLES))


def newer_methods(study: Study) -> list[str]:
    """A line for each that this release has in another version, such as `AF episodes: 1 → 2`."""
    lacking = unavailable(study, all_methods())
    return [f"{each.title}: {each.used(study)} → {each.available}" for each in lacking]


class MethodMove:
    """A move that is worked out, and waits for `apply` or `discard`. Till then nothing is saved."""

    def __init__(self, study: Study, reason: str, progress: Progress = no_progress) -> None:
        """As slow as analysing the whole study. Raises where any recording cannot follow."""
        project = study.project
        project.require_writable()
        if not reason.strip():
            raise SettingsError("moving a study to newer methods needs a reason", project.path)
        self.methods = newer_methods(study)
        if not self.methods:
            raise SettingsError("has this release's methods already", project.path)
        self._study, self._path = study, project.path.with_name(f"{project.path.name}-new")
        self._about = About(study.user, _ACTION, reason.strip(), study.log.last_step + 1)
        project.freeze(_FROZEN)
        try:
            with self._copy() as copy:
                self.remarks = self._analyse(copy, progress)
                self.shifts = interval_shifts(study, copy)
                """See `interval_shifts`."""
                rows = json.loads(self.shifts.to_json(orient="records"))
                update = MethodUpdate(self.methods, rows, self.remarks)
                self._record(copy, METHOD_UPDATES.changes(copy.log, update))
        except BaseException:
            self.discard()
            raise

    def apply(self) -> None:
        """Closes the study: open it again."""
        try:
            self._study.project.replace_with(self._path)
        finally:
            self.discard()

    def discard(self) -> None:
        self._remove_copy()
        self._study.project.freeze("")

    def _remove_copy(self) -> None:
        for path in (self._path, journal_path(self._path)):
            with suppress(OSError):
                path.unlink()

    def _copy(self) -> Study:
        self._remove_copy()  # Of a move that was killed.
        try:
            self._study.project.copy_to(self._path)
        except OSError as error:
            cause = f"cannot be copied: {error.strerror}"
            remedy = "The move needs room for a second copy in the same folder."
            raise ProjectError(cause, self._study.project.path, remedy) from None
        return Study(self._path)

    def _record(self, copy: Study, changes: list[Change]) -> None:
        with copy.project.transaction() as transaction:
            transaction.record(changes, self._about)

    def _analyse(self, copy: Study, progress: Progress) -> list[str]:
        """Gives what there is to say of the reads, in sentences."""
        study = self._study
        keep_alerts(copy)
        with copy.project.transaction() as transaction:
            put_methods(copy, transaction, unavailable(copy, all_methods()))
            transaction.record(
                METHOD_UPDATES.changes(copy.log, MethodUpdate(self.methods)), self._about
            )
        read = read_strips(study, STRIPS.wanted(study).index)
        errors = analyse(copy, part(progress, 0, 0.7), [MEASUREMENT])
        self._require_whole(copy, errors, [MEASUREMENT])
        picks = picks_to_keep(copy, read)
        self._record(
            copy, [change for key in picks for change in patch_changes(copy, key, picks[key])]
        )
        errors = analyse(copy, part(progress, 0.7, 1))
        self._require_whole(copy, errors, STAGES)
        self._record(copy, template_reads_to_keep(study, copy))
        pinned = sum(len(starts_s) for each in picks.values() for starts_s in each.picks_s.values())
        return remarks_on_reads(study, copy, read, pinned)

    def _require_whole(
        self, copy: Study, errors: list[OverreadError], stages: Sequence[Stage]
    ) -> None:
        """A unit that never had a result may go on failing. Any other would keep its old method."""
        for stage in stages:
            stored = stage.stored(self._study).reindex(stage.stale(copy), fill_value="")
            if len(left := stored.index[stored != ""]):
                links = recording_table(self._study)["file"].filter(left)
                files = {linked_path(link, self._path) for link in links}
                own = [each for each in errors if each.path in files]
                unfinished = OverreadError(
                    f"{stage.title} did not finish", self._study.project.path
                )
                error, *_ = *own, *errors, unfinished
                raise ProjectError(
                    error.cause, error.path, f"{error.remedy} {_ALL_TOGETHER}".strip()
                )
