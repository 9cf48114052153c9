"""CDISC's words for the coded findings, from SDTM controlled terminology of 2025-03-28.

The code lists are EGTESTCD (C71153), EGTEST (C71152) and EGSTRESC (C71150). They do not pair
results with tests, so each result stands under the test whose definition covers it.
"""

from typing import NamedTuple

from overread.findings.catalogue import title_of

INTERPRETATION, COMPARISON = "INTP", "EGCOMP"
TEST_NAMES = {
    "SNRARRY": "Sinus Node Rhythms and Arrhythmias",
    "SPRARRY": "Supraventricular Arrhythmias",
    "SPRTARRY": "Supraventricular Tachyarrhythmias",
    "VTARRY": "Ventricular Arrhythmias",
    "VTTARRY": "Ventricular Tachyarrhythmias",
    "RHYNOS": "Rhythm Not Otherwise Specified",
    "PACEMAKR": "Pacemaker",
    "AVCOND": "Atrioventricular Conduction",
    "IVTIACD": "Intraventricular-Intraatrial Conduction",
    "AXISVOLT": "Axis and Voltage",
    "STSTWUW": "ST Segment, T wave, and U wave",
    "CHYPTENL": "Chamber Hypertrophy or Enlargement",
    "MI": "Myocardial Infarction",
    INTERPRETATION: "Interpretation",
    COMPARISON: "Comparison to a Prior ECG",
}


class Term(NamedTuple):
    test: str
    """A key of `TEST_NAMES`."""
    result: str
    concept: str
    """The result's code in the NCI Thesaurus. Empty where CDISC has no such result."""


TERMS = {
    "sinus": Term("SNRARRY", "SINUS RHYTHM", "C100076"),
    "af": Term("SPRTARRY", "ATRIAL FIBRILLATION", "C111092"),
    "flutter": Term("SPRTARRY", "ATRIAL FLUTTER", "C111094"),
    "svt": Term("SPRTARRY", "SUPRAVENTRICULAR TACHYCARDIA", "C111100"),
    "junctional": Term("SPRARRY", "JUNCTIONAL RHYTHM", "C71051"),
    "ectopic_atrial": Term("SPRARRY", "ECTOPIC ATRIAL RHYTHM", "C62245"),
    "idioventricular": Term("VTARRY", "IDIOVENTRICULAR RHYTHM", "C50599"),
    "vt": Term("VTTARRY", "VENTRICULAR TACHYCARDIA", "C111103"),
    "torsades": Term("VTTARRY", "TORSADES DE POINTES", "C50779"),
    # CDISC has a term for each of the two, and none for a statement that does not choose.
    "vf": Term("VTTARRY", "VENTRICULAR FIBRILLATION OR FLUTTER", ""),
    "undetermined": Term("RHYNOS", "UNDETERMINED RHYTHM", "C116131"),
    "bradycardia": Term("RHYNOS", "BRADYCARDIA", "C111120"),
    "tachycardia": Term("RHYNOS", "TACHYCARDIA", "C111121"),
    "pause": Term("RHYNOS", "PAUSE", "C119250"),
    "pac": Term("SPRARRY", "PREMATURE ATRIAL COMPLEXES", "C62257"),
    "pvc": Term("VTARRY", "PREMATURE VENTRICULAR COMPLEX", "C62256"),
    "paced": Term("PACEMAKR", "PACED RHYTHM", "C88140"),
    "av_block_1": Term("AVCOND", "1ST DEGREE AV BLOCK", "C111088"),
    "av_block_2": Term("AVCOND", "2ND DEGREE AV BLOCK", "C62016"),
    "av_block_3": Term("AVCOND", "3RD DEGREE AV BLOCK", "C111091"),
    "preexcitation": Term("IVTIACD", "PRE-EXCITATION", "C34940"),
    "rbbb": Term("IVTIACD", "RIGHT BUNDLE BRANCH BLOCK", "C62270"),
    "lbbb": Term("IVTIACD", "LEFT BUNDLE BRANCH BLOCK", "C62269"),
    "ivcd": Term("IVTIACD", "INTRAVENTRICULAR CONDUCTION DELAY, NONSPECIFIC", "C62271"),
    "irbbb": Term("IVTIACD", "INCOMPLETE RIGHT BUNDLE BRANCH BLOCK", "C71048"),
    "lafb": Term("IVTIACD", "LEFT ANTERIOR FASCICULAR BLOCK", "C62267"),
    "left_axis": Term("AXISVOLT", "Q AXIS, LEFT AXIS DEVIATION", "C71094"),
    "right_axis": Term("AXISVOLT", "Q AXIS, RIGHT AXIS DEVIATION", "C71095"),
    "st_t": Term("STSTWUW", "NON-SPECIFIC ST-T CHANGES", "C71031"),
    "st_elevation": Term("STSTWUW", "ST ELEVATION", "C50540"),
    "u_wave": Term("STSTWUW", "U WAVE ABNORMALITY", "C106579"),
    "lvh": Term("CHYPTENL", "LEFT VENTRICULAR HYPERTROPHY", "C71076"),
    "infarct": Term("MI", "MYOCARDIAL INFARCTION", "C101589"),
}


def term_of(code: str) -> Term:
    """A code of a later release stands as it is, under the interpretation."""
    return TERMS.get(code, Term(INTERPRETATION, title_of(code).upper(), ""))
