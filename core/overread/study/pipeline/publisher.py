"""Store an analysis's outcomes without holding up a reader.

Samples go to the file at once, in short commits, under no key. Rows follow in batches. A batch is
worked out under no lock, and its commit gives way to any gesture.
"""

import math
import time
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from overread.ecg.beats import Beats
from overread.project.transaction import Changes, Transaction
from overread.project.turns import Interrupted
from overread.study.ecgs import ECGS, CodedEcg, readable, stored_rows
from overread.study.holter import LABELLING_METHODS, put_beats
from overread.study.pipeline.ecg_rows import StagedEcg, put_ecgs
from overread.study.pipeline.tasks import Inputs, Outcome
from overread.study.reading import KEEPING_ECGS, read_columns
from overread.study.recordings import RECORDINGS, recording_table
from overread.study.stages import Method, put_methods
from overread.study.study import Study

PUBLISH_EVERY_S = 1.5
_BRIEF_BATCH_S = 0.3
"""A batch costs more as the project grows. Longer ones are rarer, which keeps the run linear."""
_RARER_UNSEEN = 4
"""With no window, a batch only limits what a crash would lose."""
_BYTES_A_COMMIT, _BYTES_BESIDE_A_READER = 8_000_000, 400_000
_READING_S = 60.0
"""A reader counts as at work for this long after a gesture."""
_LULL_S, _LULL_PER_ROW_S = 0.3, 1e-4
"""A batch waits until the reader has been still for this long: its work grows with the table."""
_PATIENCE = 10
"""But for no more than this many times as long."""
_MOST_INTERRUPTIONS = 5


