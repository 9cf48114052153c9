"""Resting ECGs with known faults, made from simulated ones, in a project of their own."""

import numpy as np

import overread
from overread.beats.analysis import find_beats
from overread.ecg.recording import Recording
from overread.formats import ishne
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario
from overread.study.ecgs import coded_ecg, load_ecg, measured
from overread.study.pipeline.digests import measuring_digest
from overread.study.pipeline.publisher import Publisher
from overread.study.pipeline.tasks import Inputs, Outcome
from overread.study.reading import ecg_table
from overread.study.recordings import recording_table

FS = 500


def clean():
    """Ten seconds of sinus rhythm in twelve leads, and the true times of its beats."""
    quiet = {"ventricular_per_hour": 0, "atrial_per_hour": 0, "bursts_per_hour": 0}
    made = simulate(Scenario(subject_seed=3, duration_s=30, fs=FS, **quiet))
    return made.recording.strip(10, 10), made.beats.in_strip(10, 10).time_s


def rewired(strip, order):
    """As recorded with the cables for RA, LA and LL on these electrodes."""
    signal = strip.read()
    potential = {"RA": 0 * signal[0], "LA": signal[0].copy(), "LL": signal[1].copy()}
    right, left, foot = (potential[each] for each in order)
    signal[:3] = left - right, foot - right, foot - left
    signal[3:6] = right - (left + foot) / 2, left - (right + foot) / 2, foot - (right + left) / 2
    return Recording.from_array(signal, strip.fs, strip.leads)


def altered(strip, change):
    """`change` takes the samples and their times, and alters the samples in place."""
    signal = strip.read()
    change(signal, np.arange(strip.n_samples) / strip.fs)
    return Recording.from_array(signal, strip.fs, strip.leads)


def project_of(folder, protocol="", **strips):
    """All are one subject's, an hour apart."""
    for name, strip in strips.items():
        ishne.write(strip, folder / f"{name}.ecg")
    rows = [f"{name}.ecg,S1,{hour}" for hour, name in enumerate(strips)]
    (folder / "manifest.csv").write_text("\n".join(["file,subject,time_h", *rows]))
    (folder / "protocol.toml").write_text(protocol)
    overread.run_study(
        folder / "manifest.csv", folder / "hand.h5", protocol=folder / "protocol.toml"
    )
    return folder / "hand.h5"


def id_of(study, name):
    table = ecg_table(study)
    files = table["recording_id"].map(recording_table(study)["file"])
    return table.index[files.str.contains(name)].item()


def with_beats(study, ecg_id, change):
    """As if the detector had given the beats that `change` makes of its own."""

    strip = load_ecg(study, ecg_id).strip
    place = {"start_s": 0.0, "status": "ok"}
    ecg = measured(strip, change(find_beats(strip)), study.protocol.measurement, place)
    inputs = Inputs("", "", measuring_digest(study), 0)
    publisher = Publisher(study, [], lambda _: None)
    key = ecg_table(study).at[ecg_id, "recording_id"]
    publisher.add(Outcome(key, inputs, ecgs=[coded_ecg(key, ecg)]))
    publisher.finish()
