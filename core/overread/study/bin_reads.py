"""A reader's work on RR-bin templates, laid over the automatic calipers."""

from collections.abc import Collection, Mapping
from typing import Any

import pandas as pd

from overread.ecg.calipers import CALIPER_NAMES, Calipers
from overread.project.audit import Change
from overread.study.study import Study

READS = "bin/"
AUTOMATIC, CORRECTED, REJECTED, OUTDATED = "automatic", "corrected", "rejected", "read again"
SAME_CALIPER_MS = 1.5
SAME_BEATS_SHARE = 0.1
"""Within both, a template that was made again is still the one that the reader saw."""


def calipers_of(row: Any, prefix: str = "") -> Calipers:
    at = {name: row[f"{prefix}{name}"] for name in CALIPER_NAMES}
    return Calipers(**{name: float(value) for name, value in at.items() if pd.notna(value)})


def _seen(row: Any) -> dict[str, Any]:
    return {"beats": int(row["beats"]), "calipers": calipers_of(row, "automatic_").placed()}


def _still_holds(seen: Mapping[str, Any], row: Any) -> bool:
    then, now = seen["calipers"], _seen(row)["calipers"]
    return (
        then.keys() == now.keys()
        and all(abs(then[name] - now[name]) <= SAME_CALIPER_MS for name in now)
        and abs(row["beats"] - seen["beats"]) <= SAME_BEATS_SHARE * seen["beats"]
    )


def _write(study: Study, row: Any, action: str, reason: str, **fields: Any) -> None:
    target = f"{READS}{row['template_id']}"
    fields = {
        "calipers": None,
        "rejected": None,
        "template": _seen(row) if fields else None,
    } | fields
    study.edit([Change(target, name, value) for name, value in fields.items()], action, reason)


def correct_template(study: Study, row: Any, calipers: Calipers, reason: str = "") -> None:
    """`row` is the template's, from `template_table`."""
    _write(study, row, "Correct template", reason, calipers=calipers.placed())


def reject_template(study: Study, row: Any, reason: str) -> None:
    _write(study, row, "Reject template", reason, rejected=True)


def reset_template(study: Study, row: Any) -> None:
    _write(study, row, "Reset template to automatic", "")


def earlier_calipers(study: Study, template_id: str) -> Calipers | None:
    """The reader's, whether or not they still apply."""
    placed = study.project.log.value(f"{READS}{template_id}", "calipers")
    return None if placed is None else Calipers(**placed)


def with_reads(study: Study, templates: pd.DataFrame) -> pd.DataFrame:
    """A read of a template that has since changed is not applied: its status asks for another."""
    automatic = {f"automatic_{name}": templates[name] for name in CALIPER_NAMES}
    table = templates.assign(**automatic, status=AUTOMATIC)
    reads = study.project.log.targets(READS)
    for key in table.index[table["template_id"].isin(list(reads))]:
        read = reads[table.at[key, "template_id"]]
        if not _still_holds(read["template"], table.loc[key]):
            table.at[key, "status"] = OUTDATED
            continue
        table.at[key, "status"] = REJECTED if read.get("rejected") else CORRECTED
        for name in CALIPER_NAMES:
            table.at[key, name] = read.get("calipers", {}).get(name, float("nan"))
    return table


def reads_not_applied(study: Study, table: pd.DataFrame, excluded_runs: Collection[str]) -> int:
    """Those whose template has changed, or is gone."""
    applied = table["template_id"][table["status"].isin([CORRECTED, REJECTED])]
    lost = set(study.project.log.targets(READS)) - set(applied)
    return sum(template_id.partition("-")[0] not in excluded_runs for template_id in lost)
