"""How well the default rules' thresholds carry over to ECGs that did not set them.

python -m benchmarks.quality_rules

The threshold of each noise rule for low is the largest value among acceptable ECGs, with a margin.
Here it is set on a random half of Challenge 2011, and scored on the other half.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from overread.quality.buckets import place
from overread.quality.settings import LOW, QualitySettings
from overread.quality.values import values_of
from support.graded import assessed, challenge, reversals_pct, scores

TUNED = ("jump_uv", "noise_uv", "noise_to_qrs_pct")
MARGIN = 1.03
SPLITS = 200


def fitted(acceptable: pd.DataFrame) -> QualitySettings:
    def fit(rule):
        first = rule.conditions[0]
        if rule.bucket != LOW or first.reading.name not in TUNED:
            return rule
        limit = MARGIN * np.nanmax(values_of(acceptable, first.reading))
        return replace(rule, when=(str(replace(first, number=limit)), *rule.when[1:]))

    return QualitySettings(rules=tuple(map(fit, QualitySettings().rules)))


def scored(table: pd.DataFrame, settings: QualitySettings) -> dict[str, float]:
    bucket = place(table, settings).bucket
    return scores(table["unacceptable"].to_numpy(), bucket == 2, bucket == 0)


def main() -> None:
    table, halves = challenge(), []
    for seed in range(SPLITS):
        half = table.groupby("unacceptable").sample(frac=0.5, random_state=seed)
        halves.append(scored(table.drop(half.index), fitted(half[~half["unacceptable"]])))
    report = {
        "default rules, all records": scored(table, QualitySettings()),
        "held-out halves, mean": pd.DataFrame(halves).mean(),
        "held-out halves, SD": pd.DataFrame(halves).std(),
    }
    print(pd.DataFrame(report).round(1).to_string())
    for folder in ("ptbdb-long", "ptbxl", "ludb"):
        print(folder, assessed(folder)["bucket"].value_counts().to_dict())
    print("ptbxl, % flagged after a swap of cables:", reversals_pct("ptbxl"))


if __name__ == "__main__":
    main()
