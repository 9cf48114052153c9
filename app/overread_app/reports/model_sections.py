"""The concentration model, and the checks of what it assumes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.concentration import checks
from overread.trial.concentration.findings import DF_METHOD, check_findings, model_findings
from overread.trial.concentration.linear import SINGULAR, Model, concentration_table
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import DOUBT, Finding, bound_text, digits_text, hours_text
from overread.trial.verdicts import table_doubts
from overread_app.plots.chart import Behind, Chart, Series, Style
from overread_app.reports.effect_sections import qtc_for, time_chart
from overread_app.reports.sections import Listing, Section, clouds, means, shade_of, tenths

NO_CONCENTRATIONS = "There are no concentrations of a treatment to set against placebo."
_LINE_POINTS = 40


def _level_title(model: Model | None) -> str:
    return f"Concentration ({model.unit})" if model and model.unit else "Concentration"


def _predictions(model: Model, levels: list[float]) -> tuple[np.ndarray, ...]:
    effects = [model.effect_at(level) for level in levels]
    return tuple(np.array([(each.value, *each.interval) for each in effects]).T)


def _line(results: TrialResults, model: Model) -> Series:
    levels = np.linspace(0, model.points["concentration"].max(), _LINE_POINTS)
    y, low, high = _predictions(model, levels.tolist())
    shade = shade_of(results, model.treatments[0])
    return Series("Model, 90 % CI", levels, y, Style.LINE, shade, (low, high))


def _model_chart(title: str, endpoint: str, model: Model | None, series: list[Series]) -> Chart:
    about = ENDPOINTS[endpoint]
    return Chart(
        title,
        _level_title(model),
        f"ΔΔ{about.title} ({about.unit})",
        series,
        y_limits=(0, CONCERN_MS) if about.is_qtc else (0,),
        empty=f"No model, since {model.status}." if model else "It has no concentrations.",
    )


def _peaks(results: TrialResults, model: Model) -> Series:
    names = [name for name, peak in model.peaks.items() if np.isfinite(peak)] or model.treatments
    levels = [model.peaks[name] for name in names]
    y, low, high = _predictions(model, levels)

    def behind(number: int) -> Behind:
        own = model.points[model.points["treatment"] == names[number]]
        highest = own.loc[own.groupby("subject")["concentration"].idxmax()]
        return Behind(f"{names[number]} at each subject's peak", results.ecgs_at(highest))

    return Series("At the mean peak", np.array(levels), y, Style.POINTS, 3, (low, high), behind)


def concentration_chart(results: TrialResults, endpoint: str, treatment: str) -> Chart:
    model, series = results.model_of(endpoint, treatment), []
    if model and model.fit:
        series = clouds(results, model.points, "concentration", "adjusted")
        series += [_line(results, model), _peaks(results, model)]
    name = ", ".join(model.treatments) if model else treatment
    title = f"{name}: {ENDPOINTS[endpoint].title} against concentration"
    return _model_chart(title, endpoint, model, series)


def model_listing(results: TrialResults, endpoint: str) -> Listing:
    about, frame = ENDPOINTS[endpoint], concentration_table(results.models(endpoint))
    slopes = frame[["slope", "slope_lower", "slope_upper"]].astype(float).map(digits_text)
    frame["slope_text"] = [f"{b} ({low} to {high})" for b, low, high in slopes.to_numpy()]
    frame["fit"] = frame["status"].where(~frame["converged"].astype(bool), "converged")
    frame["fit"] = frame["fit"].mask(frame["status"] == SINGULAR, "singular")
    titles = {
        "treatment": "Treatment",
        "subjects": "Subjects",
        "slope_text": f"Slope ({about.unit} per unit, 90\u00a0%\u00a0CI)",
        "cmax": "Mean peak",
        "concentration_unit": "Unit",
        "estimate_ms": f"ΔΔ{about.title} ({about.unit})",
        "lower_ms": "90 % lower",
        "upper_ms": "90 % upper",
        "df": "df",
        "fit": "Fit",
    }
    formats = {"cmax": digits_text, "lower_ms": bound_text, "upper_ms": bound_text}
    formats |= {"estimate_ms": tenths, "df": tenths}

    def behind(key: int) -> Behind:
        treatment = frame.at[key, "treatment"]
        return Behind(treatment, results.ecgs_at(frame.loc[[key], ["treatment"]]))

    return Listing(
        f"{about.title} predicted at the geometric mean peak concentration",
        frame,
        titles,
        formats,
        behind,
        ["slope_text"],
    )


def concentration(results: TrialResults, endpoint: str, treatments: list[str]) -> Section:
    found = model_findings(results, endpoint)
    if not results.models(endpoint):
        return Section(found or [Finding(DOUBT, NO_CONCENTRATIONS)])
    found = table_doubts(results) + found
    charts = [concentration_chart(results, endpoint, each) for each in treatments]
    method = f"{DF_METHOD} Points are changes less what placebo would have given."
    return Section(found, charts, [model_listing(results, endpoint)], method)


def _against_rr(name: str, ecgs: pd.DataFrame, endpoint: str, shade: int | None) -> list[Series]:
    ecgs = ecgs.dropna(subset=["rr_ms", endpoint])
    if ecgs.empty:
        return []
    rr_ms, qtc_ms = ecgs[["rr_ms", endpoint]].to_numpy(float).T
    slope, ends = checks.rr_slope(ecgs, endpoint), np.array([rr_ms.min(), rr_ms.max()])

    def behind(number: int) -> Behind:
        row = ecgs.iloc[number]
        return Behind(f"{row['subject']}, {name} at {hours_text(row['time_h'])}", [row["ecg"]])

    named = (
        f"{name}, slope {slope:z.3f}".replace("slope -", "slope −") if np.isfinite(slope) else name
    )
    return [
        Series(named, rr_ms, qtc_ms, Style.CLOUD, shade, behind=behind),
        Series("", ends, qtc_ms.mean() + slope * (ends - rr_ms.mean()), Style.LINE, shade),
    ]


def rr_chart(results: TrialResults, endpoint: str, treatment: str) -> Chart:
    ecgs, free, title = results.ecgs, checks.is_drug_free(results), ENDPOINTS[endpoint].title
    dosed = ecgs[~free & (ecgs["treatment"] == treatment)]
    series = _against_rr("Drug-free", ecgs[free], endpoint, None)
    series += _against_rr(treatment, dosed, endpoint, shade_of(results, treatment))
    series.sort(key=lambda each: each.style == Style.LINE)
    return Chart(f"{title} against RR; slopes within subjects", "RR (ms)", f"{title} (ms)", series)


def hysteresis_chart(results: TrialResults, endpoint: str, treatment: str) -> Chart:
    model, series = results.model_of(endpoint, treatment), []
    if model and len(course := checks.time_course(results, treatment, endpoint)):
        labels = [hours_text(time_h) for time_h in course["time_h"]]
        loop = means(results, course, "concentration", labels=labels)
        series = [replace(loop, name="", interval=None)]
    chart = _model_chart("Hysteresis: the means in order of time", endpoint, model, series)
    return replace(chart, x_limits=(0,))


def linearity_chart(results: TrialResults, endpoint: str, treatment: str) -> Chart:
    model, series = results.model_of(endpoint, treatment), []
    if model and model.fit:
        (table, bins), points = checks.binned(model), model.points
        columns = ["concentration", "estimate_ms", "lower_ms", "upper_ms"]
        x, y, low, high = table[columns].to_numpy(float).T

        def behind(number: int) -> Behind:
            own = points.loc[bins.index[bins == table.index[number]]]
            title = f"{treatment} near {digits_text(x[number])} {model.unit}".rstrip()
            return Behind(title, results.ecgs_at(own))

        observed = Series("Observed, in bins", x, y, Style.POINTS, 0, (low, high), behind)
        series = [_line(results, model), observed]
    return _model_chart("Linearity", endpoint, model, series)


def model_checks(results: TrialResults, endpoint: str, treatment: str) -> Section:
    limit, corrected = checks.LARGE_HR_EFFECT_BPM, len(results.by_time) > 0
    rate = time_chart(results, "hr", corrected=corrected, only=[treatment], limits=(-limit, limit))
    return Section(
        check_findings(results, endpoint, treatment),
        [
            replace(rate, title="Heart-rate effect, 90 % CI"),
            rr_chart(results, qtc_for(results, endpoint), treatment),
            hysteresis_chart(results, endpoint, treatment),
            linearity_chart(results, endpoint, treatment),
        ],
        method="The model assumes a heart-rate effect within 10 bpm, a QTc that is level against "
        "RR, no loop in time, and bins that follow the line.",
    )
