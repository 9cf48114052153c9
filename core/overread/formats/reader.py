"""Tell a file's format by its content, and open it."""

import importlib
import os
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from overread.ecg.errors import FormatError
from overread.ecg.recording import LONGEST_RESTING_S, Recording, with_standard_leads
from overread.formats.archive.opening import in_zip
from overread.formats.cross_check.recording import cross_checked
from overread.formats.csv_options import NO_OPTIONS, ONLY_FOR_CSV, CsvOptions
from overread.formats.limits import EXPORT_AGAIN, check_shape
from overread.formats.padding import without_padding
from overread.formats.strip_note import with_noted_beats
from overread.formats.text import marked_encoding
from overread.formats.untimed_columns import with_columns_in_turn
from overread.formats.wfdb_header import is_wfdb_annotations

FORMATS = {
    "ishne": "ISHNE",
    "wfdb_record": "WFDB",
    "edf": "EDF",
    "aecg": "HL7 aECG",
    "scp": "SCP-ECG",
    "dicom": "DICOM",
    "mfer": "MFER",
    "carts.muse": "GE MUSE XML",
    "carts.cardiosoft": "GE CardioSoft XML",
    "carts.sapphire": "GE Sapphire XML",
    "carts.schiller": "Schiller SEMA XML",
    "carts.philips": "Philips XML",
    "carts.mortara": "Mortara XML",
    "signal_csv": "CSV",
}
"""By the module that reads each."""
CSV_MODULE = "signal_csv"
_XML_ROOTS = {
    "annotatedecg": "aecg",
    "restingecg": "carts.muse",
    "cardiologyxml": "carts.cardiosoft",
    "sapphire": "carts.sapphire",
    "schilleredi": "carts.schiller",
    "restingecgdata": "carts.philips",
}
_OTHER_XML = {"CardioXP": "Bionet CardioXP XML"}
_OTHER_FILES = {
    b"ANN  1.0": "holds ISHNE beat annotations, not the recording",
    b"%PDF": "is a PDF, which holds a picture of an ECG and not its samples",
    b"PK\x03\x04": "is a workbook or another document",
    b"\x1f\x8b": "is a gzip archive",
    b"\x89HDF": "is a project or other HDF5 file",
}
_MAIN_ENDINGS = {".dat": ".hea", ".mat": ".hea", ".ann": ".ecg"}
_HEAD_BYTES = 1 << 16
_XML_ROOT = re.compile(
    r"(?>\s+|<\?.*?\?>|<!--.*?-->|<![^>]*>|\]>)*+<(?:[\w.]*[:.])?(\w+)", re.DOTALL
)
_MFER = re.compile(rb"@.MFR|\x01\x01[\0\1][\x02-\x0c\x17][\x01-\x40]", re.DOTALL)
"""Its preamble or, since that may be left out, its byte order and then another tag."""
_COMMENTS = r"(?>\s+|#[^\n]*)*+"
_WFDB_RECORD = re.compile(rf"{_COMMENTS}\S+[ \t]+\d+(?!\S)[^\n]*")
_WFDB_SIGNAL = re.compile(rf"{_COMMENTS}\S+\.\w+[ \t]+\d+\S*[ \t]+[\d.]+\S*[ \t]+\d+")
_NUMBERS_ALONE = re.compile(rb"(?:[-+\d.,;eE \t]++\r?\n){20}")
_DAMAGE: dict[type[Exception], str] = {
    ArithmeticError: "a number in it is out of all range",
    ValueError: "a field does not hold the kind of value that it should",
    LookupError: "a part of it is missing",
    struct.error: "a part of it is missing",
}
"""Python's own words would tell a user nothing, and might quote a name."""
_GIVE_ANOTHER = (
    "Overread reads ISHNE, WFDB, EDF, aECG, SCP-ECG, DICOM, MFER, CSV, and the XML of GE MUSE, "
    "CardioSoft and Sapphire, Philips, Mortara and Schiller, also in a ZIP."
)
_GIVE_ITS_RECORDING = "Open the recording's .hea file, and import these beats in the Holter tab."


class NotAnEcg(FormatError):
    """A file of some other kind, as opposed to an ECG file that is damaged."""


def format_of(path: Path) -> str:
    """The key in `FORMATS`. Raises NotAnEcg, with what the file is instead."""
    try:
        if path.exists() and not path.is_file():
            raise NotAnEcg("is not a file", path, "Give an ECG file.")
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            file.seek(-min(len(head), 2), os.SEEK_END)
            end = file.read()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise FormatError(f"cannot be read: {cause}", path, "Check the path.") from None
    if module := _binary_format(head, path.suffix.lower()) or _text_format(head, path):
        return module
    if is_wfdb_annotations(head, end):
        raise NotAnEcg("holds WFDB beat annotations, and no signal", path, _GIVE_ITS_RECORDING)
    if _NUMBERS_ALONE.match(head):
        cause = "is a table of numbers that has no lead names and forms no waves"
        raise NotAnEcg(cause, path, "If it is an ECG, add a first row that names its leads.")
    others = (cause for magic, cause in _OTHER_FILES.items() if head.startswith(magic))
    cause = next(others, "is not an ECG file that Overread knows") if head else "is empty"
    raise NotAnEcg(cause, path, _GIVE_ANOTHER if head else EXPORT_AGAIN)


