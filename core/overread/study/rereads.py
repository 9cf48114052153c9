"""Second, blind reads of a seeded sample, and how far they differ from the first."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from overread.ecg.calipers import Calipers
from overread.ecg.errors import SettingsError
from overread.project.audit import Change
from overread.study.ecg_store import READS, stored_rows
from overread.study.exclusions import why_excluded
from overread.study.read_columns import read_columns
from overread.study.reads import ACCEPTED, CORRECTED, UNMEASURABLE, reread_field
from overread.study.study import Study

SAMPLES = "rereads"
INTRA, INTER = "intra-reader", "inter-reader"
INTERVALS = {"qt_ms": "QT", "qtcf_ms": "QTcF", "pr_ms": "PR", "qrs_ms": "QRS", "rr_ms": "RR"}
LIMIT_SDS = 1.96
"""Bland and Altman's limits of agreement hold 95 % of differences."""
_GROUPS = ["kind", "first_reader", "second_reader", "interval"]
_PAIR_COLUMNS = ["sample", "ecg_id", *_GROUPS, "first_ms", "second_ms"]
_FIGURES = ["n", "one_sided", "mean_ms", "sd_ms", "lower_ms", "upper_ms", "mean_absolute_ms"]


@dataclass(frozen=True)
class Sample:
    seed: int
    first_reads: Mapping[str, Mapping[str, Any]]
    """By ECG id, as they stood at the draw: a later change cannot improve the agreement."""


def samples(study: Study) -> dict[str, Sample]:
    return {name: Sample(**each) for name, each in study.project.log.fields(SAMPLES).items()}


def first_readers(study: Study) -> pd.Series:
    """The reader of each ECG that is accepted or corrected, and not excluded, by ECG id."""
    reads = read_columns(study)
    done = reads.index[(reads.status == ACCEPTED) | (reads.status == CORRECTED)]
    if len(done):
        done = done[why_excluded(study, stored_rows(study)["recording_id"][done]) == ""]
    fields = study.project.log.fields
    return pd.Series([fields(f"{READS}{key}").get("reader", "") for key in done], done, dtype=str)


def draw_sample(study: Study, count: int, seed: int, first_reader: str = "") -> str:
    """Draw from the ECGs already read, by anyone or by one reader. Gives the sample's name."""
    readers = first_readers(study)
    ids = list(readers.index[readers == first_reader] if first_reader else readers.index)
    if not 0 < count <= len(ids):
        cause = f"a sample of {count} cannot be drawn from the {len(ids)} ECGs that have been read"
        raise SettingsError(cause, None, "Read more ECGs first, or draw fewer.")
    # A hash, unlike a generator, draws the same with any version of any library.
    ids.sort(key=lambda ecg_id: hashlib.sha256(f"{seed} {ecg_id}".encode()).digest())
    log, kept = study.project.log, ("reader", "calipers", "values")
    first_reads = {
        ecg_id: {k: v for k, v in log.fields(f"{READS}{ecg_id}").items() if k in kept}
        for ecg_id in ids[:count]
    }
    name = str(len(samples(study)) + 1)
    change = Change(SAMPLES, name, {"seed": seed, "first_reads": first_reads})
    study.edit([change], "Draw a re-read sample", f"Seed {seed}", undoable=False)
    return name


def _intervals(read: Mapping[str, Any]) -> dict[str, float]:
    if read.get("verdict") == UNMEASURABLE:
        return Calipers().intervals(None)
    return Calipers(**read.get("calipers", {})).intervals(read.get("values", {}).get("rr_ms"))


def paired_reads(study: Study) -> pd.DataFrame:
    """A row for each interval of each re-read, with `difference_ms` as second less first."""
    rows = []
    for name, sample in samples(study).items():
        for ecg_id, first in sample.first_reads.items():
            for field, second in study.project.log.fields(f"{READS}{ecg_id}").items():
                if field.startswith(reread_field(name, "")) and "verdict" in second:
                    readers = (first.get("reader", ""), second["reader"])
                    about = (name, ecg_id, INTRA if readers[0] == readers[1] else INTER, *readers)
                    a, b = _intervals(first), _intervals(second)
                    rows += [(*about, title, a[key], b[key]) for key, title in INTERVALS.items()]
    pairs = pd.DataFrame(rows, columns=_PAIR_COLUMNS).astype(
        {"first_ms": float, "second_ms": float}
    )
    return pairs.assign(difference_ms=pairs["second_ms"] - pairs["first_ms"])


def reader_variability(study: Study) -> pd.DataFrame:
    """A row for each pair of readers and interval; empty where nothing has been re-read.

    `n` counts ECGs with the interval in both reads, `one_sided` those with it in only one.
    `lower_ms` and `upper_ms` are the 95 % limits of agreement of second less first.
    """
    rows = []
    for group, pairs in paired_reads(study).groupby(_GROUPS, sort=False):
        differences = pairs["difference_ms"].dropna()
        one_sided = int((pairs["first_ms"].isna() != pairs["second_ms"].isna()).sum())
        mean, sd = differences.mean(), differences.std()
        limits = (mean - LIMIT_SDS * sd, mean + LIMIT_SDS * sd)
        rows.append(
            (*group, len(differences), one_sided, mean, sd, *limits, differences.abs().mean())
        )
    return pd.DataFrame(rows, columns=[*_GROUPS, *_FIGURES])
