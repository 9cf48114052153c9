"""A step of the audit log in words: what it changed, from what to what."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any

from overread.ecg.settings import settings_of, to_plain
from overread.project.audit import Entry
from overread.study.bin_reads import READS as BIN_READS
from overread.study.bin_store import stored_runs
from overread.study.ecg_store import READS
from overread.study.exclusions import ECG, target_of
from overread.study.protocol import Protocol
from overread.study.read_history import history
from overread.study.recordings import MANIFEST, recording_table
from overread.study.study import PROTOCOL, Study

_MOST_NAMED = 4


def value_text(value: Any) -> str:
    """A setting's plain value."""
    if isinstance(value, list):
        return ", ".join(map(value_text, value)) or "not set"
    if isinstance(value, dict):
        return f"({', '.join(f'{key} {value_text(each)}' for key, each in value.items())})"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else str(value) or "not set"


def protocol_changes(old: Protocol, new: Protocol) -> list[str]:
    """A line a setting, such as `Extraction, Window: 5m → 2m`."""
    return list(_setting_changes(Protocol, to_plain(old), to_plain(new), ""))


def _setting_changes(
    kind: Any, old: Mapping[str, Any], new: Mapping[str, Any], prefix: str
) -> Iterator[str]:
    for each in settings_of(kind):
        before, after, title = old.get(each.key), new.get(each.key), prefix + each.about.title
        if before == after or before is None or after is None:
            continue
        if is_dataclass(each.type):
            yield from _setting_changes(each.type, before, after, f"{title}, ")
            continue
        if isinstance(before, list) and any(isinstance(item, dict) for item in before + after):
            yield from (f"{title}: {change}" for change in _item_changes(before, after))
        else:
            yield f"{title}: {value_text(before)} → {value_text(after)}"


def _item_changes(old: list[Any], new: list[Any]) -> list[str]:
    """Of many rules or periods, only those that differ."""
    removed = [value_text(item) for item in old if item not in new]
    added = [value_text(item) for item in new if item not in old]
    if len(removed) == len(added) == 1:
        return [f"{removed[0]} → {added[0]}"]
    changes = [*(f"removed {item}" for item in removed), *(f"added {item}" for item in added)]
    return changes or ["in another order or number"]


def step_changes(step: Sequence[Entry]) -> list[str]:
    """Of the protocol and the manifest. The action of any other step says what it did."""
    if step[0].target == PROTOCOL:
        old, new = ({e.field: getattr(e, side) for e in step} for side in ("old", "new"))
        return list(_setting_changes(Protocol, old, new, ""))
    cells: dict[tuple[str, str], list[str | None]] = {}
    for entry in (each for each in step if each.target.startswith(f"{MANIFEST}/")):
        cells.setdefault((entry.target, entry.field), [entry.old]).append(entry.new)
    lines = []
    for (_, name), values in cells.items():
        # An imported value is logged just before its first edit, and undoing that clears it again.
        known = values if len(values) == 2 else [each for each in values if each is not None]
        lines.append(f"{name}: {known[0] or 'empty'} → {known[-1] or 'empty'}")
    return lines


def step_in_words(step: Sequence[Entry]) -> str:
    changes = list(dict.fromkeys(step_changes(step)))
    more = [f"{len(changes) - _MOST_NAMED} more"] if len(changes) > _MOST_NAMED else []
    return ": ".join(filter(None, (step[0].action, "; ".join([*changes[:_MOST_NAMED], *more]))))


def reversal_in_words(study: Study, step: Sequence[Entry]) -> str:
    """The step that an undo or redo has just made, as its maker may see it when blinded."""
    if step[0].target.startswith(READS):
        newest = history(study, step[0].target.removeprefix(READS))["change"].iloc[0]
        return ": ".join(filter(None, (step[0].action, newest)))
    return step_in_words(step)


def place_of(study: Study, entry: Entry) -> dict[str, str]:
    """The `ecg_id` or `recording_id` that an entry speaks of; empty for the whole study."""
    kind, _, key = entry.target.rpartition("/")
    if f"{kind}/" in (READS, target_of(ECG, "")):
        return {"ecg_id": key}
    if f"{kind}/" == BIN_READS:
        key = stored_runs(study)["recording_id"].get(key.partition("-")[0], "")
    return {"recording_id": key} if kind and key in recording_table(study).index else {}
