"""Other settings, one at a time, judged by the spread of QTcF where there is no drug.

No QT after a dose is measured, so the drug's effect cannot sway the choice.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from overread.ecg.progress import Progress, no_progress
from overread.ecg.times import format_duration
from overread.extract.comparison import POINT, replicate_sd
from overread.extract.noise import NoiseMap
from overread.extract.precision import (
    ALPHA,
    Ratio,
    pooled_sd,
    sd_ratio,
    subjects_needed,
    subjects_with_spread,
)
from overread.extract.settings import LEAST_ERROR, PAPER, ExtractionSettings
from overread.study.recordings import dose_s
from overread.study.strips.drug_free import drug_free_until_s
from overread.study.strips.recommendation import (
    FIXED_TIME,
    LEAST_SUBJECTS,
    Recommendation,
    recommend,
)
from overread.study.strips.trials import Trial, tried, tried_strips
from overread.study.study import Study

WINDOWS_S = (60.0, 120.0, 180.0, 300.0, 600.0, 900.0)
THRESHOLDS_MS = (5.0, 10.0, 20.0, 40.0, 80.0)
THRESHOLDS_PERCENT = (0.5, 1.0, 2.0, 4.0, 8.0)
REPLICATES = (1, 2, 3, 5, 10)
SPANS_DOSE, OVERLAPS = "spans the dose", "windows overlap"


@dataclass(frozen=True)
class Variant:
    """One setting at one value."""

    setting: str
    value: Any

    @property
    def title(self) -> str:
        """As a sentence has it."""
        if self.setting == "window_s":
            return f"a window of {format_duration(self.value)}"
        if self.setting == "replicates":
            return f"{self.value} replicate{'s' * (self.value > 1)}"
        if self.setting == "rule":
            named = {PAPER: "the paper's rule", LEAST_ERROR: "the rule of least error"}
            return named.get(self.value, "strips at fixed times")
        return f"a threshold of {self.value:g} {'ms' if self.setting == 'stability_ms' else '%'}"

    def applied_to(self, settings: ExtractionSettings) -> ExtractionSettings:
        if self.value == FIXED_TIME:
            return replace(settings, fixed=True)
        stays_fixed = settings.fixed and self.setting == "replicates"
        return replace(settings, fixed=stays_fixed, **{self.setting: self.value})


@dataclass(frozen=True, eq=False)
class SweepResult(Trial):
    """Its table has a row for each of `variants`."""

    variants: Sequence[Variant]
    recommendation: Recommendation


def threshold_name(settings: ExtractionSettings) -> str:
    """The field that holds the threshold of stability in force."""
    return "stability_percent" if settings.stability_percent else "stability_ms"


def variants_of(settings: ExtractionSettings) -> list[Variant]:
    """Each setting's own value is among them."""
    thresholds = THRESHOLDS_PERCENT if settings.stability_percent else THRESHOLDS_MS
    numbers = {
        "window_s": WINDOWS_S,
        threshold_name(settings): thresholds,
        "replicates": REPLICATES,
    }
    variants = [
        Variant(name, value)
        for name, values in numbers.items()
        for value in sorted({*values, getattr(settings, name)})
    ]
    return variants + [Variant("rule", rule) for rule in (FIXED_TIME, PAPER, LEAST_ERROR)]


