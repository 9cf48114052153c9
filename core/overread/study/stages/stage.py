"""A kind of automatic result, and the one way to tell that it is stale."""

import hashlib
import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from overread.ecg.errors import MethodError, OverreadError
from overread.ecg.progress import Progress, no_progress
from overread.ecg.words import counted
from overread.project.transaction import Transaction
from overread.study.protocol import PROTOCOL
from overread.study.recordings import RECORDING_EDITS, RECORDINGS, exclusions_version
from overread.study.stages.methods import METHODS_TABLE, Method, put_methods, require_methods
from overread.study.stages.threads import each_on_a_thread
from overread.study.study import Study

Store = Callable[[Transaction, str], None]
"""Puts a unit in the project, with the digest that it is given."""
Recordings = Collection[str] | None
"""Recording ids; None for all."""


def digest(*inputs: Any) -> str:
    """A short name for plain values: the same for equal ones, in any release."""
    return hashlib.sha256(json.dumps(inputs, sort_keys=True).encode()).hexdigest()[:12]


def inputs_version(study: Study) -> Hashable:
    """Changes with the recordings, their beats and cells, the protocol and the methods."""
    project = study.project
    tables = tuple(map(project.table_revision, (RECORDINGS, METHODS_TABLE)))
    edits = study.log.revision(RECORDING_EDITS.rstrip("/"))
    return tables, edits, PROTOCOL.revision(study.log), exclusions_version(study)


class Stage(ABC):
    """Its results come in *units*, such as a recording or a period, each under a key.

    A unit is stored with the digest of its inputs and methods. It is stale when that differs from
    the digest that it would have today.
    """

    title: str
    """What a run does: `binning`."""
    unit: str
    methods: tuple[Method, ...]
    to_do = ""
    """What an amendment says of the units that it makes stale, with `{}` for their count."""
    runs_with_next = False
    """Whether the next stage's run makes it too, so that each file is opened once."""

    @abstractmethod
    def digests(self, study: Study, recording_ids: Recordings) -> pd.Series:
        """By key, today's digest of each unit of these recordings. Empty where none is wanted."""

    @abstractmethod
    def stored(self, study: Study) -> pd.Series:
        """By key, the digests of the units in the project."""

    @abstractmethod
    def _make(self, study: Study, keys: Sequence[str], progress: Progress) -> list[OverreadError]:
        """Compute and store these units."""

    def forget(  # noqa: B027
        self, study: Study, transaction: Transaction, recording_ids: Sequence[str]
    ) -> None:
        """Drop the results of recordings that are being removed."""

    def tidy(self, study: Study) -> None:  # noqa: B027
        """Drop the units that the protocol no longer has."""

    def share(self, study: Study) -> float:
        """Roughly how long it takes, where the recordings' own analysis is 1: for progress."""
        return 0.0

    def stored_version(self, study: Study) -> Hashable:
        """Changes whenever `stored` may."""
        return study.project.revision

    def wanted(self, study: Study) -> pd.Series:
        """`digests` of all recordings, cached."""
        name = f"wanted {self.title}"
        return study.cached(name, lambda: self.digests(study, None), inputs_version(study))

    def stale(self, study: Study, recording_ids: Recordings = None) -> list[str]:
        """The keys of the units that are missing or out of date. Treat the list as read-only."""

        def among(wanted: pd.Series) -> list[str]:
            stored = self.stored(study).reindex(wanted.index, fill_value="")
            return list(wanted.index[stored != wanted].tolist())

        if recording_ids is not None:
            return among(self.digests(study, recording_ids))
        version = (inputs_version(study), self.stored_version(study))
        return study.cached(f"stale {self.title}", lambda: among(self.wanted(study)), version)

    def made_stale(self, study: Study, amended: Study) -> list[str]:
        """The keys that are stale in `amended`, the study under another protocol, for its sake."""
        keys = pd.Index(self.stale(amended), dtype=str)
        before, after = (self.wanted(each).reindex(keys) for each in (study, amended))
        return list(keys[before != after].tolist())

    def effects(self, study: Study, amended: Study) -> Iterator[str]:
        """What that amendment would do to this stage's results, in sentences."""
        if self.to_do and (keys := self.made_stale(study, amended)):
            yield self.to_do.format(counted(len(keys), self.unit))

    def require_methods(self, study: Study, keys: Sequence[str]) -> None:
        """Raises MethodError unless this release can make these units as the study's were made."""
        work = f"{self.title} ({counted(len(keys), self.unit)})"
        require_methods(study, self.methods_needed(study, keys), work)

    def methods_needed(self, study: Study, keys: Sequence[str]) -> tuple[Method, ...]:
        """To make these units."""
        return self.methods

    def run(
        self, study: Study, progress: Progress = no_progress, recording_ids: Recordings = None
    ) -> list[OverreadError]:
        """Make what is stale, committing as it goes. One unit's error does not stop the rest."""
        if not study.project.unwritable:
            self.tidy(study)
        if not (keys := self.stale(study, recording_ids)):
            return []
        study.project.require_writable()
        try:
            self.require_methods(study, keys)
        except MethodError as error:
            return [error]
        return self._make(study, keys, progress)


class ThreadedStage(Stage):
    """One whose units are computed on threads, and committed one by one."""

    @abstractmethod
    def compute(self, study: Study, key: str, progress: Progress) -> Store:
        """The slow part, which holds no lock. Gives the function that stores its result."""

    def _make(self, study: Study, keys: Sequence[str], progress: Progress) -> list[OverreadError]:
        def work(key: str, report: Progress) -> None:
            if (wanted := self.wanted(study).get(key)) is None:
                return
            try:
                store = self.compute(study, key, giving_way(study, report))
            except KeyError:
                if key in self.wanted(study):
                    raise
                return  # An amendment or a removal took the unit away meanwhile.
            with study.project.transaction() as transaction:
                # Its inputs may have been edited, or its recording removed, meanwhile.
                if self.wanted(study).get(key) == wanted:
                    put_methods(study, transaction, self.methods_needed(study, [key]))
                    store(transaction, wanted)

        return each_on_a_thread(keys, work, progress, self.title[0].upper() + self.title[1:])


def by_key(digests: Mapping[str, str]) -> pd.Series:
    """As `Stage.digests` and `Stage.stored` give them."""
    return pd.Series(list(digests.values()), pd.Index(list(digests), dtype=str), dtype=str)


def giving_way(study: Study, progress: Progress) -> Progress:
    """Work that reports through this sleeps through a reader's gestures."""

    def report(share: float, doing: str) -> None:
        study.project.turns.give_way()
        progress(share, doing)

    return report
