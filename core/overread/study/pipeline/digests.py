"""What a recording's strips and ECGs follow from.

The digests of ECGs are those that release 1.0.0 stored, so they must stay as they are.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from overread.ecg.dates import NEAR
from overread.ecg.settings import to_plain
from overread.ecg.zones import clock_changes
from overread.study.ecgs import MEASURING_METHODS
from overread.study.holter import beats_digest
from overread.study.recordings import (
    RECORDING_EDITS,
    manifest_table,
    recording_table,
    start_of,
    time_zones,
)
from overread.study.stages import BEAT_METHOD, STRIP_METHOD, by_key, digest, method_tags
from overread.study.study import Study


def _zone_in_effect(study: Study, recording_id: str) -> list[str]:
    """Its time zone, if the clocks change near it. Any other zone changes no result."""
    if not (zone := time_zones(study)[recording_id]):
        return []
    near_s, duration_s = NEAR.total_seconds(), recording_table(study).at[recording_id, "duration_s"]
    changes = clock_changes(start_of(study, recording_id), -near_s, duration_s + near_s)
    return [zone] if changes else []


def measuring_digest(study: Study) -> str:
    """A resting ECG follows from nothing else."""
    tags = method_tags(study, (BEAT_METHOD, *MEASURING_METHODS))
    return digest(tags, to_plain(study.protocol.measurement, brief=True))


def holter_digests(study: Study, keys: Sequence[str], *also: str) -> pd.Series:
    """By recording id, the digest of `also` and of all that decides the Holter's strips."""
    extraction = to_plain(study.protocol.extraction, brief=True)
    extracting = digest(beats_digest(study), STRIP_METHOD.tag(study), extraction)
    dose_times, log = manifest_table(study)["dose_time"], study.log
    log.load(RECORDING_EDITS + key for key in keys)
    # An edit of one Holter must not cost the hashing of every other's edits.
    known: dict[str, tuple[Any, str]] = study.cached(f"Holter digests {len(also)}", dict, "kept")
    digests = {}
    for key in keys:
        edits = log.fields(RECORDING_EDITS + key)
        inputs = (*also, extracting, dose_times[key], edits, *_zone_in_effect(study, key))
        if (last := known.get(key)) is None or last[0] != inputs:
            last = known[key] = (inputs, digest(*inputs))
        digests[key] = last[1]
    return by_key(digests)
