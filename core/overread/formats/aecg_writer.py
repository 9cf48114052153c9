"""Write HL7 annotated ECGs (aECG), the form in which regulators take waveforms."""

import hashlib
import math
import re
import uuid
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from lxml import etree

from overread.ecg.arrays import runs
from overread.ecg.calipers import Calipers
from overread.ecg.errors import FormatError
from overread.ecg.median import MedianBeat
from overread.ecg.recording import Recording
from overread.ecg.times import clock_at, dated
from overread.ecg.version import __version__
from overread.formats.aecg_codes import HL7, MEASUREMENTS, UNNAMED_LEAD, WAVES, lead_code
from overread.formats.fields import number
from overread.formats.grid import Grid, grids
from overread.formats.output import Kind, head_of, replacing

MAX_SAMPLES = 40_000_000
"""Over all leads: what stays within the size that we read back."""
_XSI = "http://www.w3.org/2001/XMLSchema-instance"
_MDC, _ACT, _CPT = "2.16.840.1.113883.6.24", "2.16.840.1.113883.5.4", "2.16.840.1.113883.6.12"
_NOT_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_MEDIAN_STEP_UV = 0.25
"""For a beat that is on no grid of its own. It keeps ±8 mV within 16 bits."""


@dataclass(frozen=True)
class TrialContext:
    """Where an ECG belongs. What is left empty is taken from the recording, or marked unknown."""

    document_id: str = ""
    """A UUID; any other text is turned into one by `document_uuid`."""
    trial: str = ""
    trial_title: str = ""
    site: str = ""
    subject: str = ""
    treatment: str = ""
    visit: str = ""
    time_point: str = ""
    after_dose_s: float | None = None


@dataclass(frozen=True, eq=False)
class Annotation:
    """A median beat and the final calipers on it."""

    median: MedianBeat | None
    calipers: Calipers | None = None
    rr_ms: float | None = None
    reader: str = ""
    """The person who placed or accepted the calipers. Empty when Overread placed them."""
    time: datetime | None = None
    lead: str = ""
    """The lead that the calipers belong to. Empty for global ones."""


def document_uuid(name: str) -> str:
    """The same name always gives the same UUID, so tables can refer to the file."""
    try:
        return str(uuid.UUID(name))
    except ValueError:
        return str(uuid.uuid5(uuid.NAMESPACE_URL, f"overread:{_NOT_XML.sub(' ', name)}"))


def _add(parent: Any, path: str, text: str = "", kind: str = "", **attributes: str) -> Any:
    """New nested elements. The innermost, which is returned, takes the text and attributes."""
    for tag in path.split("/"):
        parent = etree.SubElement(parent, f"{{{HL7}}}{tag}")
    if kind:
        parent.set(f"{{{_XSI}}}type", kind)
    for name, value in attributes.items():
        parent.set(name, _NOT_XML.sub(" ", value))
    parent.text = _NOT_XML.sub(" ", text) or None
    return parent


def _mdc(parent: Any, tag: str, code: str, kind: str = "", **more: str) -> None:
    _add(parent, tag, kind=kind, code=code, codeSystem=_MDC, codeSystemName="MDC", **more)


def _act(parent: Any, code: str) -> None:
    _add(parent, "code", code=code, codeSystem=_ACT, codeSystemName="ActCode")


def _timestamp(moment: datetime) -> str:
    fraction = f"{moment.microsecond:06}".removesuffix("000")
    return f"{moment.year:04}{moment:%m%d%H%M%S}.{fraction}{moment:%z}"


def _effective_time(parent: Any, recording: Recording) -> None:
    if recording.start is None:
        _add(parent, "effectiveTime", nullFlavor="UNK")
        return
    span = _add(parent, "effectiveTime")
    end = clock_at(recording.start, recording.duration_s)
    _add(span, "low", value=_timestamp(recording.start), inclusive="true")
    _add(span, "high", value=_timestamp(end), inclusive="false")


