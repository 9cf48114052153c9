"""The concentration models, and the checks of what they assume."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from overread.trial.analysis import TrialResults
from overread.trial.by_time.verdicts import table_doubts
from overread.trial.concentration import checks, wording
from overread.trial.concentration.curves import EMAX, Curve
from overread.trial.concentration.findings import check_findings, model_findings, model_method
from overread.trial.concentration.linear import Exposure, Model
from overread.trial.concentration.predictions import Prediction, all_predictions, named_exposures
from overread.trial.concentration.tables import form_of
from overread.trial.endpoints import CONCERN_MS, ENDPOINTS
from overread.trial.findings import DOUBT, bound_text, digits_text, hours_text, when_text
from overread.trial.models.estimate import Estimate
from overread.trial.table.days import day_text
from overread_app.plots.chart import Behind, Chart, Series, Style
from overread_app.reports.effect_sections import qtc_for, time_chart
from overread_app.reports.sections import Listing, Section, clouds, means, shade_of, tenths

_LINE_POINTS = 40
_MOST_REACH = 3
"""A named concentration is drawn up to this many times the highest, lest it crush the rest."""
_PEAK_SHADE, _NAMED_SHADE = 3, 1
"""They choose the markers' shapes."""


def _level_title(model: Model | None) -> str:
    title = "Concentration"
    if model and model.analytes[0]:
        title += f" of {model.analytes[0]}"
    return f"{title} ({model.unit})" if model and model.unit else title


def _predictions(curve: Curve, levels: np.ndarray) -> tuple[np.ndarray, ...]:
    effects = [curve.effect(np.array([level])) for level in levels]
    return tuple(np.array([(each.value, *each.interval) for each in effects]).T)


def _curves(results: TrialResults, model: Model, line: Curve, reach: float) -> list[Series]:
    """The line with its band, and Emax dashed beside it."""
    # Closer together near 0, where Emax bends most.
    levels = reach * np.linspace(0, 1, _LINE_POINTS) ** 2
    y, low, high = _predictions(line, levels)
    shade = shade_of(results, model.treatments[-1])
    series = [Series("Linear, 90 % CI", levels, y, Style.LINE, shade, (low, high))]
    if emax := model.rivals.get(EMAX):
        name = "Emax (better)" if model.fits_better(emax) else "Emax"
        series.append(Series(name, levels, _predictions(emax, levels)[0], Style.LINE, None))
    return series


def _model_chart(
    results: TrialResults, title: str, endpoint: str, model: Model | None, series: list[Series]
) -> Chart:
    about = ENDPOINTS[endpoint]
    return Chart(
        title,
        _level_title(model),
        f"{'ΔΔ' if results.settings.placebo else 'Δ'}{about.title} ({about.unit})",
        series,
        y_limits=(0, CONCERN_MS) if about.is_qtc else (0,),
        empty=f"No model, since {model.status}." if model else "It has no concentrations.",
    )


def _peaks(results: TrialResults, model: Model, line: Curve) -> Series:
    names = [name for name, peak in model.peaks.items() if np.isfinite(peak)] or model.treatments
    levels = np.array([model.peaks[name] for name in names])
    y, low, high = _predictions(line, levels)

    def behind(number: int) -> Behind:
        own = model.points[model.points["treatment"] == names[number]]
        highest = own.loc[own.groupby("subject")["concentration"].idxmax()]
        return Behind(f"{names[number]} at each subject's peak", results.ecgs_at(highest))

    return Series("Mean peak", levels, y, Style.POINTS, _PEAK_SHADE, (low, high), behind)


