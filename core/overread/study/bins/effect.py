"""Serial comparison at identical RR, and the drug's effect that follows from it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from overread.bins.fits import hodges_lehmann
from overread.study.bins.tables import FITTED, WHOSE, by_bin, chosen_templates, fit_table, run_table
from overread.study.study import Study
from overread.trial.by_time.effects import effects
from overread.trial.design.placebos import pooled_placebos, with_one_placebo
from overread.trial.endpoints import CONFIDENCE
from overread.trial.settings import CROSSOVER, SIMPLE, TrialSettings
from overread.trial.table.values import Omissions, name_key, name_keys, named

ENDPOINT_TITLES = {
    "qt1000": "QT1000",
    "qt_same_rr": "QT at equal RR",
    "qrs1000": "QRS1000",
    "qrs_same_rr": "QRS at equal RR",
}
EFFECT_COLUMNS = [
    *("treatment", "bin_period", "endpoint", "baseline", "design", "n", "n_placebo"),
    *("estimate_ms", "lower_ms", "upper_ms", "hl_ms", "hl_lower_ms", "hl_upper_ms", "extrapolated"),
]


def on_baseline_day(manifest: pd.DataFrame, trial: TrialSettings) -> pd.Series:
    labels = manifest[["visit", "period", "treatment"]]
    return (labels.apply(name_keys) == name_key(trial.baseline_day)).any(axis=1) & bool(
        trial.baseline_day
    )


def baseline_title(study: Study) -> str:
    """What changes are taken from; empty where nothing is."""
    return study.protocol.trial.baseline_day or study.protocol.bins.baseline_name


def baseline_runs(study: Study) -> dict[str, str | None]:
    """For each run that is not itself a baseline, the run that it is compared with, if any."""
    runs, protocol = run_table(study), study.protocol
    if not protocol.trial.baseline_day:
        before = runs["bin_period"] == protocol.bins.baseline_name
        own = dict(zip(runs["recording_id"][before], runs.index[before], strict=True))
        return {run.run_id: own.get(run.recording_id) for run in runs[~before].itertuples()}
    before, found = on_baseline_day(runs, protocol.trial), dict[str, str | None]()
    for run in runs[~before].itertuples():
        matched = runs[
            before & (runs["subject"] == run.subject) & (runs["bin_period"] == run.bin_period)
        ]
        same_period = matched[matched["period"] == run.period]
        # A baseline day that belongs to another period of a crossover is not this one's.
        shared = matched[~matched["period"].isin(runs["period"][~before])]
        found[run.run_id] = next(iter([*same_period.index, *shared.index]), None)
    return found


def serial_table(study: Study) -> pd.DataFrame:
    """A row a run and RR bin, with its difference from the baseline's bin of the same RR."""
    runs, templates, parts = run_table(study), chosen_templates(study), []
    columns = [f"{each}_{what}ms" for each in FITTED for what in ("", "baseline_", "change_")]
    for run_id, baseline_id in baseline_runs(study).items():
        part: dict[str, pd.Series] = {}
        for each in FITTED:
            own, before = (
                column for _, column in by_bin(templates, [run_id, baseline_id or ""], each).items()
            )
            part |= {f"{each}_ms": own, f"{each}_baseline_ms": before}
            part[f"{each}_change_ms"] = own - before
        table = pd.DataFrame(part).dropna(subset=columns[::3], how="all").reset_index()
        parts.append(table.assign(run_id=run_id, **runs.loc[run_id, WHOSE]))
    joined = pd.concat(parts) if parts else pd.DataFrame()
    return joined.reindex(columns=["run_id", *WHOSE, "rr_bin_ms", *columns])


def change_table(study: Study) -> pd.DataFrame:
    """A row a run and endpoint. With no baseline period, QT1000 itself is compared with placebo."""
    fits, baselines = fit_table(study), baseline_runs(study)
    runs, serial = run_table(study).loc[list(baselines), WHOSE], serial_table(study)
    parts, has_baseline = [], bool(baseline_title(study))
    for interval in FITTED:
        own = fits[fits["chosen"] & (fits["interval"] == interval)].set_index("run_id")
        after = own.reindex(runs.index)
        before = own.reindex(list(baselines.values())).set_axis(runs.index)
        change = after["at_1000_ms"] - (before["at_1000_ms"] if has_baseline else 0)
        beyond = after["extrapolated"].eq(True) | before["extrapolated"].eq(True)
        parts.append(runs.assign(endpoint=f"{interval}1000", change_ms=change, extrapolated=beyond))
        if has_baseline:
            change = serial.groupby("run_id")[f"{interval}_change_ms"].mean()
            name = f"{interval}_same_rr"
            parts.append(runs.assign(endpoint=name, change_ms=change, extrapolated=False))
    return pd.concat(parts).astype({"change_ms": float})


def _shift(points: pd.DataFrame, treatment: str, design: str, placebo: str) -> tuple[float, ...]:
    drug, control = (
        points[points["treatment"] == name].groupby("subject")["change_ms"].mean()
        for name in (treatment, placebo)
    )
    if design == CROSSOVER:
        return hodges_lehmann((drug - control).dropna().to_numpy(), None, CONFIDENCE)
    return hodges_lehmann(drug.to_numpy(), control.to_numpy(), CONFIDENCE)


def effect_table(study: Study) -> pd.DataFrame:
    """Each treatment against placebo, as in the E14 tables. Raises where no placebo is found."""
    changes, trial, rows = change_table(study), study.protocol.trial, []
    changes = changes[(changes["subject"] != "") & (changes["treatment"] != "")]
    changes = changes[np.isfinite(changes["change_ms"])]
    if changes.empty or not trial.placebo:
        return pd.DataFrame(columns=EFFECT_COLUMNS)
    trial = replace(trial, pooled_placebos=pooled_placebos(changes["treatment"], trial))
    changes = with_one_placebo(changes, trial)
    placebo = named(trial.placebo, changes["treatment"], "placebo")
    trial = replace(trial, placebo=placebo, model=SIMPLE)
    for (period, endpoint), points in changes.groupby(["bin_period", "endpoint"], sort=False):
        # The E14 arithmetic knows endpoints by name, and any name serves.
        as_qtcf = points.assign(
            day="",
            day_rank=0.0,
            time_h=1.0,
            qtcf=points["change_ms"],
            qtcf_change=points["change_ms"],
        )
        for row in effects(as_qtcf, trial, Omissions()).by_time.to_dict("records"):
            shift = _shift(points, row["treatment"], row["design"], trial.placebo)
            compared = points["treatment"].isin([row["treatment"], trial.placebo])
            rows.append(
                row
                | dict(zip(("hl_ms", "hl_lower_ms", "hl_upper_ms"), shift, strict=True))
                | {"bin_period": period, "endpoint": endpoint, "baseline": baseline_title(study)}
                | {"extrapolated": int(points["extrapolated"][compared].sum())}
            )
    return pd.DataFrame(rows, columns=EFFECT_COLUMNS)
