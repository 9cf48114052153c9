"""The RR-bin tables that views and exports show, with readers' corrections applied."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np
import pandas as pd

from overread.bins.analysis import rr_bin_ms
from overread.bins.fits import Line, fit_line
from overread.bins.settings import BY_RR, RR1_ONLY
from overread.ecg.calipers import intervals
from overread.ecg.times import format_duration
from overread.study.bins.reads import reads_not_applied, with_reads
from overread.study.bins.stage import BINS, excluded_runs, wanted_runs
from overread.study.bins.store import HYSTERESIS, TEMPLATES, bin_rows, stored_runs
from overread.study.recordings import manifest_table, recording_table
from overread.study.study import Study

WHOSE = ["subject", "period", "treatment", "visit", "file", "bin_period"]
FITTED = ("qt", "qrs")
BIN_COLUMNS = [
    *("subject", "period", "treatment", "rr_bin_ms", "beats", "qt_ms", "qrs_ms"),
    *("bin_period", "slice_start_s", "rr_ms", "qt_sd_ms", "pr_ms", "jtpeak_ms", "tpeak_tend_ms"),
    *("qtcf_ms", "qtcb_ms", "noise_uv", "status", "reason", "visit", "file"),
]


def model_title(observation_s: float) -> str:
    """For people: the model that asks for this long a stable rate."""
    return f"stable over {format_duration(observation_s)}" if observation_s else RR1_ONLY


def run_table(study: Study) -> pd.DataFrame:
    """The runs that are up to date, by id, in the order of recordings and periods.

    Stale ones are left out, so that no view mixes results of different settings.
    """

    def build() -> pd.DataFrame:
        wanted, stale = wanted_runs(study), set(BINS.stale(study))
        runs = stored_runs(study).reindex([key for key in wanted if key not in stale])
        known = manifest_table(study).reindex(runs["recording_id"]).set_axis(runs.index)
        return runs.assign(
            **known[WHOSE[:4]],
            file=runs["recording_id"].map(recording_table(study)["file"]),
            bin_period=[wanted[key][1].name for key in runs.index],
        )

    return study.cached("bin runs", build)


def _of_runs(study: Study, name: str) -> pd.DataFrame:
    runs = run_table(study)[["run_id", "recording_id", "start_s", *WHOSE]]
    return runs.merge(bin_rows(study, name), on="run_id")


def template_table(study: Study) -> pd.DataFrame:
    """A row a bin of both models. `chosen` marks the protocol's, which have a `template_id`."""

    def build() -> pd.DataFrame:
        table, settings = with_reads(study, _of_runs(study, TEMPLATES)), study.protocol.bins
        by_rr = settings.templates == BY_RR
        return table.assign(
            **intervals(table, table["rr_ms"]),
            chosen=table["template_id"] != "",
            rr_bin_ms=table["bin"] if by_rr else rr_bin_ms(table["rr_ms"], settings),
            slice_start_s=np.nan if by_rr else table["start_s"] + table["bin"],
        )

    return study.cached("bin templates", build)


def chosen_templates(study: Study) -> pd.DataFrame:
    """The rows of `template_table` that are of the protocol's model."""
    table = template_table(study)
    return table[table["chosen"]]


def bins_export(study: Study) -> pd.DataFrame:
    """A row for each of `chosen_templates`, in `BIN_COLUMNS`."""
    return chosen_templates(study)[BIN_COLUMNS]


def line_through(templates: pd.DataFrame, interval: str) -> Line:
    """`qt` or `qrs` against RR, both in ms, through these rows of `template_table`."""
    columns = ("rr_ms", f"{interval}_ms", "beats")
    return fit_line(*(templates[name].to_numpy(float) for name in columns))


def fit_table(study: Study) -> pd.DataFrame:
    """QT/RR and QRS/RR for each run and model."""

    def build() -> pd.DataFrame:
        named, rows = ["run_id", *WHOSE, "chosen"], []
        for _, family in template_table(study).groupby(["run_id", "observation_s"], sort=False):
            first = family.iloc[0]
            for interval in FITTED:
                line = line_through(family, interval)
                rows.append(
                    {
                        **first[named],
                        "model": model_title(first["observation_s"]),
                        "interval": interval,
                        "beats": family["beats"].sum(),
                        **asdict(line),
                        "extrapolated": line.extrapolated,
                    }
                )
        columns = [*named, "model", "interval", "beats", *asdict(Line(0)), "extrapolated"]
        return pd.DataFrame(rows, columns=columns).astype({"chosen": bool})

    return study.cached("bin fits", build)


def hysteresis_table(study: Study) -> pd.DataFrame:
    """From automatic calipers, so that the models are measured alike."""
    table = _of_runs(study, HYSTERESIS)
    return table.assign(model=table["observation_s"].map(model_title))


def by_bin(templates: pd.DataFrame, run_ids: Sequence[str], interval: str = "qt") -> pd.DataFrame:
    """RR bins by these runs. Time slices that share an RR bin are averaged."""
    own = templates[templates["run_id"].isin(run_ids)]
    means = own.groupby(["rr_bin_ms", "run_id"])[f"{interval}_ms"].mean()
    return means.unstack().reindex(columns=list(run_ids))


def bins_warning(study: Study) -> str:
    """What keeps the tables from being final; empty when nothing does."""
    stale = len(BINS.stale(study))
    lost = reads_not_applied(study, template_table(study), excluded_runs(study))
    if stale:
        return f"{stale} of {len(wanted_runs(study))} periods are not binned with today's settings."
    if lost:
        return (
            f"{lost} reads of templates are not applied, because those templates have changed or "
            "are gone. They stay in the audit trail."
        )
    return ""
