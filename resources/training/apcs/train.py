"""Train the network that says which APCs are sure, and set its threshold.

python -m training.apcs.train DATA [--folds FOLDS]
"""

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from overread.atrial.doubts import WEIGHTS_FILE, log_odds
from overread.ecg.arrays import Floats
from overread.ecg.weights import Weights
from training.af.saving import train_and_save
from training.apcs.examples import SEED, Examples, read_examples

MEMBERS, UNITS, EPOCHS, DECAY = 5, 24, 25, 0.3
FALSE_AN_HOUR = 2.5
"""Half of the aim, since a few people have most of the false waves."""


def _member(records: list[Examples], seed: int) -> dict[str, Floats]:
    features = np.concatenate([each.features for each in records])
    is_p_wave = np.concatenate([each.is_p_wave for each in records])
    mean, spread = features.mean(axis=0), features.std(axis=0)
    network = MLPClassifier(
        (UNITS,), alpha=DECAY, max_iter=EPOCHS, learning_rate_init=3e-3, random_state=seed
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit((features - mean) / spread, is_p_wave)
    (hidden, output), (hidden_bias, output_bias) = network.coefs_, network.intercepts_
    return {
        "hidden": hidden / spread[:, None],
        "hidden_bias": hidden_bias - mean / spread @ hidden,
        "output": output[:, 0],
        "output_bias": output_bias,
    }


def train(records: list[Examples]) -> Weights:
    """The mean of several networks. The threshold comes from the subjects that each left out."""
    features = np.concatenate([each.features for each in records])
    ranges = {"least": features.min(axis=0), "most": features.max(axis=0)}
    subjects, members, false_odds = sorted({each.subject for each in records}), [], []
    for number in range(MEMBERS):
        unseen = subjects[number::MEMBERS]
        members.append(_member([e for e in records if e.subject not in unseen], SEED + number))
        for each in (each for each in records if each.subject in unseen):
            false_odds += log_odds(each.features[each.untouched], members[-1] | ranges).tolist()
    allowed = round(FALSE_AN_HOUR * sum(each.searched_h for each in records))
    threshold = sorted(false_odds, reverse=True)[allowed]
    joined = {name: np.hstack([each[name] for each in members]) for name in members[0]}
    joined["output"] = joined["output"] / MEMBERS
    joined["output_bias"] = joined["output_bias"].mean() - threshold
    return {name: np.asarray(values, np.float32) for name, values in (joined | ranges).items()}


if __name__ == "__main__":
    train_and_save(read_examples, train, WEIGHTS_FILE, "apcs")
