"""Measure the tables of docs/extraction.md again, and write them there.

python -m validation.extraction_tables [precision] [lengthened] [bursts] [real]
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy import stats

from overread.extract.comparison import METHODS, summary
from overread.extract.noise import NoiseMap
from overread.extract.point_values import DROPPED_BEATS, GOOD_BEATS, QTCFH, point_values
from overread.extract.settings import ExtractionSettings
from overread.formats.reader import read
from overread.labelling import label_beats
from overread.study.protocol import Protocol
from overread.study.strips.trials import both_methods, tried_strips
from support.data import ROOT
from support.extraction import judged_folder, percentages, sinus_records
from support.lengthened import LENGTHENED, recovered_ms, write_crossover
from support.precision import (
    ALONE,
    BY_PAPER,
    EVERY_BEAT,
    FIXED,
    LEAST_ERROR,
    MATCHED,
    measured_strips,
    sd_between_points_ms,
)

PAGE = ROOT / "docs" / "extraction.md"
FOLDERS = ("mitdb", "svdb")
ALL_OF_TEN = "Ten replicates, all beats"
AS_IN_THE_PAPER = ExtractionSettings(("150s to 1650s every 5m",), replicates=1)


def markdown(rows) -> str:
    head, *body = (f"| {' | '.join(map(str, row))} |" for row in rows)
    return "\n".join([head, "|---" * len(rows[0]) + "|", *body]).replace("| -", "| −")


def bursts() -> str:
    rows = [["Records", "Strips asked for", "Yield", "Clean", "Sinus", "Stable", "Placed"]]
    for folder in FOLDERS:
        strips = judged_folder(folder)
        shares = [f"{share:.1f}" for share in percentages(strips).values()]
        rows.append([f"{strips['record'].nunique()} of {folder}", len(strips), *shares])
    return markdown(rows)


def compared(recordings) -> str:
    protocol, tried = Protocol(), []
    for subject, recording in enumerate(recordings):
        noise = NoiseMap(recording, label_beats(recording, protocol.atrial))
        own = tried_strips(noise, None, both_methods(AS_IN_THE_PAPER), protocol.measurement)
        tried += [row | {"subject": subject, "recording_id": subject} for row in own]
    strips = pd.DataFrame(tried).assign(baseline=True)
    rows = [["Mean ± SD", "Pairs", "Fixed", "Optimised", "Fixed − optimised", "Ratio", "P"]]
    for row in summary(strips).to_dict("records"):
        names = (*METHODS, "difference")
        spreads = [f"{row[f'{name}_mean']:z.1f} ± {row[f'{name}_sd']:.1f}" for name in names]
        p = "< 0.001" if row["p"] < 0.001 else f"{row['p']:.3f}"
        rows.append([row["measure"], row["n"], *spreads, f"{row['ratio']:.2f}", p])
    starts_s = strips.query("method == 'optimised'")["start_s"]
    return f"{markdown(rows)}\n\nA strip was found at {starts_s.count()} of {len(starts_s)} points."


def precision() -> str:
    ways = {
        "Fixed time, alone": (FIXED, ALONE),
        "Paper's rule, alone": (BY_PAPER, ALONE),
        "Least error, alone": (LEAST_ERROR, ALONE),
        "Fixed time, matched": (FIXED, MATCHED),
        "Paper's rule, matched": (BY_PAPER, MATCHED),
        "**Least error, matched**": (LEAST_ERROR, MATCHED),
        "The same, all beats": (LEAST_ERROR, EVERY_BEAT),
        "Three replicates": (replace(LEAST_ERROR, replicates=3), MATCHED),
        "Ten replicates": (replace(LEAST_ERROR, replicates=10), MATCHED),
        ALL_OF_TEN: (replace(LEAST_ERROR, replicates=10), EVERY_BEAT),
    }
    headers = [header for folder in FOLDERS for header in sinus_records(folder, 0.95)]
    with ProcessPoolExecutor() as pool:
        strips = pd.concat(
            pool.map(partial(measured_strips, ways=ways), headers), ignore_index=True
        )
    spreads = [sd_between_points_ms(strips, name) for name in ("qtcf_ms", QTCFH)]
    points = point_values(strips, ["way", "record", "time_point_s"])
    found = (points["replicates"] > 0).groupby(points["way"]).mean()
    rows = [["Strips and calipers", "SD of QTcF (ms)", "SD of QTcFh (ms)", "Points measured (%)"]]
    rows += [
        [way, *(f"{sd[way]:.1f}" for sd in spreads), f"{100 * found[way]:.0f}"] for way in ways
    ]
    return f"{markdown(rows)}\n\n{standard_errors(strips[strips['way'] == ALL_OF_TEN])}"


def standard_errors(strips) -> str:
    place = ["record", "time_point_s"]
    whole = point_values(strips, place)
    dropped = whole[DROPPED_BEATS].sum() / whole[[GOOD_BEATS, DROPPED_BEATS]].sum().sum()
    halves = point_values(strips.assign(half=strips["replicate"] % 2), [*place, "half"])
    halves = halves[halves["replicates"] == 5].set_index([*place, "half"]).unstack().dropna()
    apart_ms = (halves["qtcf_ms"][0] - halves["qtcf_ms"][1]).abs()
    limit_ms = stats.t.ppf(0.975, 8) * np.hypot(*halves["qtcf_se_ms"].to_numpy().T)
    return (
        f"With all beats of ten replicates, {100 * dropped:.0f} % of the beats were dropped, and "
        f"the median standard error of QTcF was {whole['qtcf_se_ms'].median():.1f} ms.\n"
        f"The odd and the even replicates agreed within the 95 % limits of their errors at "
        f"{100 * (apart_ms <= limit_ms).mean():.0f} % of {len(halves)} points."
    )


def lengthened() -> str:
    ways = {"Default": "", "Alone": "[measurement]\nmatched = false"}
    ways["All beats of ten replicates"] = 'replicates = 10\n[measurement]\nbeats = "all"'
    rows = [["12 ms are added to", *ways]]
    for part in LENGTHENED:
        with TemporaryDirectory() as name:
            write_crossover(folder := Path(name), part, slice(None))
            found = [recovered_ms(folder, str(n), keys) for n, keys in enumerate(ways.values())]
        rows.append([part, *(f"{each.mean():.1f} ± {each.std():.1f}" for each in found)])
    return markdown(rows)


def real() -> str:
    return compared(read(header) for folder in FOLDERS for header in sinus_records(folder, 0.95))


def main():
    tables = {each.__name__: each for each in (precision, lengthened, bursts, real)}
    for name in sys.argv[1:] or tables:
        print(f"{name}\n{(table := tables[name]())}\n")
        before, rest = PAGE.read_text("utf-8").split(mark := f"<!-- {name} -->")
        PAGE.write_text(f"{before}{mark}\n{table}\n{rest[rest.index('<!-- end -->') :]}", "utf-8")


if __name__ == "__main__":
    main()
