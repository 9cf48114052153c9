"""The table of ECGs that every view, export and statistic starts from."""

import numpy as np
import pandas as pd

from overread.ecg.calipers import CALIPER_NAMES, intervals
from overread.measure.amplitudes import AMPLITUDE_NAMES
from overread.quality.buckets import with_buckets
from overread.quality.disagreement import with_disagreement
from overread.quality.settings import QualitySettings
from overread.study.ecg_store import stored_rows
from overread.study.exclusions import ECG, excluded, excluded_recordings, why_excluded
from overread.study.read_columns import NUMBERS, TEXTS, read_columns
from overread.study.reads import UNMEASURABLE
from overread.study.recordings import manifest_table, manifest_version
from overread.study.study import Study
from overread.trial.values import EXCLUDED

MEASUREMENT_COLUMNS = (
    *("rr_ms", "hr_bpm", "pr_ms", "qrs_ms", "qt_ms", "qtcf_ms", "qtcb_ms", "jtpeak_ms"),
    *("noise_uv", "hf_noise_uv", "lf_noise_uv", "bucket", "risk", "reason"),
    *("qtc_framingham_ms", "tpeak_tend_ms", *AMPLITUDE_NAMES),
)
MISSING = "missing"
NO_FILE = (MISSING, EXCLUDED)
"""The statuses of ECGs that are not exported as files."""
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
    *("noise_uv", "hf_noise_uv", "lf_noise_uv", "risk", *AMPLITUDE_NAMES),
)
_TEXTS = ("ecg_id", "recording_id", "time_point", "status", "reason")
_OURS = {*_NUMBERS, *_TEXTS, *MEASUREMENT_COLUMNS, *TEXTS, "extraction", "rule", "risk_causes"}


def _with_intervals(rows: pd.DataFrame) -> pd.DataFrame:
    absent = dict.fromkeys(_NUMBERS, np.nan) | dict.fromkeys(_TEXTS, "")
    table = rows.assign(**{name: empty for name, empty in absent.items() if name not in rows})
    return table.assign(**intervals(table, table["rr_ms"]))


def with_results(rows: pd.DataFrame, quality: QualitySettings) -> pd.DataFrame:
    """Rows from `steps`, with their automatic intervals and buckets."""
    return with_buckets(_with_intervals(rows), quality)


def _joined(study: Study) -> pd.DataFrame:
    rows, manifest = stored_rows(study), manifest_table(study)
    rows = rows[rows["current"]] if len(rows) else pd.DataFrame(columns=_TEXTS, dtype=str)
    known = manifest.reindex(rows["recording_id"]).set_axis(rows.index)
    typed_h = pd.to_numeric(known.pop("time_h"), errors="coerce")
    rows = rows.assign(time_h=rows["time_h"].fillna(typed_h) if "time_h" in rows else typed_h)
    # A manifest's own `qt_ms` or `status` must not pass for ours.
    ours = {*rows, *_OURS}
    known = known.rename(columns=lambda name: f"manifest_{name}" if name in ours else name)
    table = _with_intervals(pd.concat([rows, known], axis=1))
    resting = table["replicate"].isna()
    alike = ["subject", "period", "treatment", "visit", "time_h"]
    order = table[resting].groupby(alike, dropna=False).cumcount() + 1
    table.loc[resting, "replicate"] = order.where(table["subject"] != "", 1)
    return with_disagreement(table.rename(columns={"status": "extraction"}))


def automatic_table(study: Study) -> pd.DataFrame:
    """The current ECGs as the machine read them, with their recordings' manifest columns."""
    quality = study.protocol.quality
    version = (study.project.table_revision("ecgs"), manifest_version(study))
    joined = study.cached("ECGs with manifest", lambda: _joined(study), version)
    return study.cached("automatic ECGs", lambda: with_buckets(joined, quality), (version, quality))


def ecg_table(study: Study) -> pd.DataFrame:
    """The current ECGs by id, with readers' corrections applied. Treat it as read-only.

    `status` is automatic, accepted, corrected, unmeasurable, missing or excluded; the last
    three have no intervals. `flags`, `comment`,
    `reader` and `read_reason` come from the first read. `bucket` and `risk` speak of the automatic
    read, so that an ECG does not leave its queue when it is corrected.
    """
    return study.cached("final ECGs", lambda: _with_reads(study))


def _with_reads(study: Study) -> pd.DataFrame:
    automatic, reads = automatic_table(study), read_columns(study)
    while not reads.index.equals(automatic.index):  # An analysis committed between the two.
        automatic, reads = automatic_table(study), read_columns(study)
    at = {
        name: np.where(reads.replaces, read, automatic[name].to_numpy(float))
        for name, read in zip(NUMBERS, reads.numbers.T, strict=True)
    }
    at["rr_ms"] = np.where(np.isnan(at["rr_ms"]), automatic["rr_ms"].to_numpy(float), at["rr_ms"])
    texts = dict(zip(TEXTS, reads.texts.T, strict=True))
    texts["status"] = np.where(automatic["start_s"].isna(), MISSING, reads.status)
    reason, marked = automatic["reason"].to_numpy(object, copy=True), reads.status == UNMEASURABLE
    reason[marked] = "marked unmeasurable: " + texts["read_reason"][marked]
    for name, wave in (("t_end_ms", "T end"), ("qrs_onset_ms", "QRS"), ("p_onset_ms", "P wave")):
        removed = np.isnan(at[name]) & automatic[name].notna().to_numpy() & ~marked
        said = f"{wave} removed by the reader"
        reason[removed] = [f"{each}; {said}" if each else said for each in reason[removed]]
    if excluded(study, ECG) or excluded_recordings(study):
        why = why_excluded(study, automatic["recording_id"]).to_numpy(object)
        out = why != ""
        at = {name: np.where(out, np.nan, values) for name, values in at.items()}
        texts["status"], reason[out] = np.where(out, EXCLUDED, texts["status"]), why[out]
    columns = {name: pd.Series(each, automatic.index, dtype=str) for name, each in texts.items()}
    columns["reason"] = pd.Series(reason, automatic.index, dtype=str)
    return automatic.assign(**at | intervals(at, at["rr_ms"]), **columns)
