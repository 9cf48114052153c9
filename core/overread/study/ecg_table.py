"""The table of ECGs that every view, export and statistic starts from."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from overread.ecg.calipers import CALIPER_NAMES, intervals
from overread.quality.buckets import with_buckets
from overread.quality.settings import QualitySettings
from overread.study.ecg_store import READS, stored_rows
from overread.study.reads import AUTOMATIC, UNMEASURABLE
from overread.study.recordings import manifest_table, manifest_version
from overread.study.study import Study

MEASUREMENT_COLUMNS = (
    *("rr_ms", "hr_bpm", "pr_ms", "qrs_ms", "qt_ms", "qtcf_ms", "qtcb_ms", "jtpeak_ms"),
    *("noise_uv", "hf_noise_uv", "lf_noise_uv", "bucket", "risk", "reason"),
    *("qtc_framingham_ms", "tpeak_tend_ms"),
)
MISSING = "missing"
_NUMBERS = (
    *(
        "time_point_s",
        "time_h",
        "replicate",
        "start_s",
        "rrs_ms",
        "rro_ms",
        "rr_ms",
        *CALIPER_NAMES,
    ),
    *("noise_uv", "hf_noise_uv", "lf_noise_uv", "risk"),
)
_TEXTS = ("ecg_id", "recording_id", "time_point", "status", "reason")


def with_results(rows: pd.DataFrame, quality: QualitySettings) -> pd.DataFrame:
    """Rows from `steps`, with their automatic intervals and buckets."""
    absent = dict.fromkeys(_NUMBERS, np.nan) | dict.fromkeys(_TEXTS, "")
    table = rows.assign(**{name: empty for name, empty in absent.items() if name not in rows})
    table = with_buckets(table.assign(**intervals(table, table["rr_ms"])), quality)
    table.loc[table["start_s"].isna(), "bucket"] = ""
    return table


def automatic_table(study: Study) -> pd.DataFrame:
    """The current ECGs as the machine read them, with their recordings' manifest columns."""
    quality = study.protocol.quality

    def build() -> pd.DataFrame:
        rows, manifest = stored_rows(study), manifest_table(study)
        rows = rows[rows["current"]] if len(rows) else pd.DataFrame(columns=_TEXTS, dtype=str)
        known = manifest.reindex(rows["recording_id"]).set_axis(rows.index)
        typed_h = pd.to_numeric(known.pop("time_h"), errors="coerce")
        rows = rows.assign(time_h=rows["time_h"].fillna(typed_h) if "time_h" in rows else typed_h)
        # A manifest's own `qt_ms` or `status` must not pass for ours.
        ours = {*rows, *_NUMBERS, *_TEXTS, *MEASUREMENT_COLUMNS, "extraction"}
        known = known.rename(columns=lambda name: f"manifest_{name}" if name in ours else name)
        table = with_results(pd.concat([rows, known], axis=1), quality)
        resting = table["replicate"].isna()
        alike = ["subject", "period", "treatment", "visit", "time_h"]
        order = table[resting].groupby(alike, dropna=False).cumcount() + 1
        table.loc[resting, "replicate"] = order.where(table["subject"] != "", 1)
        return table.rename(columns={"status": "extraction"})

    version = (study.project.table_revision("ecgs"), manifest_version(study), quality)
    return study.cached("automatic ECGs", build, version)


def ecg_table(study: Study) -> pd.DataFrame:
    """The current ECGs by id, with readers' corrections applied. Treat it as read-only.

    `status` is automatic, accepted, corrected, unmeasurable or missing. `bucket` and `risk` speak
    of the automatic read, so that an ECG does not leave its queue when it is corrected.
    """
    return study.cached(
        "final ECGs", lambda: _with_reads(automatic_table(study), study.project.log.targets(READS))
    )


def _with_reads(automatic: pd.DataFrame, reads: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    at = {name: automatic[name].to_numpy(float, copy=True) for name in CALIPER_NAMES}
    status = np.where(automatic["start_s"].isna(), MISSING, AUTOMATIC).astype(object)
    rows: Sequence[int] = automatic.index.get_indexer(list(reads))
    for row, read in zip(rows, reads.values(), strict=True):
        if row < 0:
            continue
        status[row] = read.get("verdict", AUTOMATIC)
        placed = {} if status[row] == UNMEASURABLE else read.get("calipers")
        if placed is not None:
            for name in CALIPER_NAMES:
                at[name][row] = placed.get(name, np.nan)
    return automatic.assign(**at, **intervals(at, automatic["rr_ms"]), status=status)
