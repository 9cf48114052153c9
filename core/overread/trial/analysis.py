"""A trial's results, from a table with a row an ECG."""

from dataclasses import dataclass, field, replace

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.ordering import natural_order
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.words import counted
from overread.trial.by_time.effects import Fits, assay_sensitivity, effects
from overread.trial.by_time.fits import TreatmentFits, repeated_fits
from overread.trial.by_time.method import method_text
from overread.trial.concentration import joining
from overread.trial.concentration.levels import level_table
from overread.trial.concentration.linear import Model, fit_models, leading_model
from overread.trial.concentration.pooling import drugs_in
from overread.trial.design.baseline import endpoints_in, time_points
from overread.trial.design.doubts import list_doubts
from overread.trial.design.placebos import pooled_placebos, with_one_placebo
from overread.trial.design.roles import with_roles
from overread.trial.endpoints import ENDPOINTS
from overread.trial.outliers.counts import Outliers, outliers
from overread.trial.settings import MIXED, TrialSettings
from overread.trial.table.cleaning import cleaned
from overread.trial.table.days import days_in
from overread.trial.table.values import Omissions, is_flagged, named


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
    fits: Fits
    levels: pd.DataFrame
    """The concentration of each analyte at each time point on a drug."""
    join_error: str = ""
    """Why the table of concentrations could not be used."""
    outstanding: str = ""
    """The reading or analysis that is still to do, as a clause."""
    known_obstacles: dict[tuple[str, str], list[str]] = field(default_factory=dict, init=False)
    """By treatment and endpoint. Every verdict asks for them, so each is found once."""
    _models: dict[str, list[Model]] = field(default_factory=dict)

    @property
    def endpoints(self) -> list[str]:
        """The primary one first."""
        return sorted(endpoints_in(self.points), key=lambda name: name != self.settings.endpoint)

    @property
    def treatments(self) -> list[str]:
        """Placebo last."""
        given = list(self.points["treatment"].unique())
        names = [given[place] for place in natural_order(given)]
        return sorted(names, key=lambda name: name == self.settings.placebo)

    @property
    def days(self) -> list[str]:
        """Those that are analysed, in order."""
        return days_in(self.points)

    def method(self, endpoint: str) -> str:
        """How the endpoint's intervals by time were made."""
        asked = self.settings.model == MIXED
        return method_text(self.fits.get(endpoint) if asked else None, self.settings.placebo)

    def mixed_fits(self, endpoint: str) -> TreatmentFits:
        """Also under the simple model, which they can check. Empty where there is no fit."""
        if endpoint not in self.fits:
            self.fits[endpoint] = repeated_fits(self.points, endpoint, self.settings)
        found = self.fits[endpoint]
        return found if isinstance(found, dict) else {}

    @property
    def drugs(self) -> list[str]:
        return [name for name in self.treatments if name != self.settings.placebo]

    def models(self, endpoint: str, progress: Progress = no_progress) -> list[Model]:
        """The concentration models. They are slow, so they are fitted when first asked for."""
        if endpoint not in self._models:
            drugs, fitted = drugs_in(self.levels, self.settings), list[Model]()
            for done, drug in enumerate(drugs):
                progress(done / len(drugs), "Fitting concentration models")
                fitted += fit_models(self.points, self.levels, drug, endpoint, self.settings)
            self._models[endpoint] = fitted
        return self._models[endpoint]

    def all_models(self, progress: Progress = no_progress) -> list[Model]:
        names, models = self.endpoints, list[Model]()
        for done, name in enumerate(names):
            models += self.models(name, part(progress, done / len(names), (done + 1) / len(names)))
        return models

    def models_of(self, endpoint: str, treatment: str) -> list[Model]:
        """One for each of its analytes, and one for them all if there are several."""
        return [each for each in self.models(endpoint) if treatment in each.treatments]

    def model_of(self, endpoint: str, treatment: str) -> Model | None:
        """That of the analyte which predicts the largest effect."""
        return leading_model(self.models_of(endpoint, treatment), treatment)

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
    table, own_samples = joining.apart(table)
    samples, matched = own_samples if samples is None else samples, None
    if samples is not None:
        try:
            matched = joining.matched_samples(table, samples, settings, omissions)
        except SettingsError as error:
            join_error = str(error)
        table = joining.with_concentrations(table, matched)
    ecgs = joining.with_every_analyte(cleaned(table, omissions), matched)
    settings = replace(settings, pooled_placebos=pooled_placebos(ecgs["treatment"], settings))
    ecgs = with_one_placebo(ecgs, settings)
    ecgs, settings = with_roles(ecgs, table.get("baseline_flag"), settings, omissions)
    settings = _as_spelled(settings, ecgs)
    if "unread" in table and (count := int(is_flagged(table["unread"][ecgs.index]).sum())):
        outstanding = f"the table has {counted(count, 'ECG')} still to be read"
    list_doubts(ecgs, settings, omissions)
    points = time_points(ecgs, settings, omissions)
    levels = level_table(ecgs, matched, settings, omissions)
    changes, corrected, fits = effects(points, settings, omissions, progress)
    return TrialResults(
        settings,
        len(table),
        ecgs,
        points,
        changes,
        corrected,
        assay_sensitivity(corrected, settings),
        outliers(ecgs, points),
        omissions.table(),
        fits,
        levels,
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
