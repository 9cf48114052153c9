"""The whole study: the drug's effect at equal RR, and each subject's own correction."""

from dataclasses import dataclass

import pandas as pd
from PySide6.QtWidgets import QWidget

from overread.ecg.errors import SettingsError
from overread.study import Study
from overread.study.bins import (
    EFFECT_COLUMNS,
    ENDPOINT_TITLES,
    QTCI,
    baseline_title,
    effect_table,
    run_table,
    subject_fits,
)
from overread_app.widgets.controls import column, label, number_text, panel, split
from overread_app.widgets.table import FrameTable

_EFFECT_TITLES = {
    **{"treatment": "Treatment", "bin_period": "Period", "endpoint": "Endpoint", "n": "n"},
    **{"mean": "Mean, ms (90 % CI)", "shift": "Hodges-Lehmann (90 % CI)", "note": "Note"},
}
_FIT_TITLES = {
    **{"subject": "Subject", "strips": "Strips", "memory_s": "Memory (s)", "slope": "Slope"},
    **{"curvature": "Curvature", "residual_ms": "Residual (ms)"},
    **{"shortest_rr_ms": "RR from", "longest_rr_ms": "RR to", "reason": "No fit because"},
}


@dataclass(frozen=True, eq=False)
class StudyView:
    effect: pd.DataFrame
    about_effect: str
    fits: pd.DataFrame
    about_fits: str


def gather_study(study: Study) -> StudyView:
    baseline, empty = baseline_title(study), (run_table(study)["leads"] == "").sum()
    about = (
        f"Change from {baseline}" if baseline else "With one period there is no baseline: values"
    )
    about += ", less placebo's." + (f" {empty} periods have no template." if empty else "")
    try:
        effect = effect_table(study)
    except SettingsError as error:
        effect, about = pd.DataFrame(columns=EFFECT_COLUMNS), str(error)
    else:
        if effect.empty:
            about = "This needs binned periods on placebo and on a drug, with subjects named."
    about_fits = "QTcI from these fits is an endpoint in Results."
    if not study.protocol.bins.individual_qtc:
        about_fits = "Tick Fit QTcI in the settings, then press Bin all."
    elif waiting := len(QTCI.stale(study)):
        about_fits = (
            f"▲ {waiting} subjects are still to be fitted, and have no QTcI: press Bin all."
        )
    return StudyView(effect, about, subject_fits(study), about_fits)


def _estimate(value: float, lower: float, upper: float) -> str:
    shown = [number_text(each, 1, signed=True) for each in (value, lower, upper)]
    return f"{shown[0]} ({shown[1]} to {shown[2]})" if pd.notna(lower) else f"{shown[0]} (too few)"


class StudyPage(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.effect = FrameTable(
            "At equal RR: the mean change over the bins that both periods have."
        )
        self.fits = FrameTable("QT = QTcI + slope / curvature × (RR ^ curvature − 1), RR in s.")
        self.about_effect, self.about_fits = label(wrap=True), label(wrap=True)
        parts = [
            (panel(column(label(title, "heading"), about, (table, 1))), 1)
            for title, about, table in (
                ("Placebo-corrected effect", self.about_effect, self.effect),
                ("Individual QT correction", self.about_fits, self.fits),
            )
        ]
        self.setLayout(column(split(*parts, vertical=True)))

    def show_study(self, view: StudyView) -> None:
        rows = list(view.effect.itertuples())
        effect = view.effect.assign(
            endpoint=view.effect["endpoint"].map(ENDPOINT_TITLES),
            mean=[_estimate(row.estimate_ms, row.lower_ms, row.upper_ms) for row in rows],
            shift=[_estimate(row.hl_ms, row.hl_lower_ms, row.hl_upper_ms) for row in rows],
            note=[f"▲ {row.extrapolated} extrapolated" if row.extrapolated else "" for row in rows],
        )
        self.effect.show_frame(effect, _EFFECT_TITLES)
        decimals = {"slope": 3, "curvature": 2, "residual_ms": 1}
        self.fits.show_frame(view.fits.reset_index(drop=True), _FIT_TITLES, decimals)
        self.about_effect.setText(view.about_effect)
        self.about_fits.setText(view.about_fits)
