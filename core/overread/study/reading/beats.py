"""The beats behind a read: single beats, and a median without those that the reader left out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.beats import AF, Beats, Episode
from overread.ecg.calipers import Calipers
from overread.ecg.errors import OverreadError
from overread.ecg.median import MedianBeat
from overread.measure.measurement import measure_ecg
from overread.measure.selection import FIBRILLATION
from overread.project.tables import digest
from overread.study.ecgs import StoredEcg, stored_rows
from overread.study.reading.read import KeptMedian
from overread.study.stages import CALIPER_METHOD, require_methods
from overread.study.study import Study

LEVEL_BEFORE_QRS_MS = np.arange(-25.0, -4.0, 2.0)
"""Where single beats are levelled: 20 ms of the PR segment, one cycle of 50 Hz mains."""
_USUAL_QRS_ONSET_MS = -50.0


def remeasured(study: Study, ecg: StoredEcg, left_out: Sequence[int]) -> StoredEcg:
    """Measured without these beats, on the same clock, so that hand-set calipers stay true."""
    require_methods(study, [CALIPER_METHOD], "making a median of other beats")
    fs = ecg.strip.fs
    beats = Beats.given(fs, np.rint(ecg.beat_times_s * fs).astype(np.int64), ecg.beat_labels)
    rows = stored_rows(study)
    # The stored beats do not tell of AF, in which other beats and cycles count.
    if ecg.ecg_id in rows.index and FIBRILLATION in rows.at[ecg.ecg_id, "reason"]:
        beats = replace(beats, episodes=(Episode(0, ecg.strip.duration_s, AF),))
    new = measure_ecg(ecg.strip, beats, study.protocol.measurement, left_out)
    if new.median is None:
        cause = f"Without that beat there is no median: {'; '.join(new.reasons)}"
        raise OverreadError(cause, None, "Keep the beat, or mark the ECG unmeasurable.")
    late_ms = 1000 * float(np.median((new.beat_times_s - ecg.beat_times_s)[new.used]))
    placed = {name: at_ms + late_ms for name, at_ms in new.calipers.placed().items()}
    return replace(
        ecg,
        beat_times_s=new.beat_times_s - late_ms / 1000,
        used=new.used,
        median=replace(new.median, first_ms=new.median.first_ms + late_ms),
        automatic=Calipers(**placed),
        rr_ms=new.rr_ms,
    )


def keep_beat(study: Study, ecg: StoredEcg, left_out: Sequence[int]) -> KeptMedian:
    """Store this median beside the machine's. Gives what a read needs to find it again."""
    kept = KeptMedian(
        list(left_out),
        ecg.beat_times_s.tolist(),
        "".join(ecg.beat_labels),
        np.flatnonzero(ecg.used).tolist(),
        ecg.automatic.placed(),
        ecg.rr_ms,
    )
    if (median := ecg.median) is None:
        return kept
    key = f"{ecg.ecg_id}/read median {digest(median.signal_uv)[:12]}"
    with study.project.transaction() as transaction:
        transaction.put_signal(key, median.signal_uv)
    return replace(kept, signal=key, fs=float(median.fs), first_ms=float(median.first_ms))


def with_kept_beat(study: Study, ecg: StoredEcg, kept: KeptMedian) -> StoredEcg:
    signal = study.project.signal(kept.signal) if kept.signal else None
    leads, times_s = ecg.strip.leads, np.array(kept.times_s, float)
    return replace(
        ecg,
        beat_times_s=times_s,
        beat_labels=np.array(list(kept.labels), "U1"),
        used=np.isin(np.arange(len(times_s)), kept.used),
        median=None if signal is None else MedianBeat(signal, leads, kept.fs, kept.first_ms),
        automatic=Calipers(**kept.automatic),
        rr_ms=kept.rr_ms,
    )


def same_beat(a: StoredEcg, b: StoredEcg) -> bool:
    if (a.automatic, a.rr_ms) != (b.automatic, b.rr_ms) or not np.array_equal(a.used, b.used):
        return False
    if a.median is None or b.median is None:
        return a.median is b.median
    return np.array_equal(a.median.signal_uv, b.median.signal_uv, equal_nan=True)


def single_beats(ecg: StoredEcg, median: MedianBeat) -> Floats:
    """Every beat on the median's clock, as (beat, lead, time); NaN beyond the strip.

    Wander is taken out by straight lines between PR segments: this is for the eye alone.
    """
    signal = ecg.strip.read()
    clock_s = np.arange(signal.shape[1]) / ecg.strip.fs
    level_ms = (ecg.automatic.qrs_onset_ms or _USUAL_QRS_ONSET_MS) + LEVEL_BEFORE_QRS_MS
    level_s = ecg.beat_times_s[ecg.used, None] + level_ms / 1000
    wanted_s = ecg.beat_times_s[:, None] + median.times_ms / 1000
    beats = np.empty((len(wanted_s), *median.signal_uv.shape), np.float32)
    for row, (lead, typical) in enumerate(zip(signal, median.signal_uv, strict=True)):
        offsets = np.interp(level_s, clock_s, lead) - np.interp(level_ms, median.times_ms, typical)
        wander = np.interp(wanted_s, level_s.mean(axis=1), offsets.mean(axis=1))
        beats[:, row] = np.interp(wanted_s, clock_s, lead, np.nan, np.nan) - wander
    return beats
