"""The figures of docs/atrial.md: `python -m validation.atrial_figures FOLDS`, from tests/.

FOLDS is the folder in which the scripts of `training.af` and `training.apcs` saved their `--folds`.
With `--apcs`, only the figures on APCs are made.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from overread.atrial.episodes import Networks, find_episodes
from overread.atrial.settings import PAPER_RULE, AtrialSettings
from overread.beats.analysis import find_beats
from overread.formats.reader import read
from overread.validation.episodes import SINUS, by_duration, covered, seconds_of
from support import af, hidden_p, real_apcs
from support.data import DATA, headers, shared
from training.af.series import FOLDS, MODEL_LABELLED_FLUTTER, read_series, rhythm_at
from training.af.sources import resting_ecgs
from training.apcs.examples import subject_of


def holters(networks):
    ours, papers, by_rr, false_s, days, wrong_s = [], [], [], 0.0, 0.0, {}
    for each in read_series(DATA):
        header, unseen = shared(each.database) / f"{each.name}.hea", networks[each.fold]
        if each.database == "afdb":
            by_rr.append(af.agreement(header, each.time_s[-1], af.series_episodes(each, unseen)))
            continue
        if each.database == "nsr2db":
            false_s += sum(one.end_s - one.start_s for one in af.series_episodes(each, unseen))
            days += (each.time_s[-1] - each.time_s[0]) / 86400
            continue
        recording = read(header)
        beats = find_beats(recording)
        found = find_episodes(recording, beats, AtrialSettings(), networks=unseen)
        seconds = seconds_of(recording.duration_s)
        for kind in ("AF", "AFL"):
            wrong = covered(found, kind, seconds) & (rhythm_at(header, seconds) == SINUS)
            wrong_s[each.name, kind] = int(wrong.sum())
        if each.name == MODEL_LABELLED_FLUTTER:
            print(each.name, "AF and flutter (%):", af.shares_pct(recording, beats, unseen))
        if each.database != "svdb":
            ours.append(af.agreement(header, recording.duration_s, found))
            found = find_episodes(recording, beats, AtrialSettings(PAPER_RULE))
            papers.append(af.agreement(header, recording.duration_s, found))
    for title, scores in (("Default", ours), ("15 % rule", papers), ("afdb, RR only", by_rr)):
        print("{}: Se {:.1f}, +P {:.1f}".format(title, *by_duration(sum(scores, Counter()))))
    print(f"nsr2db, RR only: {false_s / 60 / days:.1f} false minutes a day")
    print("False seconds:", {key: value for key, value in wrong_s.items() if value})


def resting(networks):
    rows = []
    for each in resting_ecgs(DATA).query("true_rr != 'no'").itertuples():
        if (holter := af.repeated(each.header)) is not None:
            rhythm, rr = each.rhythm, np.diff(holter[1].sample)
            if rhythm == "flutter":
                rhythm += ", regular" if rr.std() < 0.05 * rr.mean() else ", variable"
            rows.append((rhythm, *af.shares_pct(*holter, networks[each.fold])))
    table = pd.DataFrame(rows, columns=["rhythm", "af_pct", "flutter_pct"]).groupby("rhythm")
    print(table.mean().round(1).assign(people=table.size()))


def apcs(by_fold):
    def unseen(header):
        return by_fold[subject_of(header)[1]]

    for name, (late_s, episodes, triggered) in af.afpdb_onsets().items():
        print(f"afpdb {name}: first onset {late_s:+.0f} s; {triggered} of {episodes} triggered")
    for folder in ("mitdb", "svdb"):
        records = hidden_p.recoveries(folder, unseen)
        print(
            folder, {k: (own.sure, len(own.correlations), own.hidden) for k, own in records.items()}
        )
        print({name: f"{value:.2f}" for name, value in hidden_p.summary(records.values()).items()})
    for folder in ("mitdb", "svdb", "afpdb", "cpsc2021", "incart"):
        counts = pd.DataFrame([real_apcs.counts(each, unseen(each)) for each in headers(folder)])
        print(folder, counts.sum().round(2).to_dict())


def main():
    def weights(name):
        return dict(np.load(Path(sys.argv[1]) / f"{name}.npz"))

    if "--apcs" not in sys.argv:
        networks = [Networks(weights(f"rr{n}"), weights(f"waves{n}")) for n in range(FOLDS)]
        holters(networks)
        resting(networks)
    apcs([weights(f"apcs{fold}") for fold in range(FOLDS)])


if __name__ == "__main__":
    main()
