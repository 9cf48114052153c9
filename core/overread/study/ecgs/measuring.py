"""The analysis of one ECG, with no project: what commands and study runs both call."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from overread.beats.analysis import find_beats
from overread.beats.lone import find_lone_beat, recorded_s
from overread.ecg import lone_beat
from overread.ecg.amplitude import wrong_unit
from overread.ecg.beats import Beats
from overread.ecg.calipers import CALIPER_NAMES
from overread.ecg.recording import Recording, StoredAnalysis
from overread.extract.point_values import BEAT_QT_SD, DROPPED_BEATS, GOOD_BEATS
from overread.extract.strips import OK
from overread.findings.catalogue import UNDETERMINED
from overread.findings.machine import MachineFindings, findings_of
from overread.formats.padding import without_padding
from overread.measure.amplitudes import amplitudes
from overread.measure.matching import Reference
from overread.measure.measurement import Measurement, measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.quality.metrics import assess
from overread.study.ecgs.serial import serial_columns
from overread.study.stages import CALIPER_METHOD, FINDING_METHOD, METRIC_METHOD

MEASURING_METHODS = (CALIPER_METHOD, METRIC_METHOD, FINDING_METHOD)
MEASURED_IN, ALL_LEADS = "measured_in", "all leads"
"""A column: the lead of the automatic calipers, which an amendment may since have changed.
It is empty in rows of release 1.0.0."""
QT_ALONE = "qt_alone_ms"
"""A column: the QT of a matched strip, as it measures without its Holter."""


@dataclass(frozen=True, eq=False)
class Ecg:
    """A measured ECG, or only the row of a strip that could not be had."""

    row: dict[str, Any]
    strip: Recording | None = None
    beats: Beats | None = None
    measurement: Measurement | None = None
    device: StoredAnalysis = field(default_factory=StoredAnalysis)


def _holter_columns(found: Measurement) -> dict[str, float]:
    """Those of matching and of measuring all beats, where either was done."""
    columns = {QT_ALONE: found.alone.intervals(None)["qt_ms"]} if found.alone else {}
    if each := found.beat_qts:
        columns |= {GOOD_BEATS: float(each.good.sum()), DROPPED_BEATS: float(each.dropped.sum())}
        columns[BEAT_QT_SD] = each.qt_sd_ms
    return columns


def measured(
    strip: Recording,
    beats: Beats,
    settings: MeasurementSettings,
    place: dict[str, Any],
    references: Sequence[Reference] = (),
    *,
    brief: bool = False,
) -> Ecg:
    """`place` holds the columns that say where the strip came from. `brief` is as for `assess`."""
    if unit := wrong_unit(strip):
        # At that scale every fault, finding and amplitude would be false.
        measurement = Measurement(beats.time_s, np.zeros(len(beats), bool), reasons=(unit,))
        judged = {"risk": 1.0, **MachineFindings({UNDETERMINED: "wrong unit"}).columns()}
    else:
        measurement = measure_ecg(strip, beats, settings, references=references)
        findings = findings_of(strip, beats, measurement)
        judged = assess(strip, beats, measurement, brief=brief) | findings.columns()
    row = {
        **place,
        "rr_ms": measurement.rr_ms or np.nan,
        **dict.fromkeys(CALIPER_NAMES, np.nan),
        **measurement.calipers.placed(),
        **amplitudes(measurement.median, measurement.calipers, settings),
        MEASURED_IN: settings.lead_among(strip.leads) or ALL_LEADS,
        "reason": "; ".join(measurement.reasons),
        **judged,
        **serial_columns(measurement, settings),
        **_holter_columns(measurement),
    }
    return Ecg(row, strip, beats, measurement)


def _of_stored_median(recording: Recording) -> Beats | None:
    """Where the cart's median is all that the file has, no neighbour in it gives an RR."""
    median = recording.stored.median
    if median is None or recording.duration_s > lone_beat.LONGEST_S:
        return None
    is_the_median = abs(np.ptp(median.times_ms) / 1000 - recorded_s(recording)) < 0.1
    return find_lone_beat(recording) if is_the_median else None


def resting_ecg(recording: Recording, settings: MeasurementSettings, *, brief: bool = False) -> Ecg:
    """A whole short recording, with its beats found and measured."""
    # It may come from an array, or from a project that kept it with its padding.
    recording = without_padding(recording)
    strip = recording.strip(0, recording.duration_s)
    stored = {f"stored_{name}": value for name, value in recording.stored.measurements.items()}
    place = {"status": OK, "start_s": 0.0, **stored}
    beats = (
        recording.stored.labelled or _of_stored_median(recording) or find_beats(strip, workers=1)
    )
    ecg = measured(strip, beats, settings, place, brief=brief)
    return replace(ecg, row=_with_doubt(ecg.row, recording.stored.doubt), device=recording.stored)


def _with_doubt(row: dict[str, Any], doubt: str) -> dict[str, Any]:
    """Where the file contradicts itself, either side is as likely to be wrong."""
    if not doubt:
        return row
    causes = "; ".join(filter(None, (doubt, row.get("risk_causes"))))
    return row | {"risk": max(row["risk"], 0.5), "risk_causes": causes, "stored_doubt": doubt}
