"""The data sets of a submission: their variables in order, with labels and how each is made.

EG follows SDTMIG 3.4. ADEG and ADSL follow the FDA's own files of the CiPA study.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from overread.formats.xpt_writer import DATE, DATETIME, TIME

COLLECTED, ASSIGNED = "Collected", "Assigned"
SDTM, ADAM = "SDTMIG", "ADaMIG"


class Variable(NamedTuple):
    label: str
    source: str = ASSIGNED
    """`COLLECTED`, `ASSIGNED`, or else the rule that derives it."""
    is_number: bool = False
    format: str = ""


def _number(label: str, source: str = ASSIGNED, format: str = "") -> Variable:
    return Variable(label, source, True, format)


class Layout(NamedTuple):
    name: str
    label: str
    standard: str
    kind: str
    """Its class in Define-XML."""
    structure: str
    keys: tuple[str, ...]
    variables: Mapping[str, Variable]
    codes: tuple[str, ...] = ()
    """The variable that names each row's test, and the one that spells it out."""

    @property
    def file_name(self) -> str:
        return f"{self.name.lower()}.xpt"


_WHOSE = {
    "STUDYID": Variable("Study Identifier"),
    "USUBJID": Variable("Unique Subject Identifier"),
}
EG = Layout(
    *("EG", "ECG Test Results", SDTM, "FINDINGS", "One record per ECG and test, beat or finding"),
    ("STUDYID", "USUBJID", "EGSEQ"),
    {
        "STUDYID": _WHOSE["STUDYID"],
        "DOMAIN": Variable("Domain Abbreviation"),
        "USUBJID": _WHOSE["USUBJID"],
        "EGSEQ": _number("Sequence Number", "Counts each subject's records."),
        "EGREFID": Variable("ECG Reference ID"),
        "EGBEATNO": _number("ECG Beat Number"),
        "EGTESTCD": Variable("ECG Test or Examination Short Name"),
        "EGTEST": Variable("ECG Test or Examination Name"),
        "EGCAT": Variable("Category for ECG"),
        "EGSCAT": Variable("Subcategory for ECG"),
        "EGORRES": Variable("Result or Finding in Original Units", COLLECTED),
        "EGORRESU": Variable("Original Units"),
        "EGSTRESC": Variable("Character Result/Finding in Std Format", "EGORRES, or its term."),
        "EGSTRESN": _number("Numeric Result/Finding in Standard Units", "EGSTRESC as a number."),
        "EGSTRESU": Variable("Standard Units"),
        "EGSTAT": Variable("Completion Status"),
        "EGREASND": Variable("Reason ECG Not Done", COLLECTED),
        "EGXFN": Variable("ECG External File Path"),
        "EGLEAD": Variable("Lead Location Used for Measurement", COLLECTED),
        "EGLOBXFL": Variable(
            "Last Observation Before Exposure Flag",
            "Y on a test's last result before the subject's first dose, placebo included.",
        ),
        "EGBLFL": Variable("Baseline Flag", "Y on each result of a baseline ECG."),
        "EGEVALID": Variable("Evaluator Identifier"),
        "EGCLSIG": Variable("Clinically Significant, Collected", COLLECTED),
        "EGREPNUM": _number("Repetition Number"),
        "VISITNUM": _number("Visit Number"),
        "VISIT": Variable("Visit Name"),
        "EPOCH": Variable("Epoch"),
        "EGDTC": Variable("Date/Time of ECG", COLLECTED),
        "EGTPT": Variable("Planned Time Point Name"),
        "EGTPTNUM": _number("Planned Time Point Number"),
        "EGELTM": Variable("Planned Elapsed Time from Time Point Ref"),
        "EGTPTREF": Variable("Time Point Reference"),
    },
    ("EGTESTCD", "EGTEST"),
)

