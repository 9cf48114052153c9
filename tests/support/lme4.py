"""The concentration models as R fits them, and ours laid out alike.

From tests/, with Rscript on the path: python -m support.lme4
"""

import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from overread.trial.concentration.predictions import Prediction
from overread.trial.concentration.tables import form_of
from support import exposure
from support.data import shared

VALIDATION = Path(__file__).parents[1] / "validation"
REFERENCE = VALIDATION / "lme4_reference.csv"
KEYS = ["analyte", "model", "figure"]
SIMULATED = {
    "crossover": (1, exposure.CROSSOVER, 8),
    "parallel": (2, exposure.PARALLEL, 8),
    "ascending": (3, exposure.SAD, 25, exposure.EMAX),
    "multiple": (4, exposure.MAD, 8),
    "uncontrolled": (5, exposure.NO_PLACEBO, 8),
    "metabolite": (6, exposure.CROSSOVER, 12, exposure.METABOLITE),
}
"""The arguments of `simulated_trial`."""
FDA_TABLE = "trials/SCR-002.Clinical.Data.csv"
_FDA_COLUMNS = {
    **{"RANDID": "subject", "VISIT": "period", "EXTRT": "treatment", "TPT": "time_h"},
    **{"RR": "rr_ms", "QT": "qt_ms", "PCTEST": "analyte", "PCSTRESN": "concentration"},
}


def reference(trial):
    return pd.read_csv(REFERENCE, index_col=["trial", *KEYS])["value"].sort_index()[trial]


def figures(models):
    """Of every form of these models, at the highest dose's peaks."""
    found = {}
    for model in models:
        peaks = [each for each in model.exposures if each.treatment == model.treatments[-1]]
        for at in (each for each in peaks if each.peak_of is not None):
            for curve in (model.line, *model.rivals.values()):
                effect = curve.effect(np.array(at.levels))
                own = {"estimate": effect.value, "se": effect.se, "df": effect.df, "aic": curve.aic}
                if curve is model.line:
                    slope = model.slopes[at.peak_of]
                    own |= {
                        "slope.estimate": slope.value,
                        "slope.se": slope.se,
                        "slope.df": slope.df,
                    }
                    own |= {"peak": at.levels[at.peak_of], "residual_sd": curve.fit.residual_sd}
                key = model.analytes[at.peak_of], form_of(Prediction(model, curve, at, effect))
                found |= {(*key, name): value for name, value in own.items()}
    return found


def disagreements(trial, models):
    """The figures that differ from R's by 0.1 %, or by 1 % for Emax, whose EC50 is sought to that.

    nlme approximates the likelihood and stops short of its maximum, which ours must not be under.
    """
    ours, found = figures(models), {}
    for (analyte, form, figure), value in reference(trial).items():
        if form == "simple" or (form == "Emax by nlme" and figure != "aic"):
            continue
        own = ours[analyte, form.removesuffix(" by nlme"), figure]
        excess = own - value if form == "Emax by nlme" else abs(own - value)
        allowed = 0.01 if figure == "aic" else (0.01 if form == "Emax" else 0.001) * abs(value)
        if not excess <= allowed:
            found[analyte, form, figure] = own, value
    return found


def _by_r(ecgs, samples):
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder) / name for name in ("ecgs.csv", "samples.csv")]
        for table, path in zip((ecgs, samples), paths, strict=True):
            table.to_csv(path, index=False)
        command = ["Rscript", VALIDATION / "lme4_reference.R", *paths]
        said = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return pd.read_csv(io.StringIO(said), names=[*KEYS, "value"])


if __name__ == "__main__":
    trials = {name: exposure.simulated_trial(*each) for name, each in SIMULATED.items()}
    fda = pd.read_csv(shared(FDA_TABLE))[list(_FDA_COLUMNS)].rename(columns=_FDA_COLUMNS)
    for drug, own in fda.dropna(subset="concentration").groupby("treatment"):
        trials[drug] = fda[fda["treatment"].isin([drug, "Placebo"])], own
    parts = [_by_r(*tables).assign(trial=name) for name, tables in trials.items()]
    pd.concat(parts)[["trial", *KEYS, "value"]].to_csv(REFERENCE, index=False)
