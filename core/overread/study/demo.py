"""The demo: a simulated trial, written as files and then treated like anyone else's."""

from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import numpy as np

from overread.ecg.errors import ProjectError
from overread.ecg.progress import Progress, no_progress, part
from overread.ecg.times import parse_duration
from overread.ecg.workers import core_count
from overread.extract.settings import ExtractionSettings
from overread.formats import ishne
from overread.formats.table_writer import write_rows
from overread.simulate.crossover import PLACEBO, TIME_POINTS, Visit
from overread.simulate.holter import simulate
from overread.simulate.volunteers import demo_visits
from overread.study.intake import import_rows, read_manifest
from overread.study.pipeline import analyse
from overread.study.protocol import Protocol, read_protocol, write_protocol
from overread.study.recordings import recording_table
from overread.study.results import join_concentrations
from overread.study.study import Study
from overread.trial.settings import TrialSettings

TITLE = "Demo: a simulated crossover trial"
DEMO_PROTOCOL = Protocol(
    TITLE,
    ExtractionSettings(time_points=TIME_POINTS),
    trial=TrialSettings(placebo=PLACEBO, concentration_unit="ng/mL"),
)
SIMULATED_NOTE = b"Simulated by Overread"


def default_demo_path() -> Path:
    """Where the demo is kept unless the user names a place."""
    return Path.home() / "Overread" / "demo.h5"


def _require_own(folder: Path) -> None:
    """A real trial's manifest can have the demo's columns, so the protocol tells whose it is."""
    protocol = folder / "protocol.toml"
    if protocol.exists():
        foreign = read_protocol(protocol).title != TITLE
    else:
        foreign = any(folder.glob("*.csv"))
    if foreign:
        raise ProjectError("holds files of your own", folder, "Choose another name for the demo.")


def write_trial(folder: Path, visits: list[Visit], progress: Progress = no_progress) -> Path:
    """Holters, a manifest, a protocol and concentrations. Gives the manifest."""

    def record(visit: Visit) -> list[object]:
        name = f"{visit.subject}-{visit.period}.ecg"
        ishne.write(
            simulate(visit.scenario, visit.start).stored, folder / name, note=SIMULATED_NOTE
        )
        dose = visit.start + timedelta(seconds=visit.scenario.drug.dose_s)
        return [name, visit.subject, visit.period, visit.treatment, str(dose), visit.site]

    _require_own(folder)
    write_protocol(DEMO_PROTOCOL, folder / "protocol.toml")
    rows = []
    executor = ThreadPoolExecutor(min(core_count(), 4))
    try:
        for row in executor.map(record, visits):
            rows.append(row)
            progress(len(rows) / len(visits), "Simulating Holters")
    finally:
        executor.shutdown(cancel_futures=True)
    after_s = np.array([parse_duration(point) for point in TIME_POINTS])
    levels = [
        [visit.subject, visit.period, offset_s / 3600, visit.scenario.drug.peak_ng_ml * level]
        for visit in visits
        for offset_s, level in zip(
            after_s, visit.scenario.drug.level(visit.scenario.drug.dose_s + after_s), strict=True
        )
    ]
    write_rows(
        folder / "concentrations.csv", ["subject", "period", "time_h", "concentration"], levels
    )
    header = ["file", "subject", "period", "treatment", "dose_time", "site"]
    write_rows(folder / "manifest.csv", header, rows)
    return folder / "manifest.csv"


def prepare_demo(path: Path, progress: Progress = no_progress) -> None:
    """Make the demo at `path`, or finish it. A reader's work in an existing demo is kept."""
    with Study(path, create=not path.exists()) as study:
        empty = recording_table(study).empty
        if study.protocol.title != TITLE and not (empty and not len(study.log)):
            raise ProjectError("is a study of your own", path, "Choose another name for the demo.")
        if empty:
            study.set_protocol(DEMO_PROTOCOL)
            folder = path.with_name(f"{path.stem}-recordings")
            manifest = write_trial(folder, demo_visits(), part(progress, 0, 0.35))
            join_concentrations(study, folder / "concentrations.csv")
            import_rows(study, read_manifest(manifest), part(progress, 0.35, 0.4))
        if not study.project.unwritable:
            for error in analyse(study, part(progress, 0.4, 1)):
                raise error
