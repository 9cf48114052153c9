"""A trial's statistics, by the path of a project or of an interval table."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from overread.ecg.errors import SettingsError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.settings import from_plain, to_plain
from overread.project.layout import is_hdf5
from overread.study import Study
from overread.study.exports import or_findings_alone, write_results
from overread.study.protocol import defaults_of, read_protocol
from overread.study.results import (
    CONCENTRATION_TABLE,
    INTERVAL_TABLE,
    EmergentFindings,
    analysed_table,
    kept_table,
    outstanding_work,
    read_table_file,
    results_warning,
    study_emergent_findings,
)
from overread.trial.analysis import TrialResults, analyse_trial
from overread.trial.columns import squeezed
from overread.trial.settings import TrialSettings


@dataclass(frozen=True)
class StatsRequest:
    source: Path
    columns: Mapping[str, str] = field(default_factory=dict)
    concentrations: Path | None = None
    concentration_columns: Mapping[str, str] = field(default_factory=dict)
    protocol: Path | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Keys of `[trial]`, which outrank the protocol's."""


def run_stats(
    request: StatsRequest,
    out: Path,
    warn: Callable[[str], object],
    progress: Progress = no_progress,
) -> tuple[TrialResults, EmergentFindings | None]:
    """Write the result tables into `out`. A project is only read; a table has no findings."""
    source, warning, outstanding, emergent = request.source, "", "", None
    with ExitStack() as stack:
        if source.suffix.lower() in (".h5", ".hdf5") or (source.is_file() and is_hdf5(source)):
            if request.columns:
                raise SettingsError("is a project", source, "Leave out --column: it is for tables.")
            study = stack.enter_context(Study(source, write=False))
            settings, table = _settings(request, study), analysed_table(study)
            samples = kept_table(study, CONCENTRATION_TABLE)
            emergent, outstanding = (
                study_emergent_findings(study, settings),
                outstanding_work(study),
            )
            if warning := results_warning(study):
                warn(f"{source}: warning: {warning}")
        else:
            settings, samples = _settings(request, None), None
            table = _read(source, INTERVAL_TABLE, request.columns, warn)
    if path := request.concentrations:
        samples = _read(path, CONCENTRATION_TABLE, request.concentration_columns, warn)
    try:
        with or_findings_alone(emergent, out):
            results = analyse_trial(
                table, settings, samples, outstanding=outstanding, progress=part(progress, 0, 0.5)
            )
    except SettingsError as error:
        raise SettingsError(error.cause, source, error.remedy) from None
    if results.join_error and request.concentrations:
        raise SettingsError(results.join_error, request.concentrations)
    write_results(results, out, warning, emergent, part(progress, 0.5, 1))
    return results, emergent


def _settings(request: StatsRequest, study: Study | None) -> TrialSettings:
    settings = study.protocol.trial if study else TrialSettings()
    if request.protocol:
        defaults = defaults_of(study.project) if study else None
        settings = read_protocol(request.protocol, defaults).trial
    return from_plain(TrialSettings, to_plain(settings) | dict(request.overrides))


def _read(
    path: Path, kind: str, chosen: Mapping[str, str], warn: Callable[[str], object]
) -> pd.DataFrame:
    file = read_table_file(path, kind, chosen)
    columns = file.columns(chosen)
    table = file.mapped(columns)
    for warning in file.cells.attrs["warnings"]:
        warn(f"{path}: warning: {warning}")
    if guessed := [
        f"{name}={heading}"
        for name, heading in columns.items()
        if name not in chosen and squeezed(name) != squeezed(heading)
    ]:
        warn(f"{path}: columns recognised by name: {', '.join(guessed)}")
    return table
