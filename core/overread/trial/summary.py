"""All the results in sentences, the same for the command, the window and the report."""

from overread.trial.analysis import TrialResults
from overread.trial.by_time.verdicts import by_time_findings, control_findings, untested_sensitivity
from overread.trial.concentration.findings import failed_checks, model_details, model_findings
from overread.trial.design.statement import design_findings
from overread.trial.findings import Finding, value_title
from overread.trial.outliers.findings import interval_outlier_findings, outlier_findings
from overread.trial.power.findings import size_findings
from overread.trial.power.sizes import plans

LEFT_OUT, NOTHING_LEFT_OUT = "Left out, replaced or in doubt:", "Nothing was left out."


def all_findings(results: TrialResults) -> list[Finding]:
    """Every finding on the primary endpoint, from the by-time analysis to a next study's size."""
    endpoint = results.settings.endpoint
    parts = [
        part(results, endpoint)
        for part in (by_time_findings, control_findings, untested_sensitivity)
    ]
    parts += [model_findings(results, endpoint), model_details(results, endpoint)]
    parts += [failed_checks(results, endpoint, name) for name in results.drugs]
    parts += [outlier_findings(results, endpoint), interval_outlier_findings(results)]
    parts += [size_findings(results, endpoint, plans(results, endpoint))]
    return [each for part in parts for each in part]


def summary_lines(results: TrialResults) -> list[str]:
    """The design and the method come before any number."""
    design = [each.text for each in design_findings(results)]
    method = f"By time: {results.method(results.settings.endpoint)}"
    return [*design, method, *(each.text for each in all_findings(results))]


def omissions_text(results: TrialResults) -> str:
    """A sentence that counts what the analysis left out, by column and problem."""
    counts = results.omissions.groupby(["column", "problem"], sort=False).size()
    parts = [f"{value_title(name)} {problem} ({n:,})" for (name, problem), n in counts.items()]
    return f"{LEFT_OUT} {', '.join(parts)}." if parts else NOTHING_LEFT_OUT
