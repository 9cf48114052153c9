"""A small file for each parser of ours, and seeded damage to it."""

import base64
import random
import re
import struct
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pydicom

from overread import read
from overread.ecg.beats import AF, Beats, Episode
from overread.formats.annotations import read_annotations, write_annotations
from overread.formats.table_reader import read_table
from overread.formats.writer import write
from overread.study.protocol import read_protocol
from support import cart_files
from support import ecg_files as build
from support.drawn import drawn
from support.ecg_files import saved
from support.rare_codings import lzw_packed, wfdb_flac
from support.zips import zipped

_BYTES = [b"\0", b"\xff", b"\xff\x7f", b"\0\x80", b"\xff\xff\xff\x7f", b"\xff" * 4, b"\0" * 4]
_NUMBERS = [b"0", b"1", b"-1", b"", b"1e308", b"1e-308", b"nan", b"99999", b"9" * 12, b"9" * 400]
_NUMBER = re.compile(rb"(?<![\w+/])\d+(\.\d+)?(?![\w+])")
_SAMPLES = re.compile(rb"[-\d.,\s]{80,}")
_PART = re.compile(rb"<(\w+)[^<>]*>[^<>]*</\1>|<[^<>]*/>| \w+=\"[^\"]*\"|[^\n]*\n")
_HEADER_BYTES = 700


def damaged(data: bytes, dice: random.Random) -> bytes:
    for _ in range(dice.choice([1, 1, 2, 3])):
        at = dice.randrange(min(len(data), dice.choice([_HEADER_BYTES, len(data)])) + 1)
        kind = dice.choice(["cut", "drop", "bytes", "bytes", "number", "number", "number", "part"])
        # Most numbers of a file are samples, where damage proves little.
        blanked = _SAMPLES.sub(lambda found: b" " * len(found[0]), data)
        spans = [e.span() for e in (_NUMBER if kind == "number" else _PART).finditer(blanked)]
        if kind in ("cut", "drop"):
            data = data[:at] + (data[at + dice.randint(1, 40) :] if kind == "drop" else b"")
        elif kind == "bytes" or not spans or (b"\0" in data and kind == "part"):
            new = dice.choice([*_BYTES, *[dice.randbytes(dice.randint(1, 4))] * 5])
            data = data[:at] + new + data[at + len(new) :]
        else:
            first, stop = dice.choice(spans)
            doubled = dice.choice([b"", data[first:stop] * 2])
            new = dice.choice(_NUMBERS).ljust(stop - first) if kind == "number" else doubled
            data = data[:first] + new + data[stop:]
    return data


def read_both_ends(path: Path, **options):
    recording = read(path, **options)
    for first in (0, recording.n_samples - 100):
        assert recording.read(first, first + 100).shape == (len(recording.leads), 100)
    return recording


def _flac_header(samples: Path):
    lines = (f"{samples.name} 516 200 16 0 0 0 0 {lead}\n" for lead in ("I", "II"))
    return f"r 2 500 300\n{''.join(lines)}"


def _read_flac(path: Path):
    """Under a sound header, which allows no space in a name."""
    samples = saved(path.with_name("damaged-flac.dat"), path.read_bytes())
    return read_both_ends(saved(samples.with_suffix(".hea"), _flac_header(samples)))


def _philips_xli(signal):
    def block(lead):
        codes = np.r_[lead[:2], 64 - np.diff(lead, 2)[1:], 0].astype(">i2")
        halves = codes.view("u1").reshape(-1, 2).T.ravel()
        packed = lzw_packed(halves.tobytes(), 10)
        return struct.pack("<Ihh", len(packed), 1, -np.diff(lead[:3], 2)[0]) + packed

    xli = base64.b64encode(b"".join(map(block, signal))).decode()
    beats = "".join(
        f'<repbeat leadname="{name}" qonset="220" tend="410">{build.base64_of(own)}</repbeat>'
        for name, own in zip(("I", "II"), build.beat(), strict=True)
    )
    stated = "<globalmeasurements><qtint>380</qtint><rrint>1000</rrint></globalmeasurements>"
    content = build.philips(signal).replace(build.base64_of(signal), xli)
    content = content.replace("<parsedwaveforms ", '<parsedwaveforms compression="XLI" ')
    return content.replace("</waveforms>", f"<repbeats>{beats}</repbeats></waveforms>{stated}")


