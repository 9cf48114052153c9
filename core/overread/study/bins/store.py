"""RR-bin results in the project. A *run* is one period of one recording."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass

import pandas as pd

from overread.bins.analysis import HYSTERESIS_COLUMNS, TEMPLATE_COLUMNS, BinnedPeriod
from overread.ecg.median import MedianBeat
from overread.project.transaction import Transaction
from overread.study.recordings import LEAD_SEPARATOR
from overread.study.study import Study

RUNS, TEMPLATES, HYSTERESIS = "bin_runs", "bin_templates", "bin_hysteresis"
_COLUMNS: dict[str, Mapping[str, type]] = {
    RUNS: {
        **dict.fromkeys(("run_id", "recording_id", "digest", "settings", "problem", "leads"), str),
        **dict.fromkeys(("start_s", "end_s", "fs", "first_ms"), float),
    },
    TEMPLATES: {"run_id": str, "template_id": str, **TEMPLATE_COLUMNS},
    HYSTERESIS: {"run_id": str, **HYSTERESIS_COLUMNS},
}


@dataclass(frozen=True)
class Run:
    run_id: str
    recording_id: str
    digest: str
    settings: str
    """As JSON, for the head of the beat log."""
    start_s: float
    end_s: float
    problem: str = ""


def run_of(template_id: str) -> str:
    """The id of a template's run."""
    return template_id.partition("-")[0]


def bin_rows(study: Study, name: str) -> pd.DataFrame:
    """One of the three tables, with its columns even when it has no rows."""
    table = study.project.table(name)
    return (
        table if len(table) else pd.DataFrame(columns=list(_COLUMNS[name])).astype(_COLUMNS[name])
    )


def stored_runs(study: Study) -> pd.DataFrame:
    return bin_rows(study, RUNS).set_index("run_id", drop=False).rename_axis(None)


def _replace(
    study: Study, change: Transaction, run_ids: Collection[str], new: Mapping[str, pd.DataFrame]
) -> None:
    old = bin_rows(study, TEMPLATES)
    for template_id in filter(None, old["template_id"][old["run_id"].isin(run_ids)]):
        change.drop_signal(f"bin/{template_id}")
    for name, columns in _COLUMNS.items():
        table = bin_rows(study, name)
        parts = [table[~table["run_id"].isin(run_ids)], new.get(name, table[:0])]
        joined = pd.concat([part.reindex(columns=list(columns)).astype(columns) for part in parts])
        change.put_table(name, joined)


def put_run(
    study: Study,
    change: Transaction,
    run: Run,
    binned: BinnedPeriod | None,
    chosen_s: float,
    by: str,
) -> None:
    """`chosen_s` is the observation period of the model in use, and `by` what its bins divide."""
    row, new = asdict(run) | {"leads": ""}, dict[str, pd.DataFrame]()
    ids = {name: f"{run.run_id}-{by}{name:g}" for name in (binned.waveforms if binned else ())}
    if binned is not None:
        templates = binned.templates
        chosen = templates["bin"].where(templates["observation_s"] == chosen_s)
        named = [ids.get(name, "") for name in chosen]
        new[TEMPLATES] = templates.assign(run_id=run.run_id, template_id=named)
        new[HYSTERESIS] = binned.hysteresis.assign(run_id=run.run_id)
        if first := next(iter(binned.waveforms.values()), None):
            leads = LEAD_SEPARATOR.join(first.leads)
            row |= {"leads": leads, "fs": first.fs, "first_ms": first.first_ms}
    _replace(study, change, [run.run_id], new | {RUNS: pd.DataFrame([row])})
    if binned is None:
        change.drop_table(f"bin_beats/{run.run_id}")
        return
    change.put_table(f"bin_beats/{run.run_id}", binned.log)
    for name, template in binned.waveforms.items():
        change.put_signal(f"bin/{ids[name]}", template.signal_uv)


def drop_runs(study: Study, change: Transaction, run_ids: Collection[str]) -> None:
    if len(run_ids):
        _replace(study, change, run_ids, {})
    for run_id in run_ids:
        change.drop_table(f"bin_beats/{run_id}")


def beat_log(study: Study, run_id: str) -> pd.DataFrame:
    """A row for each beat of a run: its time (s), RR (ms), bin and outcome."""
    return study.project.table(f"bin_beats/{run_id}")


def load_template(study: Study, template_id: str) -> MedianBeat | None:
    """None where it has been binned again meanwhile."""
    runs, run_id = stored_runs(study), run_of(template_id)
    signal = study.project.signal(f"bin/{template_id}")
    if signal is None or run_id not in runs.index:
        return None
    run = runs.loc[run_id]
    return MedianBeat(signal, tuple(run["leads"].split(LEAD_SEPARATOR)), run["fs"], run["first_ms"])
