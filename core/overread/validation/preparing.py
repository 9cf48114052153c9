"""Turn a publisher's files into what the scoring, the tests and the training read.

Each function takes the folder of checked downloads, and an empty folder for drafts, which becomes
the database's own once it is whole.
"""

import gzip
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from overread.ecg.errors import FormatError
from overread.ecg.leads import STANDARD
from overread.ecg.progress import Progress
from overread.ecg.recording import Recording
from overread.formats import wfdb_record, wfdb_writer
from overread.formats.rhythm_marks import Mark
from overread.formats.table_writer import write_rows, write_table
from overread.formats.wfdb_marks import packed_marks
from overread.validation.marks import LABELS, REFERENCE, read_marks
from overread.validation.waves import INTERVALS, global_intervals

LUDB_ANNOTATORS = tuple(lead.lower() for lead in STANDARD)
QTDB_LEAD_IN_S, QTDB_EXCERPT_S = 1, 20
PTB_QTS, PTBXL_TABLE = "reference-QT.txt", "ptbxl_database.csv"
GRADES = ("acceptable", "unacceptable")
_PTBXL_COLUMNS = (
    *("sex", "age", "site", "device"),
    *("baseline_drift", "static_noise", "burst_noise", "electrodes_problems"),
)
_RHYTHM_CODES = {
    "af": {164889003},
    "flutter": {164890007},
    "svt": {426761007, 713422000, 233896004, 251166008, 233897008},
    "sinus": {426783006, 426177001, 427084000, 427393009},
}
_CONDITION_CODES = {
    "av_block_1": {270492004},
    "lbbb": {164909002},
    "pac": {284470004},
    "pvc": {17338001, 427172004},
    "rbbb": {59118001},
    "st_t": {429622005, 164930006, 428750005, 164931005, 164934002, 59931005, 55930002},
}
"""SNOMED CT, as Chapman's headers have it."""


def _each_header(folder: Path, progress: Progress) -> Iterator[Path]:
    headers = sorted(folder.glob("*.hea"))
    for number, header in enumerate(headers):
        progress(number / len(headers), header.stem)
        yield header


def as_published(downloads: Path, drafts: Path, progress: Progress) -> None:
    """Every file, unchanged."""
    # A name with a dot in front is the draft of a download that was killed.
    files = sorted(downloads.glob("[!.]*"))
    for number, file in enumerate(files):
        progress(number / len(files), file.name)
        (drafts / file.name).write_bytes(file.read_bytes())


def ludb(downloads: Path, drafts: Path, progress: Progress) -> None:
    """The published headers scale every lead to 1 mV from peak to peak. The counts are µV."""
    as_published(downloads, drafts, progress)
    rows = []
    for draft in _each_header(drafts, progress):
        text = draft.read_text("latin-1")
        draft.write_text(re.sub(r"(?m)^(\S+\.dat \S+) \S+", r"\1 1000(0)/mV", text), "latin-1")
        by_lead = [read_marks(draft, annotator) for annotator in LUDB_ANNOTATORS]
        rows.append([draft.stem, *global_intervals(by_lead)])
    write_rows(drafts / REFERENCE, ["record", *INTERVALS], rows)


def qtdb(downloads: Path, drafts: Path, progress: Progress) -> None:
    """An excerpt from just before the first expert's first mark, with those marks as `.man`."""
    rows = []
    for header in _each_header(downloads, progress):
        whole, marks = wfdb_record.read(header), read_marks(header, "q1c")
        first = max(int(marks.sample[0]) - round(QTDB_LEAD_IN_S * whole.fs), 0)
        count = round(QTDB_EXCERPT_S * whole.fs)
        excerpt = Recording.from_array(whole.read(first, first + count), whole.fs, ("ECG1", "ECG2"))
        wfdb_writer.write(excerpt, draft := drafts / header.name)
        shifted = map(Mark, (marks.sample - first).tolist(), marks.symbol.tolist())
        kept = [each for each in shifted if each.sample < count]
        draft.with_suffix(".man").write_bytes(packed_marks(kept, whole.fs))
        rows.append([header.stem, *global_intervals([read_marks(draft, "man")])])
    write_rows(drafts / REFERENCE, ["record", *INTERVALS], rows)