def sweep(
    study: Study,
    settings: ExtractionSettings,
    keys: Sequence[str] | None = None,
    progress: Progress = no_progress,
) -> SweepResult:
    """Try windows, thresholds, replicates and rules on these Holters, or on all, and recommend."""
    variants, until_s = variants_of(settings), drug_free_until_s(study)
    distinct = list(dict.fromkeys([settings, *(each.applied_to(settings) for each in variants)]))
    methods, measurement = dict(enumerate(distinct)), study.protocol.measurement
    doses_s: dict[str, float | None] = {}

    def work(key: str, noise: NoiseMap, progress: Progress) -> list[dict[str, Any]]:
        doses_s[key] = dose_s(study, key)
        return tried_strips(noise, doses_s[key], methods, measurement, progress, until_s[key])

    trial = tried(study, settings, work, keys, progress)
    recording_ids = trial.table["recording_id"]
    dose_at_s = recording_ids.map(doses_s).astype(float)
    strips = trial.table.assign(
        drug_free=trial.table["window_to_s"] <= recording_ids.map(until_s),
        spans_dose=dose_at_s.between(
            trial.table["window_from_s"], trial.table["window_to_s"], inclusive="neither"
        ),
    )
    by_settings = {methods[number]: own for number, own in strips.groupby("method")}
    table, recommendation = judged(by_settings, settings, variants)
    return SweepResult(table, settings, trial.recording_ids, trial.errors, variants, recommendation)


def judged(
    strips: Mapping[ExtractionSettings, pd.DataFrame],
    settings: ExtractionSettings,
    variants: Sequence[Variant],
) -> tuple[pd.DataFrame, Recommendation]:
    """A row a variant, from the strips that each gave, and what to do."""
    usual = strips[settings]
    subjects = {by: subjects_with_spread(_points(usual, by)) for by in ("recording_id", "subject")}
    # A trial's baseline takes out the change from day to day, so one day's spread is the truer.
    across_days = subjects["recording_id"] < min(LEAST_SUBJECTS, subjects["subject"])
    group = "subject" if across_days else "recording_id"
    usual_ms = _points(usual, group)
    usual_sd_ms = pooled_sd(usual_ms)
    alpha = ALPHA / max(len(strips) - 1, 1)  # Bonferroni: the best of many looks good by chance.
    rows = []
    for variant in variants:
        own = strips[tried_settings := variant.applied_to(settings)]
        fault = _fault(own, usual)
        ratio = Ratio() if fault == SPANS_DOSE else sd_ratio(_points(own, group), usual_ms, alpha)
        rows.append(
            {
                "setting": variant.setting,
                "value": variant.value,
                "yield_percent": 100 * own["start_s"].notna().mean(),
                "noise_uv": own["noise_score_uv"].mean(),
                "distance_s": own["distance_s"].mean(),
                "qtcf_sd_ms": replicate_sd(own[own["drug_free"]], "qtcf_ms"),
                "baseline_sd_ms": usual_sd_ms * ratio.estimate,
                "baseline_sd_lower_ms": usual_sd_ms * ratio.lower,
                "baseline_sd_upper_ms": usual_sd_ms * ratio.upper,
                "subjects_needed": subjects_needed(usual_sd_ms * ratio.estimate),
                "in_force": tried_settings == settings,
                "fault": fault,
            }
        )
    table = pd.DataFrame(rows)
    if subjects[group] < LEAST_SUBJECTS:
        table["subjects_needed"] = math.nan
    titles = [each.title for each in variants]
    return table, recommend(table, titles, subjects[group], across_days=across_days)


def _points(strips: pd.DataFrame, group: str) -> pd.Series:
    """The QTcF of each drug-free time point, its replicates averaged as in the trial."""
    own = strips[strips["drug_free"]]
    return own.assign(group=own[group]).groupby(["subject", "group", *POINT])["qtcf_ms"].mean()


def _fault(strips: pd.DataFrame, usual: pd.DataFrame) -> str:
    """What bars a variant, unless the settings in force have it as much."""
    own, other = (each.drop_duplicates(POINT).sort_values(POINT) for each in (strips, usual))
    if own["spans_dose"].sum() > other["spans_dose"].sum():
        return SPANS_DOSE
    return OVERLAPS if _overlap_s(own) > _overlap_s(other) else ""


def _overlap_s(points: pd.DataFrame) -> float:
    earlier_end_s = points.groupby("recording_id")["window_to_s"].shift()
    return round(math.fsum((earlier_end_s - points["window_from_s"]).clip(lower=0).dropna()), 3)
