"""Every quality metric: its column, title, unit, bad side and reference range."""

from dataclasses import dataclass

from overread.ecg.calipers import CALIPER_TITLES
from overread.ecg.leads import STANDARD

HIGH, LOW, BOTH = "high", "low", "both"
WORST_LEAD = "worst"
LEAD_SETS = {"limb": STANDARD[:6], "chest": STANDARD[6:]}
LEAD_MARK = "@"
"""Joins a metric to a lead in a column's name: `hf_noise_uv@II`."""
REFERENCE_SOURCE = "Vaglio, Isola, Gates and Badilini, table 1"


@dataclass(frozen=True)
class Reference:
    """From about 300,000 trial ECGs, as `REFERENCE_SOURCE` gives them."""

    mean: float
    sd: float
    leads: tuple[str, ...] = ()
    """The leads that it was measured on; empty for all."""
    caveat: str = ""
    """Where our definition may differ from theirs."""


@dataclass(frozen=True)
class Metric:
    name: str
    title: str
    unit: str
    help: str
    decimals: int = 0
    worse: str = HIGH
    per_lead: bool = False
    reference: Reference | None = None
    signed: bool = False
    """An amplitude. Its plain column is of the measured lead, where others hold all leads' mean."""
    skewed: bool = False
    """It spans decades, as noise does, and reads best on a log axis."""

    @property
    def heading(self) -> str:
        return f"{self.title} ({self.unit})" if self.unit else self.title

    @property
    def usual_leads(self) -> tuple[str, ...]:
        return self.reference.leads if self.reference else ()


def lead_column(name: str, lead: str) -> str:
    """The name of the column that holds metric `name` for one lead."""
    return f"{name}{LEAD_MARK}{lead}"


def hf_noise_near(caliper: str) -> str:
    return f"hf_noise_{caliper.removesuffix('_ms')}_uv"


def _noise(name: str, title: str, help: str, reference: Reference | None = None) -> Metric:
    return Metric(name, title, "µV", help, 1, HIGH, True, reference, skewed=True)


def _interval(name: str, title: str, help: str, reference: Reference | None = None) -> Metric:
    return Metric(name, title, "ms", help, 0, BOTH, False, reference)


def _amplitude(wave: str, reference: Reference | None = None) -> Metric:
    help = f"Height of the median beat's {wave} wave. Over several leads, the mean of its size."
    name = f"{wave.lower()}_amplitude_uv"
    return Metric(name, f"{wave} amplitude", "µV", help, 0, BOTH, True, reference, signed=True)