_ONE_TREATMENT = "The study's manifest gives one treatment, which stands for planned and actual."
_SEQUENCE = f"The subject's treatments in order of period and day. {_ONE_TREATMENT}"
_ANALYSED = f"As analysed, with pooled placebos under one name. {_ONE_TREATMENT}"
_WHAT_AND_WHEN = {
    **_WHOSE,
    "TRTSEQP": Variable("Planned Sequence of Treatments", _SEQUENCE),
    "TRTP": Variable("Planned Treatment", _ANALYSED),
    "TRTSEQA": Variable("Actual Sequence of Treatments", _SEQUENCE),
    "TRTA": Variable("Actual Treatment", _ANALYSED),
    "PARAM": Variable("Parameter"),
    "PARAMCD": Variable("Parameter Code"),
    "APERIOD": _number("Period", "The period's number, or else its place among the periods."),
    "APERIODC": Variable("Period (C)"),
    "AVISIT": Variable("Analysis Visit", "The visit, or the day that it is analysed as."),
    "AVISITN": _number("Analysis Visit (N)", "The place of AVISIT among the days."),
    "ATPT": Variable("Analysis Timepoint"),
    "ATPTN": _number("Analysis Timepoint (N)", "The place of ATPT among the time points."),
    "ATPTREF": Variable("Analysis Timepoint Reference"),
}
_NOMINAL = {
    "NRRLT": _number("Nominal Rel. Time from Ref. Dose"),
    "RRLTU": Variable("Rel. Time from Ref. Dose Unit"),
}
_PERIOD_DAY = _number("Analysis Nominal Period Day", "The day, numbered alike in every period.")
CRITERIA = 5
_COMPARED = "Placebo's {} at this day and time, as COMPTYPE says, where it has a change."
ADEG = Layout(
    *("ADEG", "ECG Analysis Dataset", ADAM, "BASIC DATA STRUCTURE"),
    "One record per subject, parameter, time point and replicate, with averages and baselines",
    ("STUDYID", "USUBJID", "PARAMCD", "APERIOD", "TRTA", "AVISIT", "ATPT", "DTYPE", "EGREPNUM"),
    {
        **_WHAT_AND_WHEN,
        "ARDTM": _number("Analysis Reference Date and Time", "The dose time.", DATETIME),
        "AARDTM": _number("Analysis Actual Ref. Date and Time", "The dose time.", DATETIME),
        "ARRLT": _number("Actual Rel. Time from Ref. Dose", "From the dose to the ECG's start."),
        **_NOMINAL,
        "ADTM": _number("Analysis Datetime", "EG.EGDTC.", DATETIME),
        "ADT": _number("Analysis Date", "The date of ADTM.", DATE),
        "ATM": _number("Analysis Time", "The time of ADTM.", TIME),
        "ADY": _number("Analysis Relative Day", "ADT from the first dose's date, which is day 1."),
        "AVISDY": _number("Analysis Nominal Visit Day", "The day's number in the manifest."),
        "APERDAY": _PERIOD_DAY,
        "EGREPNUM": _number("Repetition Number", "Counts the ECGs of a time point."),
        "AVAL": _number("Analysis Value", "The final read, unrounded, or the mean of such."),
        "AVALC": Variable("Analysis Value (C)", "AVAL as text."),
        "EGSTRESU": Variable("Standard Units"),
        "DTYPE": Variable("Derivation Type", "AVERAGE on a time point's mean, and on a baseline."),
        "ABLFL": Variable("Baseline Record Flag", "Y on the record whose AVAL is BASE."),
        "AEGBLFL": Variable("ECG Baseline Flag", "Y on baseline ECGs and their averages."),
        "BASE": _number(
            "Baseline Value",
            "The mean of the pre-dose time points' averages, or the baseline day's average at "
            "the same time, as BASETYPE says.",
        ),
        "CHG": _number("Change from Baseline", "AVAL - BASE, on averages."),
        "BASETYPE": Variable("Baseline Type"),
        "ACOMPFL": Variable("Comparator Record Flag", "Y on placebo's records that have a CHG."),
        "COMP": _number("Comparator Value", _COMPARED.format("AVAL")),
        "COMPBASE": _number("Comparator Baseline Value", _COMPARED.format("BASE")),
        "COMPCHG": _number("Comparator Change from Baseline", _COMPARED.format("CHG")),
        "CCOMPCHG": _number("Comparator-Corrected Change", "CHG - COMPCHG."),
        "COMPTYPE": Variable("Comparator Type"),
        "ECGPCFL": Variable("ECG and PK Matching Flag", "Y where a concentration was joined."),
        "EGSEQ": _number("Sequence Number", "EG.EGSEQ, where EG has this parameter."),
        "EGLEAD": Variable("Lead Location Used for Measurement", "The leads read; GLOBAL for all."),
        "EGREFID": Variable("ECG Reference ID", "EG.EGREFID, which is the aECG's id."),
        **{
            f"CRIT{number}{ending}": variable
            for number in range(1, CRITERIA + 1)
            for ending, variable in (
                ("", Variable(f"Analysis Criterion {number}")),
                (
                    "FL",
                    Variable(f"Criterion {number} Evaluation Result Flag", "Y where it is met."),
                ),
            )
        },
        "IUTANLFL": Variable("By-Time Analysis Flag", "Y on averages after the dose with a CHG."),
        "CATANLFL": Variable("Categorical Analysis Flag", "Y on averages after the dose."),
        "ASEANLFL": Variable(
            "Assay Sensitivity Analysis Flag", "As IUTANLFL, for the positive control and placebo."
        ),
        "CQTANLFL": Variable(
            "Concentration-QTc Analysis Flag", "As IUTANLFL, with a concentration or on placebo."
        ),
        "FLAGS": Variable("T and U Wave Flags", "The shapes that the ECG's reader flagged."),
        "UNREADFL": Variable("Still To Be Read Flag", "Y where the ECG waits for a reader."),
    },
    ("PARAMCD", "PARAM"),
)
ADPC = Layout(
    *("ADPC", "Concentration Analysis Dataset", ADAM, "BASIC DATA STRUCTURE"),
    "One record per subject, analyte and time point",
    ("STUDYID", "USUBJID", "PARAMCD", "APERIOD", "TRTA", "AVISIT", "ATPT"),
    {
        **_WHAT_AND_WHEN,
        **_NOMINAL,
        "APERDAY": _PERIOD_DAY,
        "AVAL": _number("Analysis Value", "AVALC as a number; 0 below the limit of the assay."),
        "AVALC": Variable("Analysis Value (C)", "The concentration as it was given."),
        "AVALU": Variable("Analysis Value Unit"),
        "ANALYTE": Variable("Analyte"),
    },
    ("PARAMCD", "PARAM"),
)


