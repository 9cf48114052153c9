"""DICOM waveforms, of any class that holds ECG leads."""

import io
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from overread.ecg.errors import FormatError
from overread.ecg.leads import distinct
from overread.ecg.recording import Recording
from overread.formats import fields
from overread.formats.channels import cut_short, microvolts
from overread.formats.lead_codes import LEADS
from overread.formats.limits import EXPORT_AGAIN, check_shape, read_whole
from overread.formats.traces import LOWEST_INT16, ONLY_MEDIAN, Trace, rhythm, stored_analysis

_CODINGS = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_LEAD_CODE = re.compile(r"(?:5\.6\.3-9-|2:)(\d+)")
_MEDIAN_LABEL = re.compile("MEDIAN|REPRESENT|AVERAGE|TEMPLATE|TYPICAL", re.IGNORECASE)
_LONGEST_MEDIAN_S = 2.4
_CONCEPTS = {
    "hr_bpm": ("8867-4", "5.10.2.5-1", "2:16770", "heart rate", "ventricular (heart )?rate"),
    "rr_ms": ("5.10.2.1-3", "2:16168", "rr interval"),
    "pr_ms": ("5.13.5-7", "2:15872", "p[rq] interval"),
    "qrs_ms": ("5.13.5-9", "2:16156", "qrs duration"),
    "qt_ms": ("5.13.5-11", "2:16160", "qt interval"),
    "qtcb_ms": ("qtc.*bazett.*",),
    "qtcf_ms": ("qtc.*fr[ie]deric.*",),
    "qtc_ms": ("5.10.2.5-5", "2:16164", "qtc interval"),
    "p_axis_deg": ("5.10.3-11", "2:16128", "p axis"),
    "qrs_axis_deg": ("5.10.3-13", "2:16132", "qrs axis"),
    "t_axis_deg": ("5.10.3-15", "2:16136", "t axis"),
    "p_onset_ms": ("5.10.3-1", "p onset"),
    "p_end_ms": ("5.10.3-2", "p offset"),
    "qrs_onset_ms": ("5.10.3-3", "qrs onset"),
    "qrs_end_ms": ("5.10.3-4", "qrs offset"),
    "t_end_ms": ("5.10.3-5", "t offset"),
}
"""Patterns for each one's codes and names."""


def read(path: Path) -> Recording:
    data = read_whole(path)
    try:
        # Elements are parsed on first use, and real files have malformed ones that we never need.
        with warnings.catch_warnings(action="ignore"):
            return _recording(pydicom.dcmread(io.BytesIO(data), force=True))
    except FormatError:
        raise
    except Exception as error:  # The library has no one error type.
        cause = f"is cut short or damaged DICOM ({str(error)[:120]})"
        raise FormatError(cause, path, EXPORT_AGAIN) from None


def _code(item: Any, sequence: str) -> tuple[str, str]:
    """The value and meaning."""
    first: Any = next(iter(item.get(sequence) or ()), {})
    return str(first.get("CodeValue") or ""), str(first.get("CodeMeaning") or "")