_BANDWIDTH = "It depends on the recorder's bandwidth."
_ALL = (
    Metric("risk", "Risk", "", "That the automatic QT is wrong, from 0 to 1.", 2, skewed=True),
    _noise(
        "noise_uv",
        "All-frequency noise",
        "RMS of the strip less its median beats.",
        Reference(66.4, 60.1, caveat="The paper does not define this metric."),
    ),
    _noise(
        "hf_noise_uv",
        "HF noise",
        "RMS of that residual above 40 Hz.",
        Reference(4.10, 3.89, caveat=_BANDWIDTH),
    ),
    _noise("lf_noise_uv", "LF noise", "RMS of the baseline spline.", Reference(21.1, 30.9)),
    *(
        _noise(
            hf_noise_near(caliper),
            f"HF noise at {title}",
            f"HF noise within 50 ms of the {title} caliper.",
            Reference(5.84, 2.15, caveat=_BANDWIDTH) if caliper == "t_end_ms" else None,
        )
        for caliper, title in reversed(CALIPER_TITLES.items())
    ),
    Metric(
        "lf_slope_uv_s",
        "LF slope",
        "µV/s",
        "Mean size of the slope of each beat from QRS onset to T end.",
        per_lead=True,
        reference=Reference(167, 64.0, caveat="The paper does not say how it fits the slope."),
        skewed=True,
    ),
    _noise("mains_uv", "Mains hum", "RMS at 50 or 60 Hz, above the frequencies beside it."),
    _noise(
        "jump_uv", "Baseline jump", "The baseline's largest step from one half second to the next."
    ),
    Metric(
        "noise_to_qrs_pct",
        "HF noise against QRS",
        "%",
        "HF noise as a share of the QRS complex's height from peak to peak.",
        decimals=1,
        per_lead=True,
        skewed=True,
    ),
    _noise(
        "artefact_uv",
        "Artefact",
        "RMS of the residual from 10 to 35 Hz, a band that every recorder passes.",
    ),
    Metric(
        "artefact_to_qrs_pct",
        "Artefact against QRS",
        "%",
        "Artefact as a share of the QRS complex's height from peak to peak.",
        decimals=1,
        per_lead=True,
        skewed=True,
    ),
    Metric("flat_leads", "Flat leads", "", "Leads that show no signal for 2 s or more."),
    Metric("clipped_leads", "Clipped leads", "", "Leads that reach the recorder's limit."),
    Metric("missing_leads", "Missing leads", "", "Leads that lack over half of their samples."),
    Metric("limb_reversal", "Limb-lead reversal", "", "1 where swapped cables are suspected."),
    Metric(
        "qrs_regularity_pct",
        "QRS regularity",
        "%",
        "Normal beats, as a share of all beats and artefacts.",
        worse=LOW,
        reference=Reference(99.9, 1.15),
    ),
    Metric("arrhythmias", "Arrhythmias", "", "How many of the machine's findings are such."),
    Metric(
        "findings_to_confirm",
        "Findings to confirm",
        "",
        "Those that the subject's baseline lacks; where there is none to compare, the major ones.",
    ),
    Metric(
        "rhythm_doubt",
        "Rhythm doubt",
        "",
        "That it is AF, flutter or SVT, from 0 to 1.",
        2,
        skewed=True,
    ),
    Metric(
        "t_complexity",
        "T complexity",
        "",
        "Turning points of the T wave: 1 when plain, 2 when biphasic, 3 when notched.",
        decimals=1,
        per_lead=True,
        reference=Reference(1.47, 0.97, ("II",), "The paper does not give its low-pass filter."),
    ),
    Metric(
        "annotations_pct",
        "Annotations measured",
        "%",
        "The share of the protocol's intervals that have a value.",
        worse=LOW,
    ),
    Metric(
        "replicate_gap_ms",
        "QTcF gap to replicates",
        "ms",
        "How far the automatic QTcF lies from the other ECGs of its time point.",
        decimals=1,
    ),
    Metric(
        "subject_gap_ms",
        "QTcF gap to subject",
        "ms",
        "How far it lies from the subject's usual QTcF, beyond the change in other subjects.",
        decimals=1,
    ),
    Metric(
        "hr_bpm",
        "Heart rate",
        "bpm",
        "Of sinus beats alone.",
        worse=BOTH,
        reference=Reference(65.4, 11.4),
    ),
    _interval("rr_ms", "RR", "The mean interval between sinus beats."),
    _interval("pr_ms", "PR", "P onset to QRS onset.", Reference(171, 22)),
    _interval("qrs_ms", "QRS", "QRS onset to QRS end."),
    _interval("qt_ms", "QT", "QRS onset to T end.", Reference(395, 32)),
    _interval("qtcf_ms", "QTcF", "QT by Fridericia's correction.", Reference(403, 21)),
    _interval("qtcb_ms", "QTcB", "QT by Bazett's correction.", Reference(407, 23)),
    _interval("qtc_framingham_ms", "QTc Framingham", "QT by the Framingham correction."),
    _interval("jtpeak_ms", "J–Tpeak", "QRS end to T peak."),
    _interval("tpeak_tend_ms", "Tpeak–Tend", "T peak to T end."),
    _amplitude("P"),
    _amplitude("R", Reference(1388, 497, ("II",))),
    _amplitude("T", Reference(412, 179, ("II",))),
)
METRICS = {metric.name: metric for metric in _ALL}
