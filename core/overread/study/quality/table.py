"""The table of ECGs, with the metrics that follow a caliper taken where the reader left it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from overread.ecg.calipers import CALIPER_NAMES
from overread.ecg.progress import Progress, no_progress
from overread.quality.buckets import annotations_pct
from overread.quality.catalogue import LEAD_MARK, METRICS
from overread.quality.metrics import caliper_metrics
from overread.quality.waves import WAVE_METRICS
from overread.study.ecgs import ECGS, automatic_table, automatic_version
from overread.study.reading import (
    READS,
    UNMEASURABLE,
    VERDICTS,
    Read,
    ecg_table,
    read_of,
    reviewed_ecg,
)
from overread.study.recordings import manifest_table, recording_titles
from overread.study.stages import METRIC_METHOD, unavailable
from overread.study.study import Study


def _followed(study: Study) -> dict[tuple[str, Hashable], dict[str, Any]]:
    """Metrics by ECG and read. They cost milliseconds each, so they are kept while it is open."""
    return study.cached("followed calipers", dict, study.project.table_revision(ECGS))


def _key(ecg_id: str, read: Read) -> tuple[str, Hashable]:
    return ecg_id, (read.verdict, read.marks, read.left_out, tuple(read.preparation.in_words()))


def _moved(study: Study) -> list[tuple[str, Hashable]]:
    def build() -> list[tuple[str, Hashable]]:
        table = ecg_table(study)
        read = table.index[table["status"].isin(VERDICTS)]
        final, automatic = (
            each[list(CALIPER_NAMES)].reindex(read).to_numpy(float)
            for each in (table, automatic_table(study))
        )
        same = np.isclose(final, automatic, equal_nan=True).all(axis=1)
        reads = READS.all(study.log, read[~same].tolist())
        return [_key(ecg_id, each.final) for ecg_id, each in reads.items()]

    return study.cached("moved calipers", build)


def unfollowed(study: Study) -> int:
    """How many ECGs wait for `follow_calipers`."""
    known = _followed(study)
    return sum(key not in known for key in _moved(study))


def follow_calipers(study: Study, progress: Progress = no_progress) -> None:
    """Measure again around each caliper that has moved. It writes nothing to the project.

    Where this release lacks the study's method, those metrics stay absent.
    """
    known = _followed(study)
    same_method = not unavailable(study, [METRIC_METHOD])
    waiting = [key for key in _moved(study) if key not in known]
    for number, key in enumerate(waiting):
        progress(number / len(waiting), "Measuring noise at moved calipers")
        ecg, read, found = reviewed_ecg(study, key[0]), read_of(study, key[0]), {}
        if ecg and ecg.median and read.verdict != UNMEASURABLE and same_method:
            calipers = read.calipers or ecg.automatic
            found = caliper_metrics(ecg.strip, ecg.beat_times_s[ecg.used], ecg.median, calipers)
        if _key(key[0], read_of(study, key[0])) == key:
            known[key] = found


def _follows(column: str) -> bool:
    name, by_lead, _ = column.partition(LEAD_MARK)
    return name in WAVE_METRICS and bool(by_lead or not METRICS[name].signed)


def _titles(study: Study) -> pd.Series:
    def build() -> pd.Series:
        owners = automatic_table(study)["recording_id"]
        return recording_titles(study).reindex(owners).set_axis(owners.index)

    return study.cached("ECG titles", build, automatic_version(study))


def manifest_columns(study: Study) -> dict[str, str]:
    """The manifest's columns that hold anything: their names in the table, and their titles."""

    def build() -> dict[str, str]:
        manifest, ours = manifest_table(study), automatic_table(study).columns
        names = [
            f"manifest_{name}" if f"manifest_{name}" in ours else name
            for name in manifest.columns
            if name != "time_h" and any(manifest[name].to_numpy(object))
        ]
        return {name: name[:1].upper() + name[1:].replace("_", " ") for name in names}

    return study.cached("manifest columns", build, automatic_version(study))


def quality_table(study: Study) -> pd.DataFrame:
    """`ecg_table`, read-only. Metrics that wait for `follow_calipers` are absent, not stale."""
    known = _followed(study)

    def build() -> pd.DataFrame:
        table, moved = ecg_table(study), _moved(study)
        table = table.assign(
            annotations_pct=annotations_pct(table, study.protocol.quality),
            recording_title=_titles(study),
        )
        if not moved:
            return table
        found = pd.DataFrame([known.get(key, {}) for key in moved], [key[0] for key in moved])
        columns = [name for name in dict.fromkeys([*table, *found]) if _follows(name)]
        values = table.reindex(columns=columns).to_numpy(np.float32, copy=True)
        found = found[found.index.isin(table.index)].reindex(columns=columns)
        values[table.index.get_indexer(found.index)] = found.to_numpy(np.float32)
        followed = pd.DataFrame(values, table.index, columns)
        return pd.concat([table.drop(columns=columns, errors="ignore"), followed], axis=1)

    return study.cached("quality table", build, (study.project.revision, len(known)))