def _context(root: Any, context: TrialContext, recording: Recording) -> None:
    known = recording.identifiers
    trial_name = context.trial or known.get("protocol", "")
    visit = context.visit or known.get("visit", "")
    authority = document_uuid(f"trial {trial_name}")

    def identify(parent: Any, path: str, name: str) -> None:
        known = {"root": authority, "extension": name} if name else {"nullFlavor": "UNK"}
        _add(parent, path, **known)

    def code(parent: Any, path: str, name: str) -> None:
        known = {"code": "_".join(name.split()), "codeSystem": authority, "displayName": name}
        _add(parent, path, **(known if name.strip() else {"nullFlavor": "UNK"}))

    event = _add(root, "componentOf/timepointEvent")
    code(event, "code", visit)
    assignment = _add(event, "componentOf/subjectAssignment")
    identify(assignment, "subject/trialSubject/id", context.subject or known.get("subject", ""))
    if treatment := context.treatment or known.get("treatment", ""):
        code(assignment, "definition/treatmentGroupAssignment/code", treatment)
    trial = _add(assignment, "componentOf/clinicalTrial")
    identify(trial, "id", trial_name)
    if context.trial_title:
        _add(trial, "title", context.trial_title)
    if trial_name:
        identify(trial, "componentOf/clinicalTrialProtocol/id", trial_name)
    if site := context.site or known.get("site", ""):
        identify(trial, "location/trialSite/id", site)
    after_s, hours = context.after_dose_s, number(known.get("time_h"))
    after_s = hours * 3600 if after_s is None and hours is not None else after_s
    timed = after_s is not None and math.isfinite(after_s)
    if context.time_point or timed:
        point = _add(root, "definition/relativeTimepoint")
        code(point, "code", context.time_point or f"{after_s:g}s")
        pause = _add(point, "componentOf")
        if timed:
            _add(pause, "pauseQuantity", value=f"{after_s:.10g}", unit="s")
        planned = _add(pause, "protocolTimepointEvent")
        code(planned, "code", visit)
        code(planned, "component/referenceEvent/code", "Dose")


def _sequence_sets(
    series: Any, recording: Recording, start: datetime | None, scales: list[Grid]
) -> None:
    """aECG has no invalid sample, so each unbroken stretch is a sequence set of its own."""
    signal = recording.read()
    stretches: dict[tuple[int, int], list[int]] = {}
    for row, lead in enumerate(signal):
        for first, stop in runs(np.isfinite(lead)).tolist():
            stretches.setdefault((first, stop), []).append(row)
    # Empty sequences keep a dead lead's name, and the length of a gap at either end.
    valid, length = np.isfinite(signal), recording.n_samples
    if empty_rows := np.flatnonzero(~valid.any(axis=1)).tolist() or [0] * (not valid[:, 0].any()):
        stretches[0, 0] = empty_rows
    if not valid[:, -1].any():
        stretches[length, length] = [0]
    for (first, stop), rows in sorted(stretches.items(), key=lambda each: each[0][0] - each[0][1]):
        sequences = _add(series, "component/sequenceSet")
        clock = _add(sequences, "component/sequence")
        _act(clock, "TIME_ABSOLUTE" if start else "TIME_RELATIVE")
        times = _add(clock, "value", kind="GLIST_TS" if start else "GLIST_PQ")
        if start:
            _add(times, "head", value=_timestamp(clock_at(start, first / recording.fs)))
        else:
            _add(times, "head", value=_decimal(first / recording.fs), unit="s")
        _add(times, "increment", value=_decimal(1 / recording.fs), unit="s")
        for row in rows:
            sequence, name = _add(sequences, "component/sequence"), recording.leads[row]
            named = {"displayName": name} if lead_code(name) == UNNAMED_LEAD else {}
            _mdc(sequence, "code", lead_code(name), **named)
            values, grid = _add(sequence, "value", kind="SLIST_PQ"), scales[row]
            _add(values, "origin", value=_decimal(grid.origin_uv), unit="uV")
            _add(values, "scale", value=_decimal(grid.step_uv), unit="uV")
            digits = grid.counts(signal[row, first:stop]).tolist()
            _add(values, "digits").text = " ".join(map(str, digits))


def _decimal(value: float) -> str:
    return np.format_float_positional(value + 0.0, 15, trim="-")


def _annotation(parent: Any, code: str, value: str = "") -> Any:
    annotation = _add(parent, "component/annotation")
    _mdc(annotation, "code", code)
    if value:
        _mdc(annotation, "value", value, "CE")
    return annotation


def _region(annotation: Any, lead: str, kind: str) -> Any:
    """Gives the element that is to hold the time."""
    region = _add(annotation, "support/supportingROI", classCode="ROIBND")
    _act(region, "ROIPS")
    boundary = _add(region, "component/boundary")
    _act(boundary, "TIME_RELATIVE")
    if lead:
        _mdc(_add(region, "component/boundary"), "code", lead_code(lead))
    return _add(boundary, "value", kind=kind)