class Publisher:
    def __init__(
        self, study: Study, methods: Sequence[Method], prepare: Callable[[Study], object]
    ) -> None:
        """`prepare` works out, on the study as it is about to be, what the window will need."""
        self._study, self._project = study, study.project
        self._methods, self._prepare = methods, prepare
        self._unstaged: list[tuple[str, CodedEcg]] = []
        self._unstaged_bytes = 0
        self._outcomes: list[Outcome] = []
        self._staged: dict[str, list[StagedEcg]] = {}
        self._due_at = self._next_due(0)

    def add(self, outcome: Outcome) -> None:
        key = outcome.recording_id
        if outcome.new_beats is not None:
            self._commit(partial(self._put_beats, key, outcome.new_beats, outcome.inputs))
        self._outcomes.append(replace(outcome, new_beats=None, ecgs=()))
        self._unstaged += [(key, ecg) for ecg in outcome.ecgs]
        self._unstaged_bytes += sum(map(_bytes, outcome.ecgs))
        while self._unstaged_bytes >= self._bytes_a_commit:
            self._stage_some()

    def publish_if_due(self) -> None:
        late_s = time.monotonic() - self._due_at
        lull_s = _LULL_S + _LULL_PER_ROW_S * len(self._project.table(ECGS))
        is_quiet = self._project.turns.idle_s >= lull_s
        if self._outcomes and late_s > 0 and (is_quiet or late_s > _PATIENCE * lull_s):
            began = time.monotonic()
            self._publish()
            self._due_at = self._next_due(time.monotonic() - began)

    def finish(self) -> None:
        if self._outcomes:
            self._publish()

    @property
    def _is_watched(self) -> bool:
        return math.isfinite(self._project.turns.idle_s)

    def _next_due(self, last_batch_s: float) -> float:
        interval_s = PUBLISH_EVERY_S * max(last_batch_s / _BRIEF_BATCH_S, 1)
        return time.monotonic() + interval_s * (1 if self._is_watched else _RARER_UNSEEN)

    @property
    def _bytes_a_commit(self) -> int:
        is_alone = self._project.turns.idle_s > _READING_S
        return _BYTES_A_COMMIT if is_alone else _BYTES_BESIDE_A_READER

    def _stage_some(self) -> None:
        sizes = np.cumsum([_bytes(ecg) for _, ecg in self._unstaged])
        count = max(int(np.searchsorted(sizes, self._bytes_a_commit, "right")), 1)
        for tries_left in range(_MOST_INTERRUPTIONS, -1, -1):
            try:
                with self._project.transaction(yielding=tries_left > 0) as change:
                    staged = [(key, _staged(change, ecg)) for key, ecg in self._unstaged[:count]]
            except Interrupted:
                continue
            break
        for key, ecg in staged:
            self._staged.setdefault(key, []).append(ecg)
        del self._unstaged[:count]
        self._unstaged_bytes -= int(sizes[count - 1])

    def _publish(self) -> None:
        while self._unstaged:
            self._stage_some()
        try:
            self._commit(self._put_outcomes)
        finally:
            ecgs = (ecg for own in self._staged.values() for ecg in own)
            self._project.release_signals(each for ecg in ecgs for each in ecg.extents.values())
            self._outcomes, self._staged = [], {}

    def _commit(self, work_out: Callable[[Changes], Collection[str]]) -> None:
        """`work_out` gives the ECGs that nobody may have worked on since, or it is done again."""
        study, log = self._study, self._study.log
        for _ in range(_MOST_INTERRUPTIONS):
            entries, changes = len(log), Changes(self._project, self._project.turns.give_way)
            at_stake = work_out(changes)
            changes.index_signals()
            if self._is_watched:
                self._get_ready(study.after(changes))
            try:
                with self._project.transaction(yielding=True) as transaction:
                    for kind in KEEPING_ECGS:
                        if any(key in at_stake for key in kind.changed_since(log, entries)):
                            raise Interrupted
                    transaction.include(changes)
            except Interrupted:
                continue
            return
        with self._project.transaction() as transaction:
            work_out(transaction)

    def _get_ready(self, foreseen: Study) -> None:
        for table in (stored_rows, read_columns, readable, self._prepare):
            self._project.turns.give_way()
            # Another thread's commit can come between, which the commit that follows will notice.
            with suppress(LookupError, ValueError):
                table(foreseen)

    def _recordings(self, changes: Changes) -> pd.DataFrame:
        changes.depend_on(RECORDINGS)
        return recording_table(self._study).copy()

    def _put_beats(self, key: str, beats: Beats, inputs: Inputs, changes: Changes) -> list[str]:
        table = self._recordings(changes)
        if key in table.index:
            put_beats(changes, key, beats)
            table.at[key, "beats_digest"] = inputs.beats_digest
            changes.put_table(RECORDINGS, table)
            put_methods(self._study, changes, LABELLING_METHODS)
        return []

    def _put_outcomes(self, changes: Changes) -> set[str]:
        table = self._recordings(changes)
        # A recording may have been removed while it was being analysed.
        outcomes = {o.recording_id: o for o in self._outcomes if o.recording_id in table.index}
        done = {key: each.inputs for key, each in outcomes.items() if not each.error}
        causes = [each.error.cause if each.error else "" for each in outcomes.values()]
        table.loc[list(outcomes), "error"] = causes
        table.loc[list(done), "strips_digest"] = [each.strips_digest for each in done.values()]
        table.loc[list(done), "ecgs_digest"] = [each.ecgs_digest for each in done.values()]
        if not table.equals(recording_table(self._study)):
            changes.put_table(RECORDINGS, table)
        if not done:
            return set()
        put_methods(self._study, changes, self._methods)
        found = {key: self._staged.get(key, []) for key in done}
        return put_ecgs(self._study, changes, found, {key: done[key].step for key in done})


def _bytes(ecg: CodedEcg) -> int:
    return sum(len(signal.data) for signal in ecg.signals.values())


def _staged(transaction: Transaction, ecg: CodedEcg) -> StagedEcg:
    extents = {
        name: transaction.put_samples(f"{ecg.ecg_id}/{name}", signal)
        for name, signal in ecg.signals.items()
    }
    return StagedEcg(ecg.ecg_id, ecg.row, extents)
