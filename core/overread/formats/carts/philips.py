"""Philips XML (Sierra ECG 1.03 and 1.04)."""

import struct
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

from overread.ecg.arrays import Ints
from overread.ecg.errors import FormatError
from overread.ecg.leads import STANDARD
from overread.ecg.recording import Recording, StoredAnalysis
from overread.formats import fields
from overread.formats.carts.lzw import expanded
from overread.formats.limits import EXPORT_AGAIN, check_shape
from overread.formats.stored import stored_analysis
from overread.formats.traces import Trace, rhythm
from overread.formats.xml_file import every, integers, one, parse, text, unpacked

_MEASUREMENTS = {
    "hr_bpm": ("heartrate", "meanventrate"),
    "rr_ms": ("rrint",),
    "pr_ms": ("print", "meanprint"),
    "qrs_ms": ("qrsdur", "meanqrsdur"),
    "qt_ms": ("qtint", "meanqtint"),
    "qtc_ms": ("meanqtc",),
    "qtcb_ms": ("qtcb",),
    "qtcf_ms": ("qtcf",),
    "p_axis_deg": ("pfrontaxis",),
    "qrs_axis_deg": ("qrsfrontaxis",),
    "t_axis_deg": ("tfrontaxis",),
}
"""The tags of 1.04, then those of 1.03."""
_XLI_CODE_BITS, _XLI_BIAS = 10, 64
_PRINTED_S, _FLAT_S = 10, 0.2
_MOST_SAMPLES_A_LEAD = 300_000
_BEAT_FS, _BEAT_UV, _BEAT_S = 500.0, 2.5, 1.2
"""Of a PageWriter Touch's representative beats, which state none of these. Padding follows."""


def _xli(data: bytes, leads: int) -> list[Ints]:
    """A block a lead: LZW over the high bytes, then the low bytes, of second differences."""
    found, at = list[Ints](), 0
    while len(found) < leads and at + 8 < len(data):
        size, _, first = struct.unpack_from("<Ihh", data, at)
        try:
            raw = expanded(data[at + 8 : at + 8 + size], _XLI_CODE_BITS, 2 * _MOST_SAMPLES_A_LEAD)
        except ValueError:
            raw = b""
        if len(raw) < 6 or at + 8 + size > len(data):
            raise FormatError("has damaged XLI compression", remedy=EXPORT_AGAIN)
        halves = np.frombuffer(raw + b"\0" * (len(raw) % 2), "u1").reshape(2, -1)
        codes = halves.T.copy().view(">i2").ravel().astype(np.int64)
        slopes = np.cumsum(np.r_[codes[1] - codes[0], -first, _XLI_BIAS - codes[2:-1]])
        found.append(np.cumsum(np.r_[codes[0], slopes]).astype(np.int16).astype(np.int64))
        at += 8 + size
    return found


def _restore_limb_leads(leads: dict[str, Ints]) -> None:
    """XLI stores only how far III, aVR, aVL and aVF are from what I and II predict."""
    if {*STANDARD[:6]} <= leads.keys():
        i, ii = leads["I"], leads["II"]
        leads["III"] = iii = ii - i - leads["III"]
        leads["aVR"] = -leads["aVR"] - (i + ii) // 2
        leads["aVL"] = (i - iii) // 2 - leads["aVL"]
        leads["aVF"] = (ii + iii) // 2 - leads["aVF"]


def _counts(content: str, encoding: str) -> Ints:
    if encoding.lower() == "plain":
        return np.array(content.split(), np.int64)
    return integers(unpacked(content))


