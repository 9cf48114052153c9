"""Count the alerts on public data, and those that the reference does not bear out.

python -m benchmarks.alerts [holters] [ecgs] [cost]
"""

import shutil
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import overread
from benchmarks.large_study import large_project
from overread.alerts.causes import AF, DOUBTFUL, FLUTTER
from overread.alerts.holter import holter_causes
from overread.alerts.settings import AlertSettings
from overread.atrial.settings import AtrialSettings
from overread.formats.annotations import annotations_of
from overread.holter.tachycardia import with_tachycardias
from overread.labelling import label_beats
from overread.study import Study
from overread.study.alerts import ALERTS, ecg_alerts, study_alerts
from overread.study.intake import gaps, import_rows, rows_from
from overread.study.pipeline import MEASUREMENT, analyse
from overread.study.reading import Reading, Source, build_queue, ecg_table
from overread.study.standing import standing
from support.data import DATA, headers, shared
from support.timing import long_holter

WITHOUT_RHYTHMS = ("svdb",)


def by_kind(beats):
    """AF and flutter count as one, since the references confuse them."""
    found = {}
    for cause in holter_causes(with_tachycardias(beats), AlertSettings()):
        found.setdefault(AF if cause.kind == FLUTTER else cause.kind, []).append(cause)
    return found


def holters():
    """An alert is true where one of its events overlaps one that the reference's beats raise."""
    for name in ("mitdb", "svdb", "nstdb"):
        counts, hours = Counter(), 0.0
        for header in headers(name):
            recording = overread.read(header)
            marks = annotations_of(header.with_suffix(".atr"), recording.fs, recording.duration_s)
            ours, true = by_kind(label_beats(recording, AtrialSettings())), by_kind(marks.beats)
            hours += recording.duration_s / 3600
            for kind in {*ours, *true}:
                pairs = ((a, b) for a in ours.get(kind, ()) for b in true.get(kind, ()))
                if any(a.start_s < b.end_s and b.start_s < a.end_s for a, b in pairs):
                    counts[kind, "true"] += 1
                    continue
                if kind in ours:
                    is_known = kind != AF or name not in WITHOUT_RHYTHMS
                    doubted = all(each.doubt == DOUBTFUL for each in ours[kind])
                    verdict = "false, doubted" if doubted else "false"
                    counts[kind, verdict if is_known else "no reference"] += 1
                    print(f"  {header.stem} {verdict}: {[e.in_words for e in ours[kind][:3]]}")
                if kind in true:
                    counts[kind, "missed"] += 1
                    print(f"  {header.stem} missed: {[e.in_words for e in true[kind][:3]]}")
        print(f"{name}, {hours:.1f} h: {sorted(counts.items())}")


def ecgs():
    """Against the physicians' labels, and the cart's rate and QT."""
    folder = DATA / "chapman"
    labels = pd.read_csv(folder / "labels.csv", index_col="record").fillna({"findings": ""})
    cart_qt_ms = pd.read_csv(shared("chapman/reference.csv"), index_col="record")["qt_ms"]
    with tempfile.TemporaryDirectory() as scratch:
        manifest, project = Path(scratch) / "manifest.csv", Path(scratch) / "chapman.h5"
        files = [folder / f"{each}.hea" for each in labels.index]
        pd.DataFrame({"file": files, "subject": labels.index}).to_csv(manifest, index=False)
        overread.run_study(manifest, project)
        with Study(project, write=False) as study:
            found = [each.shown.found[0] for each in study_alerts(study).open]
    qtcf_ms, limits = cart_qt_ms * (labels["hr_bpm"] / 60) ** (1 / 3), AlertSettings()
    true = {
        "long_qtcf": qtcf_ms > limits.qtcf_ms,
        "slow": labels["hr_bpm"] < limits.slow_bpm,
        "fast": labels["hr_bpm"] > limits.fast_bpm,
        AF: labels["findings"].str.contains(r"\b(?:af|flutter)\b"),
    }
    kinds = [AF if each.kind == FLUTTER else each.kind for each in found]
    for kind in dict.fromkeys([*true, *kinds]):
        expected = true.get(kind, labels["findings"].str.contains(rf"\b{kind}\b"))
        own = {each.subject: each for each, of in zip(found, kinds, strict=True) if of == kind}
        false = [each for key, each in own.items() if not expected[key]]
        doubted = sum(each.doubt == DOUBTFUL for each in false)
        missed = sorted(set(expected.index[expected]) - set(own))
        print(
            f"{kind}: {len(own)} raised, {len(false)} false ({doubted} of them doubted), ", end=""
        )
        print(f"{len(missed)} missed of {expected.sum()}")
        for each in false:
            cart = f"cart {qtcf_ms[each.subject]:.0f} ms, {labels.at[each.subject, 'hr_bpm']} bpm"
            said = labels.at[each.subject, "findings"]
            print(f"  {each.subject} {each.in_words} {each.doubt}; {cart}; {said}")
    plain = labels.index[labels["findings"] == "sinus"]
    alerted = np.isin(plain, [each.subject for each in found]).sum()
    print(f"Of {len(plain)} ECGs labelled sinus and nothing else, {alerted} have an alert")


def timed(what, work):
    began = time.process_time()
    work()
    print(f"{what}: {1000 * (time.process_time() - began):.0f} ms of CPU")


def cost():
    with tempfile.TemporaryDirectory() as scratch:
        with Study(Path(shutil.copy(large_project(50_000), scratch))) as study:
            timed("Peer: the table of 50,000 ECGs, on opening", lambda: ecg_table(study))
            timed("Their alerts, on opening", lambda: study_alerts(study))
            print(f"{len(study_alerts(study).open):,} are open")
            timed("Their gaps", lambda: gaps(study))
            timed("The study's standing", lambda: standing(study))
            timed("The queue", lambda: build_queue(study, Source()))
            Reading(study, ecg_table(study).index[0]).set_comment("A gesture")
            timed("Peer: the table after a gesture", lambda: ecg_table(study))
            timed("The alerts after it", lambda: study_alerts(study))
            timed("The column of alerts", lambda: ecg_alerts(study))
        project, holter = Path(scratch) / "day.h5", long_holter(12)
        with Study(project, create=True) as study:
            import_rows(study, rows_from([holter]))
            analyse(study, stages=[MEASUREMENT])
            overread.measure_ecg(overread.read(holter).strip(0, 10))  # Loads the weights.
            timed(
                "The alerts of a day of 12 leads, with QTcF each hour",
                lambda: analyse(study, stages=[ALERTS]),
            )
            study.set_protocol(replace(study.protocol, alerts=AlertSettings(pause_s=2.5)))
            timed("Its alerts under another threshold", lambda: study_alerts(study))


if __name__ == "__main__":
    for each in (holters, ecgs, cost):
        if each.__name__ in sys.argv or len(sys.argv) == 1:
            each()
