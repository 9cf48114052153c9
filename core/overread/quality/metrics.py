"""The quality metrics of one ECG."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from overread.ecg.arrays import Floats, Mask
from overread.ecg.beats import Beats
from overread.ecg.calipers import Calipers
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.measure.measurement import Measurement
from overread.quality import faults
from overread.quality.catalogue import METRICS, lead_column
from overread.quality.reversal import limb_reversal
from overread.quality.risk import risk_of
from overread.quality.spans import Spans

VERSION = "4"
"""Changes when the same ECG would score otherwise; stored metrics are then stale."""
WEIGHTS = ("risk.npz",)
QRS_REACH_MS = 100.0
"""Either side of the fiducial point."""


def assess(
    strip: Recording, beats: Beats, measurement: Measurement, *, brief: bool = False
) -> dict[str, Any]:
    """One ECG's metrics by column name, for all leads and for each. Units stand in the names.

    A metric that cannot be had is left out. With `brief`, so are those of single waves, which no
    default rule uses.
    """
    risk = risk_of(measurement)
    row: dict[str, Any] = {"risk": risk.value, "risk_causes": "; ".join(risk.causes)}
    if not strip.n_samples:
        return row
    spans = Spans(strip)
    screened = spans.screened()
    live = ~(screened["missing"] | screened["flat"])
    faulty = {fault: list(np.array(strip.leads)[found]) for fault, found in screened.items()}
    faulty["missing"] += faults.left_out(strip.leads)
    row |= {f"{fault}_leads": float(len(leads)) for fault, leads in faulty.items()}
    notes = [f"{', '.join(leads)} {fault}" for fault, leads in faulty.items() if leads]
    if len(beats):
        row["qrs_regularity_pct"] = 100 * float((beats.label == "N").mean())
    by_lead = spans.disturbances()
    if noise := measurement.noise:
        by_lead |= {"noise_uv": noise.global_uv, "hf_noise_uv": noise.hf_uv}
        by_lead |= {"lf_noise_uv": noise.lf_uv, "artefact_uv": noise.artefact_uv}
    if median := measurement.median:
        if noise:
            qrs_uv = np.ptp(median.signal_uv[:, np.abs(median.times_ms) < QRS_REACH_MS], axis=1)
            by_lead["noise_to_qrs_pct"] = 100 * noise.hf_uv / qrs_uv.clip(1)
            by_lead["artefact_to_qrs_pct"] = 100 * noise.artefact_uv / qrs_uv.clip(1)
        if not brief:
            times_s = measurement.beat_times_s[measurement.used]
            by_lead |= spans.wave_metrics(times_s, median, measurement.calipers)
        trusted = replace(median, signal_uv=np.where(live[:, None], median.signal_uv, np.nan))
        if (suspicion := limb_reversal(trusted, measurement.calipers)) is not None:
            row["limb_reversal"] = float(bool(suspicion))
            notes += [suspicion] if suspicion else []
    return row | {"faults": "; ".join(notes)} | _columns(by_lead, strip.leads, live)


def caliper_metrics(
    strip: Recording, times_s: Floats, median: MedianBeat, calipers: Calipers
) -> dict[str, Any]:
    """The columns of `assess` that follow the calipers, for calipers that a reader has moved.

    `times_s` are the fiducial points of the median's beats, from the start of the strip.
    """
    spans = Spans(strip)
    screened, by_lead = spans.screened(), spans.wave_metrics(times_s, median, calipers)
    return _columns(by_lead, strip.leads, ~(screened["missing"] | screened["flat"]))


@lru_cache(maxsize=256)
def _lead_columns(name: str, leads: tuple[str, ...]) -> list[str]:
    return [lead_column(name, lead) for lead in leads]


def _columns(by_lead: Mapping[str, Floats], leads: tuple[str, ...], live: Mask) -> dict[str, Any]:
    """A dead lead has no noise, and must not make its ECG look clean: it is absent."""
    columns: dict[str, Any] = {}
    kept = np.where(live, [*by_lead.values()] or np.empty((0, 1)), np.nan).astype(np.float32)
    present = np.isfinite(kept)
    counts, totals = present.sum(axis=1), np.where(present, kept, 0).sum(axis=1, dtype=float)
    for name, values, count, total in zip(by_lead, kept, counts, totals, strict=True):
        if count and not METRICS[name].signed:
            columns[name] = float(np.float32(total / count))
        columns.update(zip(_lead_columns(name, leads), values, strict=True))
    return columns