def _traces(group: Any, byte_order: str) -> list[Trace]:
    channels, fs = group.ChannelDefinitionSequence, float(group.SamplingFrequency)
    coding = _CODINGS.get(group.WaveformSampleInterpretation)
    if coding is None or len(channels) != group.NumberOfWaveformChannels:
        return []
    kind, data = np.dtype(byte_order + coding), group.get("WaveformData") or b""
    length = min(group.NumberOfWaveformSamples, len(data) // kind.itemsize // len(channels))
    counts = np.frombuffer(data, kind, length * len(channels)).reshape(length, len(channels))
    padding = (group.get("WaveformPaddingValue") or b"").ljust(kind.itemsize, b"\0")
    # Some writers declare 0 as padding, and then use it as a voltage.
    invalid = int(np.frombuffer(padding, kind, 1)[0]) or LOWEST_INT16
    start_s = (fields.number(group.get("MultiplexGroupTimeOffset")) or 0) / 1000
    traces: list[Trace] = []
    for channel, own in zip(channels, counts.T, strict=True):
        code, meaning = _code(channel, "ChannelSourceSequence")
        numbered = _LEAD_CODE.fullmatch(code)
        label = numbered and LEADS.get(int(numbered[1]))
        label = label or fields.name(channel.get("ChannelLabel")) or meaning
        label = label or f"Channel {len(traces) + 1}"
        gain = fields.number(channel.get("ChannelSensitivity")) or 0.0
        gain *= fields.number(channel.get("ChannelSensitivityCorrectionFactor")) or 1.0
        units = _code(channel, "ChannelSensitivityUnitsSequence")
        unit = next(filter(microvolts, units), units[0]) if gain else ""
        origin_uv = (fields.number(channel.get("ChannelBaseline")) or 0) * (microvolts(unit) or 0)
        own_s = start_s + (fields.number(channel.get("ChannelOffset")) or 0)
        traces.append(Trace(label, own, fs, gain, unit, own_s, origin_uv, invalid))
    names = distinct([trace.label for trace in traces])
    return [trace._replace(label=name) for trace, name in zip(traces, names, strict=True)]


def _duration_s(group: Any) -> float:
    return float(group.NumberOfWaveformSamples / group.SamplingFrequency)


def _is_median(group: Any, longest_s: float) -> bool:
    label = str(group.get("MultiplexGroupLabel") or "")
    short = _duration_s(group) <= _LONGEST_MEDIAN_S < longest_s
    return bool(_MEDIAN_LABEL.search(label)) or (short and "RHYTHM" not in label.upper())


def _annotations(dataset: Any) -> tuple[dict[str, float | None], dict[str, float | None]]:
    """Measurements, and the first beat's calipers. Those of all leads come before one lead's."""
    measured: dict[str, float | None] = {}
    beats: dict[tuple[Any, ...], dict[str, float | None]] = {}
    items = dataset.get("WaveformAnnotationSequence") or ()
    places = [np.resize(item.get("ReferencedWaveformChannels") or (1, 0), 2) for item in items]
    for item, (group, channel) in sorted(zip(items, places, strict=True), key=lambda p: p[1][1]):
        concept = _code(item, "ConceptNameCodeSequence")
        named = (
            name
            for name, patterns in _CONCEPTS.items()
            if any(re.fullmatch("|".join(patterns), each, re.IGNORECASE) for each in concept)
        )
        if (name := next(named, None)) is None:
            continue
        if not name.endswith(("_onset_ms", "_end_ms")):
            value = fields.number(item.get("NumericValue"))
            in_s = _code(item, "MeasurementUnitsCodeSequence")[0] == "s"
            measured.setdefault(name, value and value * (1000 if in_s else 1))
            continue
        at_s = fields.number(item.get("ReferencedTimeOffsets"))
        position = fields.number(item.get("ReferencedSamplePositions"))
        if position and 1 <= group <= len(dataset.WaveformSequence):
            at_s = (position - 1) / float(dataset.WaveformSequence[group - 1].SamplingFrequency)
        beat = beats.setdefault((group, channel, item.get("AnnotationGroupNumber")), {})
        beat.setdefault(name, at_s and round(at_s * 1000, 3))
    return measured, next((beat for beat in beats.values() if "qrs_onset_ms" in beat), {})


def _recording(dataset: Any) -> Recording:
    groups = list(dataset.get("WaveformSequence") or ())
    if not groups:
        raise FormatError(
            "holds no waveform: it is cut short, or a DICOM image or report",
            remedy="Export the ECG as a DICOM waveform.",
        )
    order = ">" if dataset.original_encoding[1] is False else "<"
    longest_s = max(map(_duration_s, groups))
    medians = [group for group in groups if _is_median(group, longest_s)]
    rhythms = [group for group in groups if not _is_median(group, longest_s)]
    notes, rhythms = [] if rhythms else [ONLY_MEDIAN], rhythms or medians[:1]
    check_shape(sum(len(group.ChannelDefinitionSequence) for group in rhythms), 500, 1)
    traces = [(group, _traces(group, order)) for group in rhythms]
    recording = rhythm([trace for _, own in traces for trace in own])
    short = [
        cut_short(len(own[0].counts) / own[0].fs, _duration_s(group))
        for group, own in traces
        if own and len(own[0].counts) < group.NumberOfWaveformSamples
    ]
    times = [str(dataset.get("AcquisitionDateTime"))] + [
        f"{dataset.get(f'{kind}Date')}{dataset.get(f'{kind}Time')}"
        for kind in ("Acquisition", "Content", "Study")
    ]
    beat = _traces(medians[0], order) if medians else []
    return replace(
        recording,
        start=next(filter(None, map(fields.timestamp, times)), None),
        identifiers=fields.identifiers(
            protocol=dataset.get("ClinicalTrialProtocolID"),
            site=dataset.get("ClinicalTrialSiteID"),
            subject=dataset.get("ClinicalTrialSubjectID"),
            visit=dataset.get("ClinicalTrialTimePointID"),
            device=dataset.get("ManufacturerModelName"),
        ),
        stored=stored_analysis(*_annotations(dataset), beat),
        warnings=(*notes, *short, *recording.warnings),
        patient_id=fields.name(dataset.get("PatientID")),
    )
