"""Measure the tables of docs/extraction.md again, and write them there.

python -m validation.extraction_tables
"""

import pandas as pd

from overread.extract.comparison import METHODS, summary
from overread.extract.noise import NoiseMap
from overread.extract.settings import ExtractionSettings
from overread.formats.reader import read
from overread.labelling import label_beats
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario
from overread.study.protocol import Protocol
from overread.study.strips.trials import both_methods, tried_strips
from support.data import ROOT
from support.extraction import judged_folder, percentages, sinus_records

PAGE = ROOT / "docs" / "extraction.md"
FOLDERS = ("mitdb", "svdb")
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


def main():
    real = (read(header) for folder in FOLDERS for header in sinus_records(folder, 0.95))
    simulated = (simulate(Scenario(seed, duration_s=1800.0)).recording for seed in range(20))
    tables = {"bursts": bursts(), "real": compared(real), "simulated": compared(simulated)}
    page = PAGE.read_text("utf-8")
    for name, table in tables.items():
        print(f"{name}\n{table}\n")
        before, rest = page.split(mark := f"<!-- {name} -->")
        page = f"{before}{mark}\n{table}\n{rest[rest.index('<!-- end -->') :]}"
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