def _concentration_chart(results: TrialResults, model: Model) -> Chart:
    series, title = [], ENDPOINTS[model.endpoint].title
    if line := model.line:
        named = np.array([each.levels[0] for each in named_exposures(model, results.settings)])
        named = named[named <= _MOST_REACH * model.highest[0]]
        series = clouds(results, model.points, "concentration", "adjusted")
        series += _curves(results, model, line, max([model.highest[0], *named]))
        series.append(_peaks(results, model, line))
        if len(named):
            y, low, high = _predictions(line, named)
            series.append(Series("Named", named, y, Style.POINTS, _NAMED_SHADE, (low, high)))
    has_several = len(results.models_of(model.endpoint, model.treatments[-1])) > 1
    against = wording.analytes_text(model) if has_several else "concentration"
    title = f"{', '.join(model.treatments)}: {title} against {against}"
    return _model_chart(results, title, model.endpoint, model, series)


def _with_interval(
    estimate: Estimate, of_value: Callable[[float], str], of_bound: Callable[[float], str]
) -> str:
    """A narrow column breaks it only before the bracket."""
    low, high = map(of_bound, estimate.interval)
    return f"{of_value(estimate.value)} ({low}\u00a0to\u00a0{high})"


def _place(model: Model, exposure: Exposure) -> str:
    if exposure.peak_of is None:
        return exposure.when or "named"
    peak = f"{model.analytes[exposure.peak_of]} peak" if model.is_joint else "peak"
    return f"{peak}, {day_text(exposure.day)}" if exposure.day else peak


def _row(prediction: Prediction, *, of_several: bool) -> dict[str, object]:
    model, curve, exposure, estimate = prediction
    form, shape = form_of(prediction), ""
    note = "fits better" if prediction.counts else ""
    if prediction.is_linear:
        note = wording.FIT_NOTES.get(model.status, "")
        if exposure.peak_of is not None or not model.is_joint:
            shape = _with_interval(model.slopes[exposure.peak_of or 0], digits_text, digits_text)
    elif curve.form == EMAX:
        shape = f"Emax {digits_text(curve.emax)}, EC50 {digits_text(curve.ec50)}"
        shape = shape if np.isfinite(curve.ec50) else "EC50 not determined"
    units = model.units if len(set(model.units)) > 1 else (*[""] * len(model.units[1:]), model.unit)
    levels = zip(map(digits_text, exposure.levels), units, strict=True)
    treatments = model.treatments if prediction.is_named else (exposure.treatment,)
    level = " + ".join("\u00a0".join(filter(None, each)) for each in levels)
    points = model.points[model.points["treatment"].isin(treatments)]
    return {
        "treatment": "Any dose" if len(treatments) > 1 else exposure.treatment,
        "subjects": points["subject"].nunique(),
        "model": f"{model.analytes[0]}, {form}" if of_several and not model.is_joint else form,
        "shape": shape,
        "aic": curve.aic,
        "at": f"{level} ({_place(model, exposure)})",
        "effect": _with_interval(estimate, tenths, bound_text),
        "df": estimate.df,
        "note": "; ".join(filter(None, ("extrapolates" * prediction.extrapolates, note))),
        "treatments": treatments,
    }


def _listing(results: TrialResults, endpoint: str, models: list[Model]) -> Listing:
    about, rows = ENDPOINTS[endpoint], list[dict[str, object]]()
    for model in models:
        of_several = len(results.models_of(endpoint, model.treatments[-1])) > 1
        highest_first = {name: -place for place, name in enumerate(model.treatments)}
        found = all_predictions(model, results.settings)
        found.sort(key=lambda each: (each.is_named, highest_first.get(each.exposure.treatment, 0)))
        rows += [_row(each, of_several=of_several) for each in found]
        if model.line is None:
            names = {"treatment": ", ".join(model.treatments), "treatments": model.treatments}
            rows.append(names | {"model": " + ".join(model.analytes), "note": model.status})
    change = f"{'ΔΔ' if results.settings.placebo else 'Δ'}{about.title}"
    titles = {
        "treatment": "Treatment",
        "subjects": "n",
        "model": "Model",
        "shape": f"Slope ({about.unit} per unit, 90\u00a0%\u00a0CI)",
        "aic": "AIC",
        "at": "At",
        "effect": f"{change} ({about.unit}, 90\u00a0%\u00a0CI)",
        "df": "df",
        "note": "Note",
    }
    blank = dict.fromkeys(("shape", "at", "effect"), "")
    frame = pd.DataFrame([blank | row for row in rows], columns=[*titles, "treatments"])

    def behind(key: int) -> Behind:
        own = pd.DataFrame({"treatment": frame.at[key, "treatments"]})
        return Behind(frame.at[key, "treatment"], results.ecgs_at(own))

    title, formats = f"{about.title} predicted from concentration", {"aic": tenths, "df": tenths}
    return Listing(title, frame, titles, formats, behind, ["shape", "effect"])