def _annotated_dicom(path, signal):
    def annotation(name, **values):
        made, concept = pydicom.Dataset(), pydicom.Dataset()
        concept.CodeMeaning = name
        made.update({"ConceptNameCodeSequence": [concept], **values})
        return made

    marks = {"QRS onset": 221, "QRS offset": 261, "T offset": 411}
    items = [annotation(name, ReferencedSamplePositions=at) for name, at in marks.items()]
    items += [
        annotation("QT interval", NumericValue=380),
        annotation("heart rate", NumericValue=60),
    ]
    groups = [(signal, {}), (build.beat(), {"MultiplexGroupLabel": "MEDIAN"})]
    return build.dicom(path, groups, WaveformAnnotationSequence=items)


def seeds(folder: Path):
    """By name: the file, and what opens it."""
    beating = cart_files.beating(3)
    files = build.one_of_each(folder) | cart_files.one_of_each(folder)
    rows = "".join(f"{2 * n};{value / 200:.3f}\n" for n, value in enumerate(beating[0, :300]))
    contents = {
        "muse with a median.xml": build.muse(beating),
        "xli.xml": _philips_xli(beating[:, :300]),
        "typed.csv": "Name;Doe\nSample rate;500 Hz\nTime (ms);II [mV]\n" + rows.replace(".", ","),
        "segments.hea": "segments/3 2 500 500\nw 200\n~ 100\nw 200\n",
    }
    flac = saved(folder / "flac.dat", wfdb_flac(beating[:2, :300], 16))
    contents["flac.hea"] = _flac_header(flac)
    for coding in (8, 310, 311):
        lines = (f"w.dat {coding}x2:1+4 200 10 0 7 0 0 {lead}\n" for lead in ("I", "II"))
        contents[f"format {coding}.hea"] = f"r 2 250 100\n{''.join(lines)}"
    files |= {name: saved(folder / name, content) for name, content in contents.items()}
    files["annotated.dcm"] = _annotated_dicom(folder / "annotated.dcm", beating)
    analysed = read(files["muse with a median.xml"])
    write(replace(analysed, identifiers={"time_h": "2"}), folder / "annotated.xml")
    files["annotated.xml"] = folder / "annotated.xml"
    found = {name: (path, read_both_ends) for name, path in files.items()}
    found["flac.dat"] = (flac, _read_flac)

    beats = Beats.given(500, np.arange(1, 7) * 200, "NNVSNX", [Episode(0.5, 2.0, AF)])
    for name in ("beats.ann", "beats.atr"):
        write_annotations(beats, analysed, folder / name)
        found[name] = (folder / name, read_annotations)
    waves = np.rint(drawn()[0].read(0, 1000, [0, 1]).T / 5).astype(int)
    bare = "".join(f"{one},{other}\n" for one, other in waves.tolist())
    record = {name: (folder / name).read_bytes() for name in ("w.hea", "w.dat")}
    sent = zipped({"Zürich/inner.zip": zipped(record), "notes.txt": "Sent on Monday."})
    texts = {
        "site.zip": (sent, partial(read_both_ends)),
        "bare.csv": (bare, partial(read_both_ends, unit="5uV", rate=500)),
        "table.csv": ('Title\nfile;dose time\n"a b.ecg";10.03.2025 08:00\n', read_table),
        "protocol.toml": ('[extraction]\ntime_points = ["1h"]\nreplicates = 3\n', read_protocol),
    }
    return found | {name: (saved(folder / name, text), use) for name, (text, use) in texts.items()}
