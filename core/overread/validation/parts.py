"""The parts of the validation report: what each scores, on which databases, and its figures."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import pandas as pd

from overread.validation import beats, ecg_scores, episodes
from overread.validation.development import LEARNT_FROM
from overread.validation.marks import LABELS, REFERENCE

Figures = Mapping[str, Mapping[str, float]]
"""By what is scored, such as `QT`, and then by the figure's name."""
TITLES = {
    "beats": "Marked beats",
    "sensitivity_pct": "Sensitivity (%)",
    "predictivity_pct": "Positive predictivity (%)",
    "specificity_pct": "Specificity (%)",
    "hours": "Hours",
    "marked_min": "Marked (min)",
    "false_min_a_day": "False AF (min a day)",
    "episodes": "Marked episodes",
    "episodes_found": "Episodes found",
    "false_episodes": "False episodes",
    "ecgs": "With it in the reference",
    "yield_pct": "Measured (%)",
    "bias_ms": "Bias (ms)",
    "sd_ms": "SD (ms)",
    "rms_ms": "RMS (ms)",
    "worst_ms": "Worst (ms)",
    "slope": "Slope",
    "outside_good_pct": "Sent to a reader (%)",
    "low_pct": "In low (%)",
    "plain_outside_good_pct": "Plainly normal, yet sent (%)",
    "arrhythmia_in_good_pct": "AF, flutter or SVT in good (%)",
    "qt_sd_in_good_ms": "SD of QT error in good (ms)",
    "good_far_off_pct": f"In good, and over {ecg_scores.FAR_OFF_MS} ms off (%)",
    "qt_sd_after_tenth_ms": "SD of QT error without the riskiest tenth (ms)",
    "unacceptable": "Unacceptable ECGs",
    "unacceptable_in_low_pct": "Of them, in low (%)",
    "unacceptable_in_good_pct": "Of them, in good (%)",
    "acceptable": "Acceptable ECGs",
    "acceptable_outside_low_pct": "Of them, outside low (%)",
}
"""Of every figure, in the order of the report's columns."""


@dataclass(frozen=True)
class Part:
    name: str
    title: str
    about: str
    databases: tuple[str, ...]
    figures: Callable[[pd.DataFrame], Figures]
    """From a table with a row a record."""
    trained_on: tuple[str, ...] = ()
    """The databases whose development records cannot be kept from what is scored."""
    needs: str = ""
    """A table without which a database cannot be scored."""
    of_holters: bool = False


def _summed(counts: pd.Series) -> Counter[str]:
    return sum(counts.dropna(), Counter())


def _beats(table: pd.DataFrame) -> Figures:
    counts = _summed(table["beats"])
    return {
        name: {"beats": beats.total(counts, beats.KINDS[name][0]), **accuracy._asdict()}
        for name, accuracy in beats.accuracy(counts).items()
    }


def _af(table: pd.DataFrame) -> Figures:
    counts = _summed(table["af"])
    figures = {"hours": counts["seconds"] / 3600, "marked_min": counts["marked_s"] / 60}
    false_pct = beats.percent(counts["found_s"] - counts["both_s"], counts["seconds"])
    figures["false_min_a_day"] = false_pct / 100 * 24 * 60
    return {"AF": figures | (episodes.by_duration(counts)._asdict() if counts["marked_s"] else {})}


def _vf(table: pd.DataFrame) -> Figures:
    counts = _summed(table["vf"])
    figures = {
        "hours": counts["seconds"] / 3600,
        "episodes": counts["episodes"],
        "episodes_found": counts["caught"],
        "false_episodes": counts["false"],
    }
    return {"VF": figures | (episodes.by_duration(counts)._asdict() if counts["marked_s"] else {})}


def _intervals(table: pd.DataFrame) -> Figures:
    rows = ecg_scores.summary(table).to_dict("index")
    return {name.removesuffix("_ms").upper(): row for name, row in rows.items()}


def _buckets(table: pd.DataFrame) -> Figures:
    figures = ecg_scores.reader_load(table) | ecg_scores.left_unread(table)
    if table["error_qt_ms"].count() >= 10:
        figures["qt_sd_after_tenth_ms"] = ecg_scores.error_left(table).at["risk", 10]
    return {"": figures}


def _findings(table: pd.DataFrame) -> Figures:
    return dict(ecg_scores.findings_agreement(table).to_dict("index"))


def _quality(table: pd.DataFrame) -> Figures:
    return {"": ecg_scores.quality_agreement(table)}


_BEAT_DATABASES = ("mitdb", "mitdb-paced", "svdb", "nstdb")
_MEASURED = ("rdb", "chapman", "ludb", "qtdb", "ptbdb", "fda-trial")
_GRADED = ("challenge2011", "challenge2011-more")
_ALL = (
    Part(
        "beats",
        "Beats",
        "Gross figures by the rules of ANSI/AAMI EC57: a beat is found if ours lies within 150 ms, "
        "and the first five minutes and VF are not scored. QRS is any beat, VEB a ventricular one "
        "and SVEB a supraventricular premature one.",
        _BEAT_DATABASES,
        _beats,
        LEARNT_FROM["beats.npz"],
        of_holters=True,
    ),
    Part(
        "af",
        "Atrial fibrillation",
        "Scored by duration, without the time that is marked as flutter. On afdb and nsr2db only "
        "the stage that sees RR intervals is scored, on the database's own beats.",
        ("mitdb", "cpsc2021", "afdb", "nsr2db"),
        _af,
        (*LEARNT_FROM["af.npz"], *LEARNT_FROM["atrial_waves.npz"]),
        of_holters=True,
    ),
    Part(
        "vf",
        "Ventricular flutter and fibrillation",
        "Sensitivity and positive predictivity are by duration. An episode is found if any of it "
        "is. A false episode is one in a record that has no VF.",
        ("cudb", *_BEAT_DATABASES),
        _vf,
        LEARNT_FROM["vf.npz"],
        of_holters=True,
    ),
    Part(
        "intervals",
        "Intervals",
        "Errors are ours less the reference's, with no outlier dropped. A slope under 1 reads long "
        "intervals short. The databases mark waves by different conventions, which shows as bias. "
        "ptbdb is measured in lead II. The networks that find the beats are not held out, and "
        "learnt from recordings from which some of qtdb was cut.",
        _MEASURED,
        _intervals,
        needs=REFERENCE,
    ),
    Part(
        "buckets",
        "The reader's load, and what the buckets leave",
        "With the default rules, every ECG outside the good bucket goes to a reader. An ECG is off "
        "by its distance from its group's median error. The few weights of the risk were fitted "
        "to the development records of rdb, ludb and qtdb, and are not held out. rdb labels "
        "only the rhythm, so its “plainly normal” ECGs are all those in sinus rhythm.",
        (*_MEASURED, "ptbxl", "ptbdb-long"),
        _buckets,
    ),
    Part(
        "findings",
        "Findings",
        "The machine's statements against the labels of the databases' physicians.",
        ("chapman", "rdb"),
        _findings,
        needs=LABELS,
    ),
    Part(
        "quality",
        "Quality",
        "The buckets against the verdicts of the Challenge's graders. The limits of the low bucket "
        "were set on the development records, so those count as trained on.",
        _GRADED,
        _quality,
        _GRADED,
        REFERENCE,
    ),
)
PARTS = {each.name: each for each in _ALL}