def _waves(annotations: Any, calipers: Calipers, first_ms: float, lead: str) -> None:
    at = {name: _decimal(round(ms - first_ms, 3)) for name, ms in calipers.placed().items()}
    for wave, (onset, end) in WAVES.items():
        if onset in at or end in at:
            span = _region(_annotation(annotations, "MDC_ECG_WAVC", wave), lead, "IVL_PQ")
            for bound, name in (("low", onset), ("high", end)):
                if name in at:
                    _add(span, bound, value=at[name], unit="ms")
    if "t_peak_ms" in at:
        wave = _annotation(annotations, "MDC_ECG_WAVC", "MDC_ECG_WAVC_TWAVE")
        peak = _region(_annotation(wave, "MDC_ECG_WAVC_TYPE", "MDC_ECG_WAVC_PEAK"), lead, "PQ")
        peak.attrib.update({"value": at["t_peak_ms"], "unit": "ms"})


def _annotation_set(series: Any, read: Annotation, stored: Recording | None) -> None:
    """`stored` is the recording whose device made the analysis, where it is not ours."""
    annotations = _add(series, "subjectOf/annotationSet")
    if read.time:
        _add(annotations, "activityTime", value=_timestamp(read.time))
    author = _add(annotations, "author/assignedEntity/assignedAuthorType")
    if read.reader:
        _add(author, "assignedPerson/name", read.reader)
    elif stored:
        device = stored.identifiers.get("device", f"Stored in the {stored.format} file")
        _add(author, "assignedDevice/manufacturerModelName", device)
    else:
        software = _add(author, "assignedDevice")
        _add(software, "manufacturerModelName", "Overread")
        _add(software, "softwareName", f"Overread {__version__}")
    if read.calipers and read.median:
        _waves(annotations, read.calipers, read.median.first_ms, read.lead)
    ours = (read.calipers or Calipers()).intervals(read.rr_ms)
    measured = stored.stored.measurements if stored else ours
    for name, (code, unit) in MEASUREMENTS.items():
        if math.isfinite(value := measured.get(name, math.nan)):
            quantity = _annotation(annotations, code)
            _add(quantity, "value", kind="PQ", value=_decimal(round(value, 3)), unit=unit)


def _series(parent: Any, path: str, code: str, document: str, recording: Recording) -> Any:
    series = _add(parent, path)
    _add(series, "id", root=document_uuid(f"{document} {code}"))
    _act(series, code)
    _effective_time(series, recording)
    return series


def _is_ours(path: Path) -> bool:
    """In our files, the rhythm's id follows from the document's."""
    head = head_of(path).decode("utf-8", "replace")
    document = re.search(r'<AnnotatedECG [^>]*>\n  <id root="([-0-9a-f]{36})"/>', head)
    return document is not None and document_uuid(f"{document[1]} RHYTHM") in head


KIND = Kind("aECG file", (".xml",), _is_ours)


def write(
    recording: Recording,
    path: Path,
    annotation: Annotation | None = None,
    context: TrialContext | None = None,
) -> str:
    """Write an HL7 aECG file, and give the document's UUID.

    With no `annotation`, what the recording has stored is written.
    """
    if recording.n_samples * len(recording.leads) > MAX_SAMPLES:
        raise FormatError(
            f"would hold over {MAX_SAMPLES:,} samples, too many for aECG",
            path,
            "Write long recordings as .ecg or .hea.",
        )
    context, recording = context or TrialContext(), replace(recording, start=dated(recording.start))
    content = hashlib.sha256(recording.read().tobytes() + f"{recording.start}{context}".encode())
    document = document_uuid(context.document_id or content.hexdigest())
    root = etree.Element(f"{{{HL7}}}AnnotatedECG", nsmap={None: HL7, "xsi": _XSI})
    _add(root, "id", root=document)
    _add(root, "code", code="93000", codeSystem=_CPT, codeSystemName="CPT-4")
    _effective_time(root, recording)
    _context(root, context, recording)
    annotated = rhythm = _series(root, "component/series", "RHYTHM", document, recording)
    if device := recording.identifiers.get("device"):
        _add(rhythm, "author/seriesAuthor/manufacturedSeriesDevice/manufacturerModelName", device)
    _sequence_sets(rhythm, recording, recording.start, grids(recording))
    read = annotation or Annotation(recording.stored.median, recording.stored.calipers)
    if median := read.median:
        derived = "derivation/derivedSeries"
        annotated = _series(rhythm, derived, "REPRESENTATIVE_BEAT", document, recording)
        beat = Recording.from_array(median.signal_uv, median.fs, median.leads)
        scales = [g if g.step_uv >= _MEDIAN_STEP_UV else Grid(_MEDIAN_STEP_UV) for g in grids(beat)]
        _sequence_sets(annotated, beat, None, scales)
    if annotation or read.calipers or recording.stored.measurements:
        _annotation_set(annotated, read, None if annotation else recording)
    with replacing(path, KIND) as draft:
        draft.write_bytes(
            etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True)
        )
    return document
