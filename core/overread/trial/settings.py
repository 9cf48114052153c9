"""The protocol's `[trial]` section."""

from dataclasses import dataclass

from overread.ecg.settings import TIME_POINTS, setting
from overread.trial.concentration.named import named_level
from overread.trial.endpoints import QTC_ENDPOINTS

AUTO, CROSSOVER, PARALLEL = "auto", "crossover", "parallel"
MIXED, SIMPLE = "mixed", "simple"


@dataclass(frozen=True)
class TrialSettings:
    placebo: str = setting(
        "Placebo",
        "Placebo",
        "The treatment that the others are compared with. Empty: none.",
        common=True,
    )
    pooled_placebos: tuple[str, ...] = setting(
        (),
        "Pooled placebos",
        "Further treatments that count as the placebo, such as each cohort's own.",
        formerly=(),
        used=lambda settings: bool(settings.placebo),
    )
    design: str = setting(
        AUTO,
        "Design",
        "Crossover pairs each subject with their own placebo period; parallel compares groups. "
        "Auto pairs a treatment when at least half of its subjects also had placebo.",
        choices=(AUTO, CROSSOVER, PARALLEL),
        common=True,
    )
    model: str = setting(
        MIXED,
        "Model by time",
        "Mixed is a repeated-measures model, adjusted for baseline, period and sequence. "
        "Simple is a paired or Welch's t interval at each time.",
        choices=(MIXED, SIMPLE),
        formerly=SIMPLE,
        common=True,
    )
    endpoint: str = setting(
        "qtcf",
        "Primary endpoint",
        "The QTc that the verdicts speak of.",
        choices=QTC_ENDPOINTS,
        common=True,
    )
    positive_control: str = setting(
        "",
        "Positive control",
        "The treatment that tests assay sensitivity. Empty: none.",
        common=True,
    )
    positive_control_times_s: tuple[float, ...] = setting(
        (),
        "Positive control times",
        "The times from the dose at which it is tested, such as 2h, 3h, 4h.",
        low=0,
        common=True,
        holds=TIME_POINTS,
        used=lambda settings: bool(settings.positive_control),
    )
    baseline_day: str = setting(
        "",
        "Baseline day",
        "The visit (or period, or treatment) that gives time-matched baselines, such as Day -1. "
        "Empty: the baseline is the mean of the time points at or before the dose.",
        common=True,
    )
    analysis_day: str = setting(
        "", "Day analysed", "The one day or visit to analyse. Empty: all of them."
    )
    predose_day: str = setting(
        "",
        "Pre-dose day",
        "The day or visit whose pre-dose ECGs are the baseline. Empty: that of the first dose.",
        used=lambda settings: not settings.baseline_day,
    )
    dose_groups: tuple[str, ...] = setting(
        (),
        "Dose groups",
        "Treatments that are doses of one drug, and share one concentration model. "
        "Empty: those whose names differ only in dose, unless the model is simple.",
    )
    predict_at: tuple[str, ...] = setting(
        (),
        "Predict at concentrations",
        "Besides each mean peak: such as 1500, or 1.5 µg/mL, or M1=120 for one analyte.",
        check=named_level,
        formerly=(),
        common=True,
    )
    concentration_unit: str = setting(
        "", "Concentration unit", "Such as ng/mL. Used where the table names no unit."
    )
    planned_effects_ms: tuple[float, ...] = setting(
        (0.0, 3.0, 5.0),
        "Next study: true effects (ms)",
        "The effects on QTc for which a next study's power is worked out.",
        low=-10,
        high=9,
        formerly=(0.0, 3.0, 5.0),
    )
    planned_time_points: int = setting(
        0,
        "Next study: time points",
        "At how many a next study must exclude 10 ms. 0: as many as this study has.",
        low=0,
        high=200,
        formerly=0,
    )
    planned_control_effect_ms: float = setting(
        12.0,
        "Next study: control's effect (ms)",
        "The positive control's true effect at the times when it is tested.",
        low=6,
        high=50,
        formerly=12.0,
    )
