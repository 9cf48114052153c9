"""The methods that make results, and those that made a study's.

A study keeps to the methods that it began with. Its results stay current under any later release,
and new ones are made only by the very same methods, until a person moves the study on.
"""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cache
from importlib.resources import files
from types import ModuleType
from typing import Any, NamedTuple

import pandas as pd

from overread.atrial import episodes
from overread.beats import analysis as beat_analysis
from overread.ecg.errors import MethodError
from overread.extract import strips
from overread.findings import machine
from overread.measure import measurement
from overread.project.audit import Fields
from overread.project.transaction import Changes
from overread.quality import metrics
from overread.study.events import Event, Overlay
from overread.study.recordings import RECORDINGS, recording_table
from overread.study.study import Study

METHODS_TABLE = "methods"


class Version(NamedTuple):
    number: str
    weights: str = ""
    """The SHA-256 of its files of weights, cut to 16 digits; empty for a method that has none."""

    def __str__(self) -> str:
        if self == _NONE:
            return "none"
        return f"{self.number}, weights {self.weights[:8]}" if self.weights else self.number


_NONE = Version("")
"""Of a method that did not exist yet."""
_OF_RELEASE_1_0_0 = {
    "beats": Version("3", "1c5bce04523a83ad"),
    "af": Version("1", "3a3752f44d3607ea"),
    "strips": Version("3"),
    "measurement": Version("4", "c733a89e75f017a1"),
    "metrics": Version("2"),
    "findings": _NONE,
    "bins": Version("1"),
    "apcs": Version("1"),
}
"""It recorded none in its projects."""


@cache
def _weights_hash(names: tuple[str, ...]) -> str:
    weights = b"".join((files("overread_resources") / name).read_bytes() for name in names)
    return hashlib.sha256(weights).hexdigest()[:16] if names else ""


@dataclass(frozen=True)
class Method:
    """One way of making results, as a module of analysis and the weights that it uses."""

    name: str
    """As projects record it."""
    title: str
    code: ModuleType
    """Its `VERSION` is raised whenever the same inputs would give another result. Its
    `WEIGHTS`, if it has any, names their files."""

    @property
    def available(self) -> Version:
        """This release's."""
        return Version(self.code.VERSION, _weights_hash(getattr(self.code, "WEIGHTS", ())))

    def used(self, study: Study) -> Version:
        """The one that made the study's results; this release's, where it has made none."""
        return recorded_methods(study).get(self.name) or self.available

    def tag(self, study: Study) -> str:
        """What stands for it in a digest. Those of 1.0.0 held the number alone."""
        used = self.used(study)
        is_first = used == _OF_RELEASE_1_0_0.get(self.name)
        return used.number if is_first else f"{used.number}+{used.weights}"


BEAT_METHOD = Method("beats", "Beat detection and labels", beat_analysis)
AF_METHOD = Method("af", "AF episodes", episodes)
STRIP_METHOD = Method("strips", "Choice of strips", strips)
CALIPER_METHOD = Method("measurement", "Median beats and calipers", measurement)
METRIC_METHOD = Method("metrics", "Quality metrics and risk", metrics)
FINDING_METHOD = Method("findings", "Findings", machine)


def method_tags(study: Study, methods: Iterable[Method]) -> list[str]:
    """Each one's `Method.tag`, for a digest. One that the study's release lacked has none."""
    return [method.tag(study) for method in methods if method.used(study) != _NONE]


def recorded_methods(study: Study) -> Mapping[str, Version]:
    """By name. Empty until the study has results."""

    def build() -> Mapping[str, Version]:
        table = study.project.table(METHODS_TABLE)
        if len(table):
            return {row.name: Version(row.version, row.weights) for row in table.itertuples()}
        digests = recording_table(study)[["beats_digest", "ecgs_digest"]]
        return _OF_RELEASE_1_0_0 if (digests != "").any(axis=None) else {}

    revisions = tuple(map(study.project.table_revision, (METHODS_TABLE, RECORDINGS)))
    return study.cached("methods", build, revisions)


def put_methods(study: Study, changes: Changes, methods: Iterable[Method]) -> None:
    """Record this release's versions of these, beside the others that the study has."""
    versions = {**recorded_methods(study), **{each.name: each.available for each in methods}}
    if versions != recorded_methods(study) or not len(study.project.table(METHODS_TABLE)):
        rows = [(name, *version) for name, version in versions.items()]
        changes.put_table(METHODS_TABLE, pd.DataFrame(rows, columns=["name", "version", "weights"]))


def unavailable(study: Study, methods: Iterable[Method]) -> list[Method]:
    """Those of which the study uses another version than this release has."""
    return [each for each in dict.fromkeys(methods) if each.used(study) != each.available]


def require_methods(study: Study, methods: Iterable[Method], work: str) -> None:
    """Raises MethodError rather than mix methods. `work` is such as `trying strips`."""
    if lacking := unavailable(study, methods):
        named = " and ".join(f"“{each.title}”" for each in lacking)
        raise MethodError(
            f"{work} needs the version of {named} that made this study's results, and this release "
            "no longer has it. Methods are never mixed, so nothing was calculated",
            study.project.path,
            "Move the study to this release's methods, with File > Methods or `overread methods`.",
        )


@dataclass(frozen=True)
class MethodUpdate:
    """A study's last move to newer methods."""

    methods: Sequence[str] = ()
    """A line for each, such as `Choice of strips: 3 → 4`."""
    shifts: Sequence[Mapping[str, Any]] = ()
    """The rows of its table of shifts."""
    remarks: Sequence[str] = ()


class _MethodUpdates(Overlay[MethodUpdate]):
    target = "methods"

    def decode(self, fields: Fields) -> MethodUpdate:
        return MethodUpdate(**fields.get("moved", {}))

    def encode(self, value: MethodUpdate) -> Fields:
        return {"moved": asdict(value) if value.methods else None}

    def words(self, event: Event[MethodUpdate]) -> list[str]:
        return list(event.after.methods)


METHOD_UPDATES = _MethodUpdates()
