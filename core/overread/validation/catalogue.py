"""The public databases: who made each, under which licence, and which of its files we need."""

import textwrap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from overread.ecg.progress import Progress
from overread.validation import development, preparing, rdb

ODC_BY, CC_BY = "ODC-By 1.0", "CC BY 4.0"
PHYSIONET_CREDIT = "PhysioNet (Goldberger et al., Circulation 2000)"
_SIGNAL = (".hea", ".dat")
_ANNOTATED = (*_SIGNAL, ".atr")


@dataclass(frozen=True)
class Source:
    """Files of one of PhysioNet's versioned folders."""

    folder: str
    records: str = ""
    """A pattern for the whole of each record's path, without its ending."""
    endings: tuple[str, ...] = _ANNOTATED
    files: tuple[str, ...] = ()
    """Needed beside the records."""


@dataclass(frozen=True)
class Database:
    name: str
    """That of its folder."""
    title: str
    credit: str
    size_mb: int
    """Of the download, roughly."""
    sources: tuple[Source, ...] = ()
    prepare: Callable[[Path, Path, Progress], None] = preparing.as_published
    licence: str = ODC_BY
    archive: str = ""
    """The name under which a person may put a download of their own in the data folder."""
    limit: str = ""
    """What cannot be fetched, why, and what to do instead."""

    @property
    def terms(self) -> str:
        return f"By {self.credit}, under {self.licence}."


def _developed(database: str) -> str:
    return f"(?:{'|'.join(development.names(database))})"


