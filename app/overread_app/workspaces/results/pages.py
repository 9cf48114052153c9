"""The pages of the Results tab, and what each is made of."""

from collections.abc import Callable
from typing import NamedTuple

from overread.study import Study
from overread.study.results import kept_notes
from overread.trial.analysis import TrialResults
from overread.trial.findings import Finding
from overread_app.reports import (
    design_sections,
    effect_sections,
    finding_sections,
    model_sections,
    outlier_sections,
    point_sections,
    power_sections,
)
from overread_app.reports.sections import Section

DESIGN, BY_TIME, CONCENTRATION, CHECKS = "Design", "By time", "Concentration", "Model checks"
OUTLIERS, POWER, FINDINGS, POINTS = "Outliers", "Power", "Findings", "Time points"
LEFT_OUT = "Left out"
PAGES = (DESIGN, BY_TIME, CONCENTRATION, CHECKS, OUTLIERS, POWER, FINDINGS, POINTS, LEFT_OUT)
OF_OWN_ECGS = {FINDINGS: finding_sections.emergent, POINTS: point_sections.time_points}
"""These need no statistics, and take no notice of an interval table."""
OF_MODELS = (CONCENTRATION, CHECKS)
"""These need the concentration models, and are of one treatment."""
OF_AN_ENDPOINT = (DESIGN, BY_TIME, *OF_MODELS, OUTLIERS, POWER)


class Choice(NamedTuple):
    endpoint: str = ""
    treatment: str = ""
    shows_all: bool = True
    """Whether the page by time has every treatment, or only this one."""

    def among(self, results: TrialResults) -> "Choice":
        """The first of the results' own, in place of one that they lack."""
        endpoints, drugs = results.endpoints, results.drugs or results.treatments
        return Choice(
            self.endpoint if self.endpoint in endpoints else endpoints[0],
            self.treatment if self.treatment in drugs else drugs[0],
            self.shows_all or self.treatment not in drugs,
        )


def _concentration(results: TrialResults, endpoint: str, treatment: str) -> Section:
    section = model_sections.concentration(results, endpoint, [treatment])
    advice = Finding("", "Use Data > Add concentrations.")
    return section if section.charts else Section([*section.findings, advice])


def section_of(study: Study, results: TrialResults, page: str, chosen: Choice) -> Section:
    """Of any page but those OF_OWN_ECGS."""
    endpoint, treatment, shows_all = chosen
    builders: dict[str, Callable[[], Section]] = {
        DESIGN: lambda: design_sections.design(results, endpoint, kept_notes(study)),
        BY_TIME: lambda: effect_sections.by_time(results, endpoint, "" if shows_all else treatment),
        CONCENTRATION: lambda: _concentration(results, endpoint, treatment),
        CHECKS: lambda: model_sections.model_checks(results, endpoint, treatment),
        OUTLIERS: lambda: outlier_sections.outliers(results, endpoint),
        POWER: lambda: power_sections.power(results, effect_sections.qtc_for(results, endpoint)),
        LEFT_OUT: lambda: effect_sections.left_out(results),
    }
    return builders[page]()
