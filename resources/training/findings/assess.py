"""python -m training.findings.assess DATA: score the findings on subjects left out."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from overread.beats.analysis import find_beats
from overread.ecg.recording import Recording
from overread.findings import network
from overread.findings.catalogue import FINDINGS
from overread.findings.machine import findings_of
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.validation.development import rhythm_fold
from overread.validation.ecg_scores import findings_agreement
from overread.validation.resting import development_table
from training.arguments import add_data
from training.delineator.examples import Record, records
from training.findings import blocks
from training.findings.strips import HOLTERS, holter_strips, labelled_findings

GRAVE = ("av_block_2", "av_block_3", "vt", "vf")
SLOW_RR_MS = 1100.0
"""A slower sinus rhythm can stand for an escape rhythm; a faster one can lose beats."""


def _stated(strip: Recording, fold: int | None) -> dict[str, str]:
    beats = find_beats(strip, workers=1)
    members = () if fold is None else [network.ensemble()[fold]]
    found = measure_ecg(strip, beats, MeasurementSettings())
    return findings_of(strip, beats, found, members).evidence


def made_blocks(sinus: Iterable[Record]) -> pd.DataFrame:
    """A row for each AV block that is made in these ECGs: its kind, and what was stated."""
    rows = []
    for number, record in enumerate(sinus):
        strip = record.strip
        found = measure_ecg(strip, record.beats, MeasurementSettings())
        if not blocks.can_be_blocked(found) or (record.beats.label != "N").any():
            continue
        if (found.rr_ms or 0) > SLOW_RR_MS:
            atrial_bpm = 70 + number % 30
            made = {("complete", "av_block_3"): blocks.with_dissociation(strip, found, atrial_bpm)}
        else:
            made = {
                (kind, "av_block_2"): blocks.with_dropped_beats(strip, found, dropped)
                for kind, dropped in (("2:1", slice(1, None, 2)), ("one beat", slice(4, 5)))
            }
        for (kind, code), blocked in made.items():
            stated = _stated(blocked, rhythm_fold(record.database, record.name))
            rows.append((kind, code in stated, " ".join(stated)))
    return pd.DataFrame(rows, columns=["kind", "named", FINDINGS])


def _of_holters(data: Path) -> pd.DataFrame:
    rows = []
    for strip in (strip for database in HOLTERS for strip in holter_strips(data, database)):
        stated = _stated(strip.recording, strip.fold)
        rhythm = next((code for code in network.RHYTHMS if code in stated), "other")
        rows.append((strip.database, strip.rhythm, rhythm, "av_block_2" in stated))
    table = pd.DataFrame(rows, columns=["database", "marked", "stated", "av_block_2"])
    counts = pd.crosstab([table["database"], table["marked"]], table["stated"])
    return counts.join(table.groupby(["database", "marked"])["av_block_2"].sum())


def main() -> None:
    """Print the tables of docs/findings.md."""
    parser = argparse.ArgumentParser(description=__doc__)
    add_data(parser)
    data = parser.parse_args().data
    for database in ("chapman", "rdb"):
        table = development_table(data, database)
        stated = table[FINDINGS]
        grave = {code: int(stated.str.contains(rf"\b{code}\b").sum()) for code in GRAVE}
        print(f"{database}\n{findings_agreement(table).round(1)}")
        print(f"Stated: {grave}\n")
    labels = labelled_findings(data, "chapman")
    made = made_blocks(each for each in records(data, "chapman") if labels[each.name] == {"sinus"})
    print(f"AV block made in Chapman's ECGs\n{made.groupby('kind')['named'].agg(['size', 'sum'])}")
    print(made[~made["named"]][["kind", FINDINGS]].value_counts().to_string())
    print(f"\nStrips of Holters, each read alone\n{_of_holters(data)}")


if __name__ == "__main__":
    main()