def _binary_format(head: bytes, suffix: str) -> str | None:
    if head.startswith(b"ISHNE1.0"):
        # Some writers give the annotations the recording's magic.
        return "ishne" if suffix != ".ann" else None
    if head[128:132] == b"DICM" or re.match(rb"[\x02\x08]\0[\0-\x20]\0([A-Z]{2}|.\0\0\0)", head):
        return "dicom"
    if head.startswith((b"0       ", b"\xffBIOSEMI")) and head[252:256].strip(b" \0").isdigit():
        return "edf"
    # Before version 2, section 0 had no signature: but it still lists itself first.
    lists_itself = head[8:10] == head[22:24] == b"\0\0" and head[28:32] == b"\7\0\0\0"
    if head[16:22] == b"SCPECG" or lists_itself or (suffix == ".scp" and b"\0" in head):
        return "scp"
    if _MFER.match(head) or (suffix in (".mwf", ".mfer") and b"\0" in head):
        return "mfer"
    return None


def _text_format(head: bytes, path: Path) -> str | None:
    text = head.decode(marked_encoding(head) or "latin-1", "ignore").lstrip("\ufeff")
    if root := _XML_ROOT.match(text):
        if root[1] in _OTHER_XML:
            raise FormatError(
                f"is {_OTHER_XML[root[1]]}, which Overread does not read",
                path,
                "Export it as HL7 aECG, DICOM or MUSE XML.",
            )
        mortara = root[1] == "ECG" and re.search("ACQUISITION_TIME|<CHANNEL ", text)
        return "carts.mortara" if mortara else _XML_ROOTS.get(root[1].lower())
    if path.suffix.lower() != ".hea" and "\0" not in text.rstrip("\0"):
        from overread.formats.signal_csv import holds_samples

        if holds_samples(path):
            return CSV_MODULE
    record = _WFDB_RECORD.match(text)
    if record and (path.suffix.lower() == ".hea" or _WFDB_SIGNAL.match(text, record.end())):
        return "wfdb_record"
    return None


def main_file(path: Path) -> Path:
    """The file to open for `path`, which is `path` itself unless it names a companion.

    A WFDB record may be named by its samples' file or with no ending; ISHNE, by its `.ann`.
    """
    if ending := _MAIN_ENDINGS.get(path.suffix.lower()):
        headers = [path.with_suffix(ending), path.with_suffix(ending.upper())]
    else:
        headers = [] if os.path.isfile(path) else [Path(f"{path}.hea")]
    return next((header for header in headers if os.path.isfile(header)), path)


def read(
    path: str | os.PathLike[str], *, unit: str | None = None, rate: float | None = None
) -> Recording:
    """Open an ECG file as a recording in µV. Raises FormatError, with a cause and a remedy.

    Long recordings stay on disk, and are read a span at a time. `unit`, as `mV` or `4.88uV`, and
    `rate`, in Hz, are for a CSV file that does not state its own. A ZIP of one ECG is read, and so
    is `site.zip/a.xml`.
    """
    file, options = Path(path), CsvOptions.checked(unit, rate)
    if in_zip(file):
        from overread.formats.archive.inputs import read_zipped

        return read_zipped(file, options)
    return read_with(file, options)


def read_with(file: Path, options: CsvOptions) -> Recording:
    """As `read`, for a file that is no ZIP, with options that are checked already."""
    with _opened(file, options) as recording:
        if any(options) and recording.format != FORMATS[CSV_MODULE]:
            recording = replace(recording, warnings=(*recording.warnings, ONLY_FOR_CSV))
        if recording.duration_s <= LONGEST_RESTING_S:
            recording = recording.with_samples(recording.read())
        recording = with_noted_beats(recording, recording.files[0])
        recording = with_columns_in_turn(without_padding(recording))
        return cross_checked(with_standard_leads(recording))


def files_of_record(header: Path) -> tuple[Path, ...]:
    """A WFDB record's `files`. Unlike `read`, it looks at no sample."""
    with _opened(header, NO_OPTIONS) as recording:
        return recording.files


@contextmanager
def _opened(file: Path, options: CsvOptions) -> Iterator[Recording]:
    """As its format's reader gives it. Damage that is met in its use is told in the same way."""
    module = ""
    try:
        file = main_file(file)
        module = format_of(file)
        # Imported on first use: some readers bring in slow libraries.
        reader = importlib.import_module(f"overread.formats.{module}").read
        recording: Recording = reader(file, options) if module == CSV_MODULE else reader(file)
        check_shape(len(recording.leads), recording.fs, recording.n_samples)
        files = tuple(dict.fromkeys((file, *recording.files)))
        yield replace(recording, format=FORMATS[module], files=files)
    except FormatError as error:
        raise type(error)(error.cause, error.path or file, error.remedy) from None
    except OSError as error:
        raise FormatError(f"cannot be read: {error.strerror}", file, "Check the path.") from None
    except tuple(_DAMAGE) as error:
        why = next(words for kind, words in _DAMAGE.items() if isinstance(error, kind))
        damaged = f"is damaged {FORMATS[module]}" if module else "is damaged"
        raise FormatError(f"{damaged}: {why}", file, EXPORT_AGAIN) from None