_PACED = "(?:102|104|107|217)"
_GRADE_LISTS = tuple(f"set-a/RECORDS-{grade}" for grade in preparing.GRADES)
_PTB = (*_SIGNAL, ".xyz")
_LUDB = (*_SIGNAL, *(f".{each}" for each in preparing.LUDB_ANNOTATORS))
_TO_JS01051 = r"JS0(?:0\d{3}|10[0-4]\d|105[01])"
_ALL = (
    Database(
        "mitdb",
        "MIT-BIH Arrhythmia, the 44 unpaced records",
        "Moody and Mark",
        90,
        (Source("mitdb/1.0.0", rf"(?!{_PACED})\d\d\d"),),
    ),
    Database(
        "mitdb-paced",
        "MIT-BIH Arrhythmia, the 4 paced records",
        "Moody and Mark",
        8,
        (Source("mitdb/1.0.0", _PACED),),
    ),
    Database(
        "svdb",
        "MIT-BIH Supraventricular Arrhythmia",
        "Greenwald",
        55,
        (Source("svdb/1.0.0", r"\d\d\d"),),
    ),
    Database(
        "nstdb",
        "MIT-BIH Noise Stress Test, the records at 6 dB",
        "Moody, Muldrow and Mark",
        4,
        (Source("nstdb/1.0.0", "11[89]e06"),),
    ),
    Database(
        "noise",
        "MIT-BIH Noise Stress Test, the recorded noise",
        "Moody, Muldrow and Mark",
        6,
        (Source("nstdb/1.0.0", "bw|em|ma", _SIGNAL),),
    ),
    Database(
        "cudb",
        "Creighton University Ventricular Tachyarrhythmia",
        "Nolle et al.",
        7,
        (Source("cudb/1.0.0", r"cu\d\d"),),
    ),
    Database(
        "cpsc2021",
        "CPSC 2021, each subject's first record and those that we used",
        "Wang et al.",
        100,
        (Source("cpsc2021/1.0.0", rf"Training_set_II?/(?:data_\d+_1|{_developed('cpsc2021')})"),),
        licence=CC_BY,
    ),
    Database(
        "afdb",
        "MIT-BIH Atrial Fibrillation, without its signals",
        "Moody and Mark",
        3,
        (Source("afdb/1.0.0", r"\d{5}", (".hea", ".atr", ".qrs")),),
    ),
    Database(
        "nsr2db",
        "Normal Sinus Rhythm RR Interval",
        "Stein and Goldsmith",
        12,
        (Source("nsr2db/1.0.0", r"nsr\d\d\d", (".hea", ".ecg")),),
    ),
    Database(
        "afpdb",
        "PAF Prediction Challenge, 8 records and their continuations",
        "Moody et al.",
        9,
        (Source("afpdb/1.0.0", _developed("afpdb"), _SIGNAL),),
    ),
    Database(
        "incart",
        "St Petersburg INCART, 6 excerpts of the T-Wave Alternans Challenge",
        "Moody",
        9,
        (Source("twadb/1.0.0", _developed("incart"), _SIGNAL),),
    ),
    Database(
        "ludb",
        "Lobachevsky University Electrocardiography",
        "Kalyakulina et al.",
        25,
        (Source("ludb/1.0.1", r"data/\d+", _LUDB),),
        preparing.ludb,
    ),
    Database(
        "qtdb",
        "QT Database",
        "Laguna et al.",
        70,
        (Source("qtdb/1.0.0", r"sele?\d+", (*_SIGNAL, ".q1c")),),
        preparing.qtdb,
    ),
    Database(
        "ptbdb",
        "PTB Diagnostic, 24 records with the QT of the Challenge of 2006",
        "Bousseljot et al.; Moody et al.",
        80,
        (
            Source("ptbdb/1.0.0", rf"patient\d+/{_developed('ptbdb')}", _PTB),
            Source("challenge-2006/1.0.0", files=(preparing.PTB_QTS,)),
        ),
        preparing.ptbdb,
    ),
    Database(
        "ptbdb-long",
        "PTB Diagnostic, 15 healthy subjects",
        "Bousseljot et al.",
        50,
        (Source("ptbdb/1.0.0", rf"patient\d+/{_developed('ptbdb-long')}", _PTB),),
        preparing.ptbdb_long,
    ),
    Database(
        "chapman",
        "Chapman-Shaoxing, up to record JS01051",
        "Zheng et al.",
        120,
        (Source("ecg-arrhythmia/1.0.0", rf"WFDBRecords/\d+/\d+/{_TO_JS01051}", (".hea", ".mat")),),
        preparing.chapman,
        CC_BY,
        limit="PhysioNet's copy lacks the cart's own intervals. They are in the authors' copy on "
        "figshare (doi:10.6084/m9.figshare.c.4560497), under other names. To score them, write "
        "chapman/reference.csv with the columns record, qrs_ms and qt_ms.",
    ),
    Database(
        "ptbxl",
        "PTB-XL, 80 ECGs",
        "Wagner et al.",
        16,
        (
            Source(
                "ptb-xl/1.0.3",
                rf"records500/\d+/{_developed('ptbxl')}",
                _SIGNAL,
                (preparing.PTBXL_TABLE,),
            ),
        ),
        preparing.ptbxl,
        CC_BY,
    ),
    Database(
        "challenge2011",
        "Challenge 2011, 120 ECGs of set A",
        "Silva, Moody and Celi",
        15,
        (
            Source(
                "challenge-2011/1.0.0",
                f"set-a/{_developed('challenge2011')}",
                _SIGNAL,
                _GRADE_LISTS,
            ),
        ),
        preparing.challenge2011,
    ),
    Database(
        "challenge2011-more",
        "Challenge 2011, the rest of set A",
        "Silva, Moody and Celi",
        105,
        (
            Source(
                "challenge-2011/1.0.0",
                rf"set-a/(?!{_developed('challenge2011')})\d+",
                _SIGNAL,
                _GRADE_LISTS,
            ),
        ),
        preparing.challenge2011,
    ),
    Database(
        "trials",
        "The tables of the FDA's ECGRDVQ and CiPA studies",
        "Johannesen et al.; Vicente et al.",
        20,
        (
            Source("ecgrdvq/1.0.0", files=("SCR-002.Clinical.Data.csv",)),
            Source("ecgcipa/1.0.0", files=("adeg.csv", "adsl.csv")),
        ),
        preparing.trials,
    ),
    Database(
        "rdb",
        "Resting ECG Segmentation Dataset",
        "its authors, on Chapman's ECGs",
        0,
        prepare=rdb.prepare,
        licence=CC_BY,
        archive="rdb.zip",
        limit="We know no lasting address or checksum for it. Download its ZIP from figshare "
        "(doi:10.6084/m9.figshare.28892186), put it in the data folder as rdb.zip, and fetch "
        "again.",
    ),
    Database(
        "fda-trial",
        "20 ECGs of the FDA's ECGRDVQ and ECGDMMLD studies, in lead II",
        "Johannesen et al.",
        0,
        limit="We do not know PhysioNet's names for the ECGs that we used. To score others of "
        "ecgrdvq or ecgdmmld, put them in fda-trial as WFDB records, with a reference.csv of "
        "record and qt_ms.",
    ),
    Database(
        "formats",
        "Sample files of ECG devices and programs, and the aECG schema",
        "many authors",
        0,
        licence="several licences",
        limit="They come from many public repositories, which publish no checksums. Only tests "
        "and benchmarks read them, and are skipped without them.",
    ),
)
DATABASES = {each.name: each for each in _ALL}


def listing() -> list[str]:
    """Lines that describe every database."""
    lines = []
    for each in _ALL:
        folders = " and ".join(source.folder for source in each.sources)
        origin = f"About {each.size_mb} MB, from {folders}." if folders else "Cannot be fetched."
        lines += [f"{each.name}: {each.title}", f"    {each.terms}"]
        lines += textwrap.indent(textwrap.fill(f"{origin} {each.limit}", 90), "    ").splitlines()
    total_mb = sum(each.size_mb for each in _ALL)
    return [*lines, f"About {total_mb} MB in all, from {PHYSIONET_CREDIT}."]
