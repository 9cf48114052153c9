"""What a reader can lay over an ECG: the calipers that came in its file, and another ECG."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread.study.ecgs import StoredEcg, load_ecg, readable
from overread.study.reading.blinding import scrambled
from overread.study.reading.editing import in_order, reviewed_ecg
from overread.study.reading.queues import STUDY_ORDER, in_study_order
from overread.study.reading.read import UNMEASURABLE, Read
from overread.study.reading.store import read_of
from overread.study.recordings import why_excluded
from overread.study.study import Study

BASELINE, PREVIOUS, OTHER = "Baseline", "Previous", "Same subject"
_COMPARED_BY = [*STUDY_ORDER, "bucket", "risk", "qrs_onset_ms", "recording_id"]
_QRS_MS = np.arange(-80.0, 81.0)
LEAST_CORRELATION = 0.85
"""Below this, the two medians are not taken for the same QRS complex."""
_MOST_TRUSTED_FIRST = (
    *("qrs_onset_ms", "t_end_ms", "qrs_end_ms"),
    *("p_onset_ms", "p_end_ms", "t_peak_ms"),
)


@dataclass(frozen=True)
class FileCalipers:
    calipers: Calipers
    """On our median's clock."""
    by_waveform: bool
    """False where only the QRS onsets could be matched: then its intervals alone are the file's."""


def _shifted(calipers: Calipers, by_ms: float) -> Calipers:
    return Calipers(**{name: at_ms + by_ms for name, at_ms in calipers.placed().items()})


def clock_offset_ms(ours: MedianBeat, theirs: MedianBeat) -> float | None:
    """What to add to a time on their clock, by where our QRS best correlates with their beat."""
    common = [lead for lead in ours.leads if lead in theirs.leads]
    clock_ms = np.arange(theirs.times_ms[0], theirs.times_ms[-1])
    if len(clock_ms) < len(_QRS_MS) + 2:
        return None
    product = np.zeros(len(clock_ms) - len(_QRS_MS) + 1)
    our_energy, their_energy, box = 0.0, np.zeros_like(product), np.ones(len(_QRS_MS))
    for lead in common:
        qrs = np.interp(_QRS_MS, ours.times_ms, ours.signal_uv[ours.leads.index(lead)])
        beat = np.interp(clock_ms, theirs.times_ms, theirs.signal_uv[theirs.leads.index(lead)])
        if np.isfinite(qrs).all() and np.isfinite(beat).any():
            qrs, beat = qrs - qrs.mean(), np.nan_to_num(beat)
            product += np.correlate(beat, qrs)
            our_energy += qrs @ qrs
            their_energy += np.correlate(beat**2, box) - np.correlate(beat, box) ** 2 / len(box)
    # By least squares, so that a T wave of like shape but other size cannot win.
    best = int(np.argmax(fit := 2 * product - their_energy))
    scale = np.sqrt(our_energy * max(their_energy[best], 0))
    if not 0 < best < len(fit) - 1 or product[best] <= LEAST_CORRELATION * scale:
        return None
    before, peak, after = fit[best - 1 : best + 2]
    fraction = (before - after) / (2 * (before - 2 * peak + after))
    return float(_QRS_MS[0] - clock_ms[best] - fraction)


def file_calipers(ecg: StoredEcg) -> FileCalipers | None:
    """The calipers that came in its file; None where they cannot be put on our median."""
    stored, median = ecg.device.calipers, ecg.median
    if stored is None or median is None:
        return None
    offset_ms = clock_offset_ms(median, ecg.device.median) if ecg.device.median else None
    if offset_ms is not None:
        return FileCalipers(_shifted(stored, offset_ms), True)
    if stored.qrs_onset_ms is None or ecg.automatic.qrs_onset_ms is None:
        return None
    return FileCalipers(_shifted(stored, ecg.automatic.qrs_onset_ms - stored.qrs_onset_ms), False)


def file_intervals(ecg: StoredEcg) -> dict[str, float]:
    """What the file states, and what follows from its calipers where it states nothing."""
    stated = dict(ecg.device.measurements)
    return (ecg.device.calipers or Calipers()).intervals(stated.get("rr_ms")) | stated


def starting_read(from_file: Calipers, ours: Calipers) -> Calipers:
    """The file's calipers, with our T peak and P end where it has their waves but not them."""
    placed, own = from_file.placed(), ours.placed()
    wanted = {"t_peak_ms": "t_end_ms", "p_end_ms": "p_onset_ms"}
    return in_order(
        {name: placed[name] for name in _MOST_TRUSTED_FIRST if name in placed},
        {name: own[name] for name, wave in wanted.items() if name in own and wave in placed},
    )


def comparison_id(study: Study, ecg_id: str, kind: str) -> str | None:
    """The subject's baseline or previous ECG; or, for the blinded, any one other of theirs.

    Which ECGs have a baseline or a previous one would itself tell their time points.
    """
    table = readable(study)
    if ecg_id not in table.index or not (subject := table.at[ecg_id, "subject"]):
        return None
    own = study.cached(
        "one subject's ECGs",
        lambda: (table, in_study_order(table.loc[table["subject"] == subject, _COMPARED_BY])),
        (id(table), subject),
    )[1]
    usable = own["qrs_onset_ms"].notna() & (why_excluded(study, own["recording_id"]) == "")
    own = own[usable | (own.index == ecg_id)]
    worst = study.protocol.quality.buckets[-1]
    if kind == PREVIOUS:
        candidates = own.index[: own.index.get_loc(ecg_id)][::-1]
    elif kind == BASELINE:
        candidates = _baselines(own.drop(ecg_id), own.at[ecg_id, "period"], worst)
    else:
        others = own.drop(ecg_id)
        keys = [scrambled(others.index.tolist(), study.user), others["bucket"] == worst]
        candidates = others.index[np.lexsort(keys)]
    return str(candidates[0]) if len(candidates) else None


def _baselines(own: pd.DataFrame, period: str, worst: str) -> pd.Index:
    """Best first: of this period, not in the worst bucket, closest before the dose, least risk."""
    rows = own[own["time_h"] <= 0]
    keys = [rows["risk"], -rows["time_h"], rows["bucket"] == worst, rows["period"] != period]
    return rows.index[np.lexsort(keys)]


def comparison(
    study: Study, other_id: str, onset_ms: float | None, *, with_read: bool = True
) -> tuple[MedianBeat, Calipers, float | None] | None:
    """Another ECG's median, calipers and RR, moved so that its QRS begins at `onset_ms`."""
    other = reviewed_ecg(study, other_id) if with_read else load_ecg(study, other_id)
    if other is None or other.median is None:
        return None
    read = read_of(study, other_id) if with_read else Read()
    calipers = read.calipers or other.automatic
    own_ms = calipers.qrs_onset_ms
    by_ms = 0.0 if onset_ms is None or own_ms is None else onset_ms - own_ms
    median = replace(other.median, first_ms=other.median.first_ms + by_ms)
    calipers = Calipers() if read.verdict == UNMEASURABLE else _shifted(calipers, by_ms)
    return median, calipers, other.rr_ms
