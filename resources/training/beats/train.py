"""Train the four beat networks, print their cross-validated figures, and write the weights.

    python -m training.beats.train ../../shared/data

Each network learns from what the earlier ones make of subjects that they have not seen, as it
will be on a new recording.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import torch

import overread_resources
from overread.beats.analysis import find_beats_with
from overread.beats.network import WEIGHTS_FILE, Network, Networks
from training.beats import corpus, lessons
from training.beats.fit import Design, Lessons, fit
from training.beats.lessons import School

SEED = 2004
DESIGNS = {
    "screen": Design(classes=3, lead=64, findings=32, joint=32, steps=12000, decay=0.1),
    "confirm": Design(classes=2, lead=16, findings=16, joint=48, steps=5000, decay=0.2),
    "classify": Design(
        classes=5, lead=48, findings=32, joint=64, steps=3000, decay=1, dropout=0.15
    ),
    "revise": Design(classes=5, lead=32, findings=32, joint=64, steps=2500, decay=1, dropout=0.15),
}
LEFT_OUT = (*range(corpus.FOLDS), None)
"""The fold that each set of networks never sees. The last set is the one that ships."""

Pupils = list[dict[str, Network]]


def teach(pupils: Pupils, stage: str, taught: Lessons) -> None:
    print(f"{stage}: {len(taught.target)} lessons", flush=True)
    for networks, weights in zip(pupils, fit(DESIGNS[stage], taught, LEFT_OUT, SEED), strict=True):
        networks[stage] = Network(weights)


def teach_detection(school: School, pupils: Pupils) -> None:
    rng = np.random.default_rng([SEED, 0])
    teach(pupils, "screen", lessons.gathered(lessons.screening(school, 30, rng), school, rng))
    teach(
        pupils,
        "confirm",
        lessons.gathered(lessons.confirming(school, 20, pupils, rng), school, rng),
    )


def teach_labelling(school: School, pupils: Pupils, excerpts: list[lessons.Marked]) -> None:
    rng = np.random.default_rng([SEED, 2])
    for stage, first in (("classify", None), ("revise", pupils)):
        taught = lessons.gathered(lessons.labelling(school, excerpts, first), school, rng)
        teach(pupils, stage, lessons.balanced(taught))


def marked_excerpts(school: School, pupils: Pupils) -> list[lessons.Marked]:
    return list(lessons.marked(school, 32, pupils, np.random.default_rng([SEED, 1])))


def write_weights(networks: Networks) -> None:
    stored = {
        f"{stage}/{name}": each
        for stage, network in networks.items()
        for name, each in network.weights.items()
    }
    path = Path(overread_resources.__file__).with_name(WEIGHTS_FILE)
    np.savez_compressed(path, allow_pickle=False, **stored)


def cross_validate(records: list[corpus.Record], folds: dict[str, int], by_fold: Pupils) -> None:
    totals: dict[str, Counter[str]] = {}
    for record in records:
        beats = find_beats_with(by_fold[folds[record.subject]], record.recording, workers=1)
        totals.setdefault(record.database, Counter()).update(corpus.confusion(record, beats))
    for database, counts in totals.items():
        print(f"{database:12} {corpus.figures(counts)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="The folder of the public databases.")
    data = parser.parse_args().data
    torch.set_num_threads(1)
    school = School.at(data)
    pupils: Pupils = [{} for _ in LEFT_OUT]
    teach_detection(school, pupils)
    teach_labelling(school, pupils, marked_excerpts(school, pupils))
    write_weights(pupils[-1])
    cross_validate(school.records + corpus.read_database(data / "nstdb"), school.folds, pupils)


if __name__ == "__main__":
    main()
