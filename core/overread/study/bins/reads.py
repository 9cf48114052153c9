"""A reader's work on RR-bin templates, laid over the automatic calipers."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass

import pandas as pd

from overread.ecg.calipers import CALIPER_NAMES, Calipers
from overread.project.audit import Fields
from overread.project.file import Project
from overread.study.bins.store import RUNS, run_of
from overread.study.ecgs import calipers_of
from overread.study.events import Overlay, Place
from overread.study.reading import AUTOMATIC, CORRECTED
from overread.study.study import Study

TEMPLATE_REJECTED, READ_AGAIN = "rejected", "read again"
"""A template's statuses, beside automatic and corrected."""
READ_APPLIES = (CORRECTED, TEMPLATE_REJECTED)
"""The statuses of a template whose read is in force."""
SAME_CALIPER_MS = 1.5
SAME_BEATS_SHARE = 0.1
"""Within both, a template that was made again is still the one that the reader saw."""


@dataclass(frozen=True)
class SeenTemplate:
    """What a template was like when it was read."""

    beats: int
    calipers: Mapping[str, float]
    """The automatic ones, in ms."""

    @classmethod
    def of(cls, row: pd.Series) -> "SeenTemplate":
        return cls(int(row["beats"]), calipers_of(row, "automatic_").placed())

    def is_like(self, now: "SeenTemplate") -> bool:
        if self.calipers.keys() != now.calipers.keys():
            return False
        moves_ms = [abs(at_ms - now.calipers[name]) for name, at_ms in self.calipers.items()]
        same_beats = abs(now.beats - self.beats) <= SAME_BEATS_SHARE * self.beats
        return same_beats and max(moves_ms, default=0) <= SAME_CALIPER_MS


@dataclass(frozen=True)
class TemplateRead:
    """`TemplateRead()` is no read."""

    seen: SeenTemplate | None = None
    calipers: Calipers | None = None
    rejected: bool = False


class _TemplateReads(Overlay[TemplateRead]):
    """By template id."""

    target = "bin/"
    is_a_readers = True

    def decode(self, fields: Fields) -> TemplateRead:
        return TemplateRead(
            SeenTemplate(**fields["template"]) if "template" in fields else None,
            Calipers(**fields["calipers"]) if "calipers" in fields else None,
            fields.get("rejected", False),
        )

    def encode(self, value: TemplateRead) -> Fields:
        return {
            "calipers": value.calipers and value.calipers.placed(),
            "rejected": value.rejected or None,
            "template": value.seen and asdict(value.seen),
        }

    def place(self, project: Project, key: str) -> Place:
        runs = project.table(RUNS).reindex(columns=["run_id", "recording_id"])
        return Place(next(iter(runs["recording_id"][runs["run_id"] == run_of(key)]), ""))


TEMPLATE_READS = _TemplateReads()


def _write(study: Study, row: pd.Series, read: TemplateRead, action: str, reason: str) -> None:
    study.edit(TEMPLATE_READS.changes(study.log, read, row["template_id"]), action, reason)


def correct_template(study: Study, row: pd.Series, calipers: Calipers, reason: str = "") -> None:
    """One audited step. `row` is the template's, from `template_table`."""
    _write(study, row, TemplateRead(SeenTemplate.of(row), calipers), "Correct template", reason)


def reject_template(study: Study, row: pd.Series, reason: str) -> None:
    """As `correct_template`. The template then has no intervals."""
    _write(study, row, TemplateRead(SeenTemplate.of(row), rejected=True), "Reject template", reason)


def reset_template(study: Study, row: pd.Series) -> None:
    """Withdraw the read of a row of `template_table`."""
    _write(study, row, TemplateRead(), "Reset template to automatic", "")


def earlier_calipers(study: Study, template_id: str) -> Calipers | None:
    """The reader's, whether or not they still apply."""
    return TEMPLATE_READS.of(study.log, template_id).calipers


def with_reads(study: Study, templates: pd.DataFrame) -> pd.DataFrame:
    """A read of a template that has since changed is not applied: its status asks for another."""
    automatic = {f"automatic_{name}": templates[name] for name in CALIPER_NAMES}
    table = templates.assign(**automatic, status=AUTOMATIC)
    reads = TEMPLATE_READS.all(study.log)
    for key in table.index[table["template_id"].isin(list(reads))]:
        read = reads[table.at[key, "template_id"]]
        if not (read.seen and read.seen.is_like(SeenTemplate.of(table.loc[key]))):
            table.at[key, "status"] = READ_AGAIN
            continue
        table.at[key, "status"] = TEMPLATE_REJECTED if read.rejected else CORRECTED
        placed = (read.calipers or Calipers()).placed()
        for name in CALIPER_NAMES:
            table.at[key, name] = placed.get(name, float("nan"))
    return table


def reads_not_applied(study: Study, table: pd.DataFrame, excluded_runs: Collection[str]) -> int:
    """Those whose template has changed, or is gone."""
    applied = table["template_id"][table["status"].isin(READ_APPLIES)]
    lost = set(TEMPLATE_READS.keys(study.log)) - set(applied)
    return sum(run_of(template_id) not in excluded_runs for template_id in lost)
