"""The calipers and measurements in an aECG's annotation sets."""

from bisect import bisect
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import datetime
from statistics import fmean
from typing import Any

from overread.ecg.calipers import uncrossed
from overread.ecg.leads import standard_name
from overread.ecg.marks import MarkedBeat
from overread.formats import fields
from overread.formats.aecg_codes import (
    LOCAL_LEAD_PREFIX,
    MEASUREMENTS,
    MEDIAN_ON_RHYTHM,
    UNNAMED_LEAD,
    WAVES,
)
from overread.formats.xml_file import every, one, text

_SECONDS = {"us": 1e-6, "ms": 1e-3, "msec": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_MEASURED = {code.upper(): name for name, (code, _) in MEASUREMENTS.items()} | {
    "MDC_ECG_TIME_PD_QTC_BAZETT": "qtcb_ms",
    "MDC_ECG_TIME_PD_QTC_FREDERICA": "qtcf_ms",
    "MDC_ECG_TIME_PD_PQ": "pr_ms",
    "MDC_ECG_VENTRICULAR_RATE": "hr_bpm",
}
_BOUNDS = WAVES | {
    "MDC_ECG_WAVC_QRSTWAVE": ("qrs_onset_ms", "t_end_ms"),
    "MDC_ECG_WAVC_QWAVE": ("qrs_onset_ms", ""),
    "MDC_ECG_WAVC_SWAVE": ("", "qrs_end_ms"),
    "MDC_ECG_WAVC_STTWAVE": ("qrs_end_ms", "t_end_ms"),
}
_LONGEST_WAVE_MS = 900
"""A mark that is farther from a QRS onset is another beat's."""
GLOBAL = ""
ByLead = dict[str, dict[str, list[float]]]


def seconds(quantity: Any, usual_unit: str) -> float | None:
    value, unit = fields.number(text(quantity, "@value")), text(quantity, "@unit") or usual_unit
    return None if value is None or unit.lower() not in _SECONDS else value * _SECONDS[unit.lower()]


def lead_label(coded: Any) -> str:
    """Of a sequence or a boundary: its code, or its name where the code names no lead."""
    code = text(coded, "code@code")
    is_unnamed = code in (UNNAMED_LEAD, "") or code.startswith(LOCAL_LEAD_PREFIX)
    return text(coded, "code@displayName") if is_unnamed else code


def _beat_of(name: str, at_ms: float, onsets_ms: list[float]) -> int:
    """A P wave's mark belongs to the next QRS onset, and any other to the last."""
    return bisect(onsets_ms, at_ms) - (not name.startswith("p_"))


@dataclass
class AnnotationSet:
    """A device's or a person's."""

    zero: datetime | None
    by_person: bool
    marks: ByLead = field(default_factory=lambda: defaultdict(lambda: defaultdict(list)))
    values: ByLead = field(default_factory=lambda: defaultdict(lambda: defaultdict(list)))
    overall: dict[str, float] = field(default_factory=dict)
    """Measurements that belong to no one beat or lead."""

    def take(self, parent: Any, wave: str = "", lead: str = GLOBAL, depth: int = 0) -> None:
        for annotation in every(parent, "component/annotation"):
            kind, when, own_lead = text(annotation, "value@code").upper(), None, lead
            for boundary in every(annotation, "support/supportingROI/component/boundary"):
                if (code := text(boundary, "code@code")).startswith("TIME"):
                    when = one(boundary, "value")
                else:
                    own_lead = standard_name(lead_label(boundary) or code)
            if name := _MEASURED.get(text(annotation, "code@code").upper()):
                self._measure(name, one(annotation, "value"), own_lead, depth)
            elif when is not None:
                self._mark(kind, wave, when, own_lead)
            self.take(annotation, kind, own_lead, depth + 1)

    def _measure(self, name: str, quantity: Any, lead: str, depth: int) -> None:
        value = fields.number(text(quantity, "@value"))
        if name.endswith("_ms"):
            value = (in_s := seconds(quantity, "ms")) and round(in_s * 1000, 6)
        if value is not None:
            self.values[lead][name].append(value)
            if lead == GLOBAL and not depth:
                self.overall.setdefault(name, value)

    def _mark(self, kind: str, wave: str, when: Any, lead: str) -> None:
        onset, end = _BOUNDS.get(wave, ("", ""))
        peak = "t_peak_ms" if wave == "MDC_ECG_WAVC_TWAVE" else ""
        points = {"ONSET": onset, "OFFSET": end, "PEAK": peak}
        bounds = zip(_BOUNDS.get(kind, ()), (one(when, "low"), one(when, "high")), strict=False)
        for name, element in (*bounds, (points.get(kind.rpartition("_")[2], ""), when)):
            moment = fields.timestamp(text(element, "@value"))
            at_s = (moment - self.zero).total_seconds() if moment and self.zero else None
            at_s = at_s if moment else seconds(element, "ms")
            if name and at_s is not None:
                self.marks[lead][name].append(round(at_s * 1000, 3))

    def lead(self) -> str | None:
        """Whose marks stand for the set: the global ones, else lead II's, else the first."""
        marked = [lead for lead, marks in self.marks.items() if "qrs_onset_ms" in marks]
        return next((lead for lead in (GLOBAL, "II", *marked) if lead in marked), None)

    def calipers(self, *, single_beat: bool) -> dict[str, float]:
        """Over several beats, the mean of each mark's distance from its own QRS onset."""
        if (lead := self.lead()) is None:
            return {}
        marks = self.marks[lead]
        if single_beat:
            return {name: times[0] for name, times in marks.items()}
        beats = [each.calipers.placed() for each in self.beats() if each.lead == lead]
        offsets = {name: [beat[name] for beat in beats if name in beat] for name in marks}
        return {name: round(fmean(own), 3) for name, own in offsets.items() if own}

    def beats(self) -> list[MarkedBeat]:
        """Of a set on the rhythm, in every lead. A mark belongs to the QRS onset beside it."""
        beats = []
        for lead, marks in self.marks.items():
            onsets = sorted(set(marks.get("qrs_onset_ms", ())))
            placed: list[dict[str, float]] = [{} for _ in onsets]
            for name, times in marks.items():
                for at in times:
                    beat = _beat_of(name, at, onsets)
                    if 0 <= beat < len(onsets) and abs(at - onsets[beat]) < _LONGEST_WAVE_MS:
                        placed[beat].setdefault(name, round(at - onsets[beat], 3))
            for onset, own in zip(onsets, placed, strict=True):
                calipers = uncrossed({"qrs_onset_ms": 0.0}, own)
                beats.append(MarkedBeat(calipers, lead, onset / 1000))
        return sorted(beats, key=lambda each: each.beat_s or 0)

    def measurements(self) -> dict[str, float]:
        beats = self.values.get(self.lead() or GLOBAL, {}) | self.values.get(GLOBAL, {})
        return {name: round(fmean(values), 3) for name, values in beats.items()} | self.overall


def annotation_sets(element: Any, zero: datetime | None) -> list[AnnotationSet]:
    """People's before devices'; of several people's, the last.

    `zero` is the moment that the series' relative times count from.
    """
    reads = []
    for annotations in every(element, "subjectOf/annotationSet"):
        if text(annotations, "methodCode@code") == MEDIAN_ON_RHYTHM:
            continue
        read = AnnotationSet(zero, one(annotations, "author//assignedPerson") is not None)
        read.take(annotations)
        reads.append(read)
    return [r for r in reversed(reads) if r.by_person] + [r for r in reads if not r.by_person]


def read_annotations(
    on_median: list[AnnotationSet], on_rhythm: list[AnnotationSet]
) -> tuple[dict[str, float], dict[str, float], bool, str]:
    """Measurements, and calipers in ms: the median beat's, or else the rhythm's.

    Then whether the calipers are the rhythm's, and so count from QRS onset; and their lead.
    """
    reads = sorted([*on_median, *on_rhythm], key=lambda read: read.lead() is None)
    if not reads:
        return {}, {}, False, GLOBAL
    is_on_median = any(reads[0] is read for read in on_median)
    marks = reads[0].calipers(single_beat=is_on_median)
    measured = reads[0].measurements()
    marked = {"qt_ms": marks["t_end_ms"] - marks["qrs_onset_ms"]} if "t_end_ms" in marks else {}
    for read in reads[1:]:
        # Another set adds what this one lacks, unless it is a different reading.
        others, known = read.measurements(), marked | measured
        if all(abs(known.get(name, value) - value) <= 1 for name, value in others.items()):
            measured = others | measured
    return measured, marks, bool(marks) and not is_on_median, reads[0].lead() or GLOBAL


def rhythm_beats(on_rhythm: list[AnnotationSet]) -> list[MarkedBeat]:
    """Those of the first set that marks any: a person's before a device's."""
    return next((beats for read in on_rhythm if (beats := read.beats())), [])
