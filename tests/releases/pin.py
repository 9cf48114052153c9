"""Record this version's promises: `python -m releases.pin`, from the tests folder, at a release.

The project is simulated, and holds every kind of a reader's work.
"""

import json
import os
import tempfile
from pathlib import Path

import overread
from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario
from overread.study.atrial import CONFIRMED, atria, judge
from overread.study.bins import chosen_templates, correct_template
from overread.study.ecgs import calipers_of
from overread.study.holter import (
    analysed_holters,
    final_beats,
    mark_noise,
    move_episode,
    relabel_beat,
)
from overread.study.intake import edit_cells, exclude
from overread.study.pipeline import analyse
from overread.study.reading import Reading, draw_sample, ecg_table
from overread.study.recordings import ECG
from overread.study.study import Study
from overread.study.upkeep import pack_copy
from releases import teamwork
from releases.promises import contents, interface
from support.reads import save_correction, save_without_beat

MANIFEST = """file,subject,period,treatment,dose_time,time_h
holter.ecg,007,1,Placebo,100s,
resting.ecg,008,1,Simulated drug,,2
"""
PROTOCOL = """title = "Simulated"
[extraction]
time_points = ["-40s", "3m"]
window = "1m"
replicates = 2
[bins]
model = "RR-1 only"
bin_ms = 40
[[bins.periods]]
name = "Before"
start = "-100s"
end = "20s"
"""


def simulated_study(folder):
    whole = simulate(Scenario(duration_s=330, af_spans_s=((150, 190),))).stored
    two_leads = Recording.from_array(whole.read(rows=[1, 2]).round(), whole.fs, ["II", "V1"])
    ishne.write(two_leads, folder / "holter.ecg")
    ishne.write(simulate(Scenario(1, duration_s=10)).stored, folder / "resting.ecg")
    (folder / "manifest.csv").write_text(MANIFEST)
    (folder / "protocol.toml").write_text(PROTOCOL)
    project = folder / "study.h5"
    errors = overread.run_study(folder / "manifest.csv", project, protocol=folder / "protocol.toml")
    assert errors == []
    return project


def work_on(study):
    (key,) = analysed_holters(study).index
    beats = final_beats(study, key)
    relabel_beat(study, key, int(beats.sample[3]), "V")
    mark_noise(study, key, 320, 325)
    move_episode(study, key, beats.episodes[0], beats.episodes[0].start_s, 195)
    edit_cells(study, [(key, "site", "Zürich")])
    assert analyse(study) == []
    judge(
        study, key, atria(study, key).apcs.table.query("triggering")["middle_s"].tolist(), CONFIRMED
    )
    template = chosen_templates(study).iloc[0]
    correct_template(
        study, template, calipers_of(template).moved("t_end_ms", template["t_end_ms"] + 4)
    )
    corrected, accepted, refused, thinned, last = (
        Reading(study, each) for each in ecg_table(study).index
    )
    save_correction(
        corrected, corrected.calipers.moved("t_end_ms", corrected.calipers.t_end_ms + 12)
    )
    corrected.toggle_flag("Notched T")
    corrected.set_comment("See V1")
    accepted.accept()
    refused.mark_unmeasurable("Flat T wave")
    save_without_beat(thinned, int(thinned.ecg.used.argmax()))
    exclude(study, ECG, [last.ecg_id], "Taken late")
    Reading(study, corrected.ecg_id, draw_sample(study, 3, seed=1)).accept()


def main():
    os.environ["LOGNAME"] = "reader"
    home = Path(__file__).with_name(overread.__version__)
    home.mkdir()  # A release's promises are never recorded again.
    with tempfile.TemporaryDirectory() as folder:
        with Study(simulated_study(Path(folder))) as study:
            work_on(study)
            pack_copy(study, Path(folder) / "packed.h5")
        (home / "project.h5").write_bytes((Path(folder) / "packed.h5").read_bytes())
    with tempfile.TemporaryDirectory() as folder:
        teamwork.record(Path(folder), home)
    signed = {name: teamwork.contents(home / f"{name}.h5") for name in ("study", "locked")}
    recorded = {"interface": interface(), "contents": contents(home / "project.h5"), "team": signed}
    for name, plain in recorded.items():
        (home / f"{name}.json").write_text(json.dumps(plain, indent=1) + "\n")


if __name__ == "__main__":
    main()
