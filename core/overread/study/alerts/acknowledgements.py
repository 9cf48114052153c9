"""Acknowledgements in the audit log. Each holds the causes as they were shown."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from overread.alerts.causes import Cause
from overread.project.audit import Change, Fields
from overread.study.events import Overlay, Step
from overread.study.study import Study

_CAUSES_A_FIELD = 100
"""So that no entry is too long for a cell of the audit trail's XLSX."""


class Shown(NamedTuple):
    found: Sequence[Cause]
    gone: Sequence[Cause]

    def marked(self) -> list[tuple[Cause, bool]]:
        """Each cause, and whether it is gone."""
        return [*((each, False) for each in self.found), *((each, True) for each in self.gone)]


class _Part(NamedTuple):
    shown: Shown
    by_blinded: bool
    """Then its note can give nothing away."""


class _Acknowledgements(Overlay[Mapping[str, _Part]]):
    """By ECG, or by Holter for its spans. A field's name is `STEP.PART`; the note is the reason."""

    target = "alert/"

    def decode(self, fields: Fields) -> Mapping[str, _Part]:
        return {
            name: _Part(Shown(_causes(own["found"]), _causes(own["gone"])), own["by_blinded"])
            for name, own in fields.items()
        }

    def encode(self, value: Mapping[str, _Part]) -> Fields:
        return {
            name: {
                "found": [each._asdict() for each in shown.found],
                "gone": [each._asdict() for each in shown.gone],
                "by_blinded": by_blinded,
            }
            for name, (shown, by_blinded) in value.items()
        }


def _causes(plain: Iterable[Fields]) -> list[Cause]:
    return [Cause(**{name: each[name] for name in Cause._fields if name in each}) for each in plain]


ACKNOWLEDGEMENTS = _Acknowledgements()


@dataclass(frozen=True, eq=False)
class Acknowledgement:
    """One field of the log, with the step that wrote it."""

    key: str
    field: str
    shown: Shown
    by_blinded: bool
    step: Step


def acknowledgements(study: Study) -> list[Acknowledgement]:
    """Those in force, oldest first."""

    def build() -> list[Acknowledgement]:
        in_force = ACKNOWLEDGEMENTS.all(log)
        return [
            Acknowledgement(event.key, field, *in_force[event.key][field], event.step)
            for event in ACKNOWLEDGEMENTS.history(log, in_force)
            for field in event.fields
            if field in in_force[event.key]
        ]

    log = study.log
    return study.cached("acknowledgements", build, ACKNOWLEDGEMENTS.revision(log))


def acknowledging(study: Study, shown: Iterable[Shown]) -> list[Change]:
    """For `Study.edit`. No field holds causes of two alerts, so that each can be reopened alone."""
    added: defaultdict[str, dict[str, _Part]] = defaultdict(dict)
    for alert in shown:
        by_key: defaultdict[str, list[tuple[Cause, bool]]] = defaultdict(list)
        for cause, is_gone in alert.marked():
            by_key[cause.key].append((cause, is_gone))
        for key, own in by_key.items():
            for first in range(0, len(own), _CAUSES_A_FIELD):
                part = own[first : first + _CAUSES_A_FIELD]
                name = f"{study.log.last_step + 1}.{len(added[key]) + 1}"
                found = [cause for cause, is_gone in part if not is_gone]
                gone = [cause for cause, is_gone in part if is_gone]
                added[key][name] = _Part(Shown(found, gone), study.blinded)
    return [
        Change(ACKNOWLEDGEMENTS.target + key, name, value)
        for key, own in added.items()
        for name, value in ACKNOWLEDGEMENTS.encode(own).items()
    ]


def withdrawing(parts: Iterable[Acknowledgement]) -> list[Change]:
    """For `Study.edit`."""
    return [Change(ACKNOWLEDGEMENTS.target + each.key, each.field, None) for each in parts]
