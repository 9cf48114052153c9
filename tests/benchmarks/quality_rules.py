"""How well the default rules' thresholds carry over to ECGs that did not set them.

python -m benchmarks.quality_rules

The limits on hum, jumps and artefact were chosen against the graders of Challenge 2011.
Here a search sets them on a random half of its ECGs, and they are scored on the other half.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from overread.quality.buckets import place, with_buckets
from overread.quality.rules import LOW
from overread.quality.settings import QualitySettings
from overread.quality.values import values_of
from overread.validation.ecg_scores import quality_agreement
from support.graded import assessed, reversals_pct

TUNED = ("mains_uv", "jump_uv", "artefact_to_qrs_pct")
PERCENTILES = np.linspace(100, 90, 21)
"""Of the acceptable ECGs: the limits that are tried."""
SPLITS = 200


def fitted(table: pd.DataFrame) -> QualitySettings:
    """Each rule's first limit in turn, twice over, from limits that no acceptable ECG passes."""
    rules, bad = list(QualitySettings().rules), (table["quality"] == "unacceptable").to_numpy()
    tuned = [at for at, r in enumerate(rules) if r.bucket == LOW and r.when[0].startswith(TUNED)]
    fixed = tuple(rule for at, rule in enumerate(rules) if at not in tuned)
    by_fixed = place(table, QualitySettings(rules=fixed)).bucket == 2
    limits, met = {}, {}
    for at in tuned:
        first, *others = rules[at].conditions
        values = values_of(table, first.reading)
        limits[at] = np.nanpercentile(values[~bad], PERCENTILES)
        met[at] = values > limits[at][:, None]
        for each in others:
            met[at] &= values_of(table, each.reading) > each.number
    chosen = dict.fromkeys(tuned, 0)
    for at in 2 * tuned:
        by_others = np.any([met[other][chosen[other]] for other in tuned if other != at], axis=0)
        low = by_fixed | by_others | met[at]
        chosen[at] = np.argmax(low[:, bad].mean(axis=1) - low[:, ~bad].mean(axis=1))
    for at in tuned:
        first = replace(rules[at].conditions[0], number=limits[at][chosen[at]])
        rules[at] = replace(rules[at], when=(str(first), *rules[at].when[1:]))
    return QualitySettings(rules=tuple(rules))


def scored(table: pd.DataFrame, settings: QualitySettings) -> dict[str, float]:
    return quality_agreement(with_buckets(table, settings))


def main() -> None:
    more = assessed("challenge2011-more")
    table, halves = pd.concat([assessed("challenge2011"), more]), []
    for seed in range(SPLITS):
        half = table.groupby("quality").sample(frac=0.5, random_state=seed)
        halves.append(scored(table.drop(half.index), fitted(half)))
    report = {
        "default rules, all records": scored(table, QualitySettings()),
        "challenge2011-more": scored(more, QualitySettings()),
        "held-out halves, mean": pd.DataFrame(halves).mean(),
        "held-out halves, SD": pd.DataFrame(halves).std(),
    }
    print(pd.DataFrame(report).round(1).to_string())
    for folder in ("ptbdb-long", "ptbxl"):
        print(folder, assessed(folder)["bucket"].value_counts().to_dict())
    print("ptbxl, % flagged after a swap of cables:", reversals_pct("ptbxl"))


if __name__ == "__main__":
    main()
