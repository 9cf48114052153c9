"""A simulated crossover that is small enough for every test."""

from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import overread
from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.simulate.crossover import ACTIVE, crossover
from overread.simulate.holter import simulate
from overread.simulate.scenario import Drug, Scenario

DRUG = Drug(dose_s=200.0, peak_after_s=240.0, qtcf_at_peak_ms=15.0)
# Matching would double the time of every test that analyses it; those of matching turn it on.
PROTOCOL = """title = "Small simulated trial"
[measurement]
matched = false
[extraction]
time_points = ["-90s", "4m"]
window = "2m"
replicates = 2
"""


def make_small_trial(folder: Path, subjects: int = 3) -> Path:
    """Two periods a subject, of 9 minutes each; two time points in duplicate. Gives the project."""
    project = folder / "trial.h5"
    if project.exists():
        return project
    folder.mkdir(exist_ok=True)
    lines = ["file,subject,period,treatment,dose_time,site"]
    for visit in crossover()[: 2 * subjects]:
        drug = DRUG if visit.treatment == ACTIVE else Drug(DRUG.dose_s, peak_ng_ml=0.0)
        scenario = replace(visit.scenario, duration_s=540.0, drug=drug)
        name = f"{visit.subject}-{visit.period}.ecg"
        ishne.write(simulate(scenario, visit.start).stored, folder / name)
        dose = visit.start + timedelta(seconds=drug.dose_s)
        lines.append(f"{name},{visit.subject},{visit.period},{visit.treatment},{dose},{visit.site}")
    (folder / "manifest.csv").write_text("\n".join(lines) + "\n")
    (folder / "protocol.toml").write_text(PROTOCOL)
    errors = overread.run_study(folder / "manifest.csv", project, protocol=folder / "protocol.toml")
    assert errors == []
    return project


PAROXYSMAL = Scenario(
    seed=1, duration_s=900.0, af_spans_s=((200.0, 260.0), (600.0, 690.0)), atrial_per_hour=30.0
)
LAX_PROTOCOL = """[extraction]
time_points = ["280s", "645s"]
window = "80s"
replicates = 1
stability_ms = 500
"""


def make_af_study(folder: Path) -> Path:
    """One Holter, af.ecg, with a time point inside an episode and one beside the other."""
    ishne.write(simulate(PAROXYSMAL).stored, folder / "af.ecg")
    (folder / "protocol.toml").write_text(LAX_PROTOCOL)
    project = folder / "af.h5"
    assert overread.run_study(folder / "af.ecg", project, protocol=folder / "protocol.toml") == []
    return project


def add_resting_ecgs(project: Path) -> None:
    """To the small trial: two that are cut from its Holters, and one with no signal."""
    strips = [overread.read(project.with_name(f"SIM0{n}-1.ecg")).strip(20, 10) for n in (1, 2)]
    strips.append(Recording.from_array(0 * strips[0].read(), strips[0].fs, strips[0].leads))
    lines = ["file,subject,period,treatment,time_h"]
    for number, strip in enumerate(strips):
        ishne.write(strip, project.with_name(f"resting-{number}.ecg"))
        lines.append(f"resting-{number}.ecg,SIM09,1,Placebo,{number}")
    project.with_name("resting.csv").write_text("\n".join(lines) + "\n")
    assert overread.run_study(project.with_name("resting.csv"), project) == []