def adsl_layout(periods: Sequence[int]) -> Layout:
    """It has a treatment's variables for each period."""

    def of_periods(letter: str, word: str) -> dict[str, Variable]:
        titles = {f"TRT{n:02}{letter}": f"{word} Treatment for Period {n:02}" for n in periods}
        named = {name: Variable(title, _ANALYSED) for name, title in titles.items()}
        return named | {f"{name}N": _number(f"{title} (N)") for name, title in titles.items()}

    variables = {
        **_WHOSE,
        "SUBJID": Variable("Subject Identifier for the Study"),
        "SITEID": Variable("Study Site Identifier"),
        "AGE": _number("Age"),
        "AGEU": Variable("Age Units"),
        "SEX": Variable("Sex"),
        "RACE": Variable("Race"),
        "ETHNIC": Variable("Ethnicity"),
        "ARM": Variable("Description of Planned Arm", _SEQUENCE),
        "ACTARM": Variable("Description of Actual Arm", _SEQUENCE),
        **of_periods("P", "Planned"),
        **of_periods("A", "Actual"),
        "TRTSEQP": _WHAT_AND_WHEN["TRTSEQP"],
        "TRTSEQPN": _number("Planned Sequence of Treatments (N)"),
        "TRTSEQA": _WHAT_AND_WHEN["TRTSEQA"],
        "TRTSEQAN": _number("Actual Sequence of Treatments (N)"),
        "EGFL": Variable("ECG Analysis Population Flag", "Y with a change from baseline in ADEG."),
    }
    return Layout(
        *("ADSL", "Subject-Level Analysis Dataset", ADAM, "SUBJECT LEVEL ANALYSIS DATASET"),
        "One record per subject",
        ("STUDYID", "USUBJID"),
        variables,
    )