def model_listing(results: TrialResults, endpoint: str) -> Listing:
    """Every prediction of every model."""
    return _listing(results, endpoint, results.models(endpoint))


def concentration(results: TrialResults, endpoint: str, treatments: list[str]) -> Section:
    """Every treatment's verdict, and the models of these. If they have none, the first drug's."""
    found, every = model_findings(results, endpoint), results.models(endpoint)
    if not every:
        return Section([each._replace(tone=DOUBT) for each in found])
    models = [model for model in every if set(model.treatments) & set(treatments)]
    models = models or results.models_of(endpoint, every[0].treatments[0])
    charts = [_concentration_chart(results, model) for model in models if not model.is_joint]
    less = "what placebo would have given" if results.settings.placebo else "the baseline's part"
    method = f"{model_method(results)} Points are changes less {less}."
    listing = _listing(results, endpoint, models)
    return Section(table_doubts(results) + found, charts, [listing], method)


def _against_rr(name: str, ecgs: pd.DataFrame, endpoint: str, shade: int | None) -> list[Series]:
    ecgs = ecgs.dropna(subset=["rr_ms", endpoint])
    if ecgs.empty:
        return []
    rr_ms, qtc_ms = ecgs[["rr_ms", endpoint]].to_numpy(float).T
    slope, ends = checks.rr_slope(ecgs, endpoint), np.array([rr_ms.min(), rr_ms.max()])

    def behind(number: int) -> Behind:
        row = ecgs.iloc[number]
        when = when_text(row["day"], row["time_h"])
        return Behind(f"{row['subject']}, {name} at {when}", [row["ecg"]])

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
    """A loop for each day."""
    model, series = results.model_of(endpoint, treatment), list[Series]()
    if model:
        course = checks.time_course(results, treatment, endpoint, model.analytes[0])
        days = course.groupby("day", sort=False)
        for place, (day, rows) in enumerate(days):
            # The lower days' loops lie inside the highest, where labels would collide.
            is_highest = rows["concentration"].max() == course["concentration"].max()
            labels = [hours_text(time_h) for time_h in rows["time_h"] if is_highest]
            loop = replace(means(results, rows, "concentration", labels=labels), interval=None)
            named = replace(loop, name=day_text(day), shade=place)
            series.append(named if len(days) > 1 else replace(loop, name=""))
    chart = _model_chart(results, "Hysteresis: the means in order of time", endpoint, model, series)
    return replace(chart, x_limits=(0,))


def linearity_chart(results: TrialResults, endpoint: str, treatment: str) -> Chart:
    model, series = results.model_of(endpoint, treatment), []
    if model and model.line:
        (table, bins), points = checks.binned(model), model.points
        columns = ["concentration", "estimate_ms", "lower_ms", "upper_ms"]
        x, y, low, high = table[columns].to_numpy(float).T

        def behind(number: int) -> Behind:
            own = points.loc[bins.index[bins == table.index[number]]]
            title = f"{', '.join(model.treatments)} near {digits_text(x[number])} {model.unit}"
            return Behind(title.rstrip(), results.ecgs_at(own))

        line, *emax = _curves(results, model, model.line, model.highest[0])
        observed = Series("Observed, in bins", x, y, Style.POINTS, 0, (low, high), behind)
        series = [line, observed, *emax]
    return _model_chart(results, "Linearity", endpoint, model, series)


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