def _ptb_excerpts(downloads: Path, drafts: Path, progress: Progress, seconds: int) -> list[str]:
    """Of the standard leads, without Frank's. Gives their names."""
    names = []
    for header in _each_header(downloads, progress):
        whole = wfdb_record.read(header)
        rows = [whole.leads.index(lead) for lead in STANDARD]
        signal_uv = whole.read(0, round(seconds * whole.fs), rows)
        wfdb_writer.write(Recording.from_array(signal_uv, whole.fs, STANDARD), drafts / header.name)
        names.append(header.stem)
    return names


def ptbdb(downloads: Path, drafts: Path, progress: Progress) -> None:
    """The first 10 s, and the QT of the Challenge of 2006, which follows each record's name."""
    text = (downloads / PTB_QTS).read_text("latin-1")
    qt_ms = dict(re.findall(r"(s\d{4}[_l]re)[ \t,]+(\d+\.?\d*)", text))
    names = _ptb_excerpts(downloads, drafts, progress, 10)
    write_rows(drafts / REFERENCE, ["record", "qt_ms"], [(n, float(qt_ms[n])) for n in names])


def ptbdb_long(downloads: Path, drafts: Path, progress: Progress) -> None:
    """The first 30 s."""
    _ptb_excerpts(downloads, drafts, progress, 30)


def challenge2011(downloads: Path, drafts: Path, progress: Progress) -> None:
    """With the graders' verdicts. The few ECGs that have none are not kept."""
    rows = []
    for grade in GRADES:
        graded = set((downloads / f"RECORDS-{grade}").read_text("latin-1").split())
        for header in _each_header(downloads, progress):
            if header.stem in graded:
                rows.append((header.stem, grade))
                for file in (header, header.with_suffix(".dat")):
                    (drafts / file.name).write_bytes(file.read_bytes())
    write_rows(drafts / REFERENCE, ["record", "quality"], sorted(rows))


def _findings(codes: set[int]) -> Sequence[str]:
    """One rhythm first, then the conditions. `other` stands for all that we do not score."""
    rhythms = [name for name, own in _RHYTHM_CODES.items() if own & codes]
    conditions = [name for name, own in _CONDITION_CODES.items() if own & codes]
    others = codes.difference(*_RHYTHM_CODES.values(), *_CONDITION_CODES.values())
    return [*rhythms[:1], *conditions, *(["other"] if others else [])]


def chapman(downloads: Path, drafts: Path, progress: Progress) -> None:
    """With the physicians' diagnoses, from each header."""
    as_published(downloads, drafts, progress)
    rows = []
    for header in _each_header(downloads, progress):
        if not (stated := re.search(r"(?m)^#\s*Dx:(.*\d.*)", header.read_text("latin-1"))):
            raise FormatError("gives no diagnosis", header)
        codes = set(map(int, re.findall(r"\d+", stated[1])))
        rows.append((header.stem, " ".join(_findings(codes))))
    write_rows(drafts / LABELS, ["record", "findings"], rows)


def ptbxl(downloads: Path, drafts: Path, progress: Progress) -> None:
    """With a manifest of each ECG's subject, site, device and notes on noise."""
    as_published(downloads, drafts, progress)
    table = pd.read_csv(drafts / PTBXL_TABLE, dtype=str)
    (drafts / PTBXL_TABLE).unlink()
    table["file"] = table["filename_hr"].str.rpartition("/")[2] + ".hea"
    table["subject"] = table["patient_id"].str.removesuffix(".0")
    fetched = table["file"].isin([header.name for header in drafts.glob("*.hea")])
    write_table(drafts / "manifest.csv", table.loc[fetched, ["file", "subject", *_PTBXL_COLUMNS]])


def trials(downloads: Path, drafts: Path, progress: Progress) -> None:
    """The CiPA study's tables get its name."""
    as_published(downloads, drafts, progress)
    (drafts / "adsl.csv").rename(drafts / "cipa-adsl.csv")
    adeg = drafts / "adeg.csv"
    (drafts / "cipa-adeg.csv.gz").write_bytes(gzip.compress(adeg.read_bytes(), mtime=0))
    adeg.unlink()
