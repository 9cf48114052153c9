"""The figures of docs/atrial.md: `python -m validation.atrial_figures`, from the tests folder.

It trains a network for each fold, so it needs torch, and takes a few minutes.
"""

from overread.atrial.episodes import find_episodes
from overread.atrial.settings import PAPER_RULE, AtrialSettings
from overread.beats.analysis import find_beats
from overread.formats.reader import read
from support import af, hidden_p
from support.data import shared
from training.af.series import FOLDS, folds_of, read_series
from training.af.train import train


def main():
    series = read_series(shared(""))
    fold_of = folds_of(series)
    networks = [
        train([each for each in series if fold_of[each.subject] != fold]) for fold in range(FOLDS)
    ]
    ours, papers, by_rr, false_s, days = [], [], [], 0.0, 0.0
    for each in series:
        header, unseen = shared(each.database) / f"{each.name}.hea", networks[fold_of[each.subject]]
        if each.database == "afdb":
            by_rr.append(af.overlap_s(header, each.time_s[-1], af.series_episodes(each, unseen)))
        elif each.database == "nsr2db":
            false_s += sum(one.end_s - one.start_s for one in af.series_episodes(each, unseen))
            days += (each.time_s[-1] - each.time_s[0]) / 86400
        elif each.database != "svdb":
            recording = read(header)
            beats = find_beats(recording)
            for scores, settings in (
                (ours, AtrialSettings()),
                (papers, AtrialSettings(PAPER_RULE)),
            ):
                found = find_episodes(recording, beats, settings, weights=unseen)
                scores.append(af.overlap_s(header, recording.duration_s, found))
    for title, scores in (("Default", ours), ("15 % rule", papers), ("afdb, RR only", by_rr)):
        print("{}: Se {:.1f}, +P {:.1f}".format(title, *af.se_and_ppv(scores)))
    print(f"nsr2db, RR only: {false_s / 60 / days:.1f} false minutes a day")
    for name, (late_s, episodes, triggered) in af.afpdb_onsets().items():
        print(f"afpdb {name}: first onset {late_s:+.0f} s; {triggered} of {episodes} triggered")
    for folder in ("mitdb", "svdb"):
        records = hidden_p.recoveries(folder)
        print(
            folder, {name: f"{len(own.correlations)}/{own.hidden}" for name, own in records.items()}
        )
        print({name: f"{value:.2f}" for name, value in hidden_p.summary(records.values()).items()})


if __name__ == "__main__":
    main()
