"""A trial's results, from a table with a row an ECG."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress, no_progress, part
from overread.trial import by_time
from overread.trial.baseline import endpoints_in, time_points
from overread.trial.cleaning import cleaned
from overread.trial.concentration.joining import with_concentrations
from overread.trial.concentration.linear import Model, drugs, fit_model, with_placebo_at_zero
from overread.trial.days import days_in
from overread.trial.doubts import list_doubts
from overread.trial.endpoints import ENDPOINTS
from overread.trial.method import method_text
from overread.trial.outliers import Outliers, outliers
from overread.trial.placebos import pooled_placebos, with_one_placebo
from overread.trial.roles import with_roles
from overread.trial.settings import TrialSettings
from overread.trial.values import Omissions, named


@dataclass(frozen=True, eq=False)
class TrialResults:
    settings: TrialSettings
    """With treatments spelled as the table spells them."""
    given: int
    """The rows of the table."""
    ecgs: pd.DataFrame
    """Those that took part."""
    points: pd.DataFrame
    changes: pd.DataFrame
    by_time: pd.DataFrame
    sensitivity: pd.DataFrame
    outliers: Outliers
    omissions: pd.DataFrame
    fits: by_time.Fits
    join_error: str = ""
    """Why the table of concentrations could not be used."""
    outstanding: str = ""
    """The reading or analysis that is still to do, as a clause."""
    _models: dict[str, list[Model]] = field(default_factory=dict)

    @property
    def endpoints(self) -> list[str]:
        """The primary one first."""
        return sorted(endpoints_in(self.points), key=lambda name: name != self.settings.endpoint)

    @property
    def treatments(self) -> list[str]:
        """Placebo last."""
        names = sorted(self.points["treatment"].unique())
        return sorted(names, key=lambda name: name == self.settings.placebo)

    @property
    def days(self) -> list[str]:
        """Those that are analysed, in order."""
        return days_in(self.points)

    def method(self, endpoint: str) -> str:
        """How the endpoint's intervals by time were made."""
        return method_text(self.fits.get(endpoint))

    @property
    def drugs(self) -> list[str]:
        return [name for name in self.treatments if name != self.settings.placebo]

    def models(self, endpoint: str, progress: Progress = no_progress) -> list[Model]:
        """The concentration models. They are slow, so they are fitted when first asked for."""
        if endpoint not in self._models:
            groups, fitted = drugs(self.points, self.settings), list[Model]()
            for group in groups:
                progress(len(fitted) / len(groups), "Fitting concentration models")
                units = self._units(group)
                fitted.append(fit_model(self.points, group, endpoint, self.settings, units))
            self._models[endpoint] = fitted
        return self._models[endpoint]

    def all_models(self, progress: Progress = no_progress) -> list[Model]:
        names, models = self.endpoints, list[Model]()
        for done, name in enumerate(names):
            models += self.models(name, part(progress, done / len(names), (done + 1) / len(names)))
        return models

    def model_of(self, endpoint: str, treatment: str) -> Model | None:
        return next((each for each in self.models(endpoint) if treatment in each.treatments), None)

    def _units(self, treatments: Sequence[str]) -> list[str]:
        own = self.ecgs[self.ecgs["treatment"].isin(treatments) & (self.ecgs["concentration"] > 0)]
        return sorted(set(own.get("concentration_unit", ())) - {""})

    def ecgs_at(self, points: pd.DataFrame) -> list[str]:
        """The ECGs after the dose that match these rows in treatment, time and any subject."""
        keys = [
            name for name in ("subject", "period", "treatment", "day", "time_h") if name in points
        ]
        dosed = self.ecgs[~self.ecgs["is_baseline"]]
        return list(dosed[["ecg", *keys]].merge(points[keys].drop_duplicates())["ecg"])


def analyse_trial(
    table: pd.DataFrame,
    settings: TrialSettings,
    samples: pd.DataFrame | None = None,
    *,
    outstanding: str = "",
    progress: Progress = no_progress,
) -> TrialResults:
    """The ICH E14 analysis of a table with a row an ECG, and a list of what it left out.

    `table` has the columns of `INTERVALS`, as text or numbers, and its index names each ECG.
    `samples` has those of `CONCENTRATIONS`, and takes the place of the table's own.
    """
    omissions, join_error = Omissions(), ""
    if samples is not None:
        try:
            table = with_concentrations(table, samples, omissions)
        except SettingsError as error:
            table, join_error = table.drop(columns="concentration", errors="ignore"), str(error)
    ecgs = cleaned(table, omissions)
    settings = replace(settings, pooled_placebos=pooled_placebos(ecgs["treatment"], settings))
    ecgs = with_one_placebo(ecgs, settings)
    ecgs, settings = with_roles(ecgs, table.get("baseline_flag"), settings, omissions)
    settings = _as_spelled(settings, ecgs)
    list_doubts(ecgs, settings, omissions)
    points = with_placebo_at_zero(time_points(ecgs, settings, omissions), settings, omissions)
    changes, corrected, fits = by_time.effects(points, settings, omissions, progress)
    return TrialResults(
        settings,
        len(table),
        ecgs,
        points,
        changes,
        corrected,
        by_time.assay_sensitivity(corrected, settings),
        outliers(ecgs, points),
        omissions.table(),
        fits,
        join_error,
        outstanding,
    )


def _as_spelled(settings: TrialSettings, ecgs: pd.DataFrame) -> TrialSettings:
    dosed = ecgs[~ecgs["is_baseline"]]
    if settings.endpoint not in endpoints_in(dosed):
        raise SettingsError(
            f"no ECG after the dose has a {ENDPOINTS[settings.endpoint].title}",
            remedy="Choose another primary endpoint.",
        )
    given, control = dosed["treatment"], settings.positive_control
    placebo = settings.placebo and named(settings.placebo, given, "placebo")
    active = given[given != placebo]
    return replace(
        settings,
        placebo=placebo,
        positive_control=control and named(control, active, "positive control"),
        dose_groups=tuple(named(name, active, "dose group") for name in settings.dose_groups),
    )