def _rhythm(root: Any) -> list[Trace]:
    waves = one(root, "waveforms/parsedwaveforms")
    signal = one(root, "dataacquisition/signalcharacteristics")
    if waves is None or not (content := (waves.text or "").strip()):
        raise FormatError("holds no rhythm waveform", remedy="Export it with its waveforms.")

    def stated(attribute: str, *tags: str) -> float:
        return fields.number(text(waves, f"@{attribute}") or text(signal, *tags)) or 0.0

    fs = stated("samplespersecond", "samplingrate")
    count = int(stated("numberofleads", "numberchannelsvalid", "numberchannelsallocated"))
    length = round(stated("durationperchannel") * fs / 1000)
    check_shape(count, fs, length, in_memory=True)
    twelve = count >= 12 or text(signal, "acquisitiontype", "leadset") in ("STD-12", "10-WIRE")
    labels = text(waves, "@leadlabels").split() or list(STANDARD if twelve else ())
    labels = [*labels, *(f"ECG{number + 1}" for number in range(len(labels), count))][:count]
    compressed = text(waves, "@compressflag").lower() != "false"
    method = text(waves, "@compression", "@compressmethod") if compressed else ""
    if method == "XLI":
        leads = dict(zip(labels, _xli(unpacked(content), count), strict=False))
        _restore_limb_leads(leads)
    elif method.lower() in ("", "none", "uncompressed"):
        counts = _counts(content, text(waves, "@dataencoding"))
        leads = {label: counts[n * length : (n + 1) * length] for n, label in enumerate(labels)}
    else:
        raise FormatError(f"uses {method} compression, which Overread does not read")
    gain = stated("resolution", "resolution", "signalresolution")
    origin_uv = -gain * stated("signaloffset", "signaloffset")
    nothing, printed = np.zeros(0, int), round(_PRINTED_S * fs)
    # Where there is no calibration pulse, zeros may still fill the eleventh second.
    ends = (own[length - round(_FLAT_S * fs) : length] for own in leads.values())
    if length == printed + fs and not any(end.any() for end in ends):
        length = printed
    return [
        Trace(label, own[:length], fs, gain, origin_uv=origin_uv, claimed=length)
        for label, own in ((label, leads.get(label, nothing)) for label in labels)
    ]


def _stored(root: Any) -> StoredAnalysis:
    places = ("interpretation/globalmeasurements", "interpretationmeasurements")
    found = [each for path in (*places, "globalmeasurements") for each in every(root, f"//{path}")]
    overall, beats = next(iter(found), None), one(root, "waveforms/repbeats")
    measured = {name: fields.number(text(overall, *tags)) for name, tags in _MEASUREMENTS.items()}
    leads = every(beats, "repbeat")

    def usual(name: str) -> float:
        found = (fields.number(text(lead, name, f"@{name}")) for lead in leads)
        return median([each for each in found if each] or [0.0])

    stated_fs = fields.number(text(beats, "@samplespersec"))
    fs = stated_fs or _BEAT_FS
    gain = fields.number(text(beats, "@resolution")) or _BEAT_UV
    length = None if stated_fs else round(_BEAT_S * fs)
    beat = [
        Trace(text(lead, "@leadname"), _beat_counts(lead, beats)[:length], fs, gain)
        for lead in leads
    ]
    in_samples = _counts_samples(usual("tend") - usual("qonset"), measured["qt_ms"], fs)
    step_ms = 1000 / fs if in_samples else 1.0
    # The leads' own marks differ, so the global intervals place the rest.
    onset = fields.number(text(overall, "qonset")) or usual("qonset") * step_ms
    return stored_analysis(measured, {"qrs_onset_ms": onset}, beat)


def _beat_counts(lead: Any, beats: Any) -> Ints:
    return _counts(text(lead, "waveform", ""), text(beats, "@dataencoding"))


def _counts_samples(marked_qt: float, qt_ms: float | None, fs: float) -> bool:
    """Only the PageWriter's dialect marks T end. It counts samples, unless its QT denies it."""
    if marked_qt <= 0:
        return False
    return not qt_ms or abs(marked_qt * 1000 / fs - qt_ms) < abs(marked_qt - qt_ms)


def read(path: Path) -> Recording:
    root = parse(path)
    acquired = one(root, "dataacquisition")
    return replace(
        rhythm(_rhythm(root)),
        start=fields.timestamp(text(acquired, "@date") + text(acquired, "@time")),
        identifiers=fields.identifiers(
            site=text(acquired, "acquirer/institutionid"), device=text(acquired, "machine")
        ),
        stored=_stored(root),
        patient_id=fields.name(text(root, "patient/generalpatientdata/patientid")),
    )
