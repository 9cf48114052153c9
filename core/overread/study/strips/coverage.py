"""Which time points of which recordings have their strips."""

import pandas as pd

from overread.extract.strips import FALLBACK, FLAT_LEAD
from overread.study.reading import UNMEASURABLE, ecg_table
from overread.study.recordings import HOLTER, recording_table
from overread.study.study import Study
from overread.trial.table.values import EXCLUDED


def strip_coverage(study: Study) -> pd.DataFrame:
    """By recording and time point: strips `asked`, `found` and `poor`, `time_h`, and a `note`.

    A strip is poor if it is in the low bucket, flagged, excluded or marked unmeasurable.
    """

    def build() -> pd.DataFrame:
        ecgs = ecg_table(study)
        ecgs = ecgs[ecgs["recording_id"].map(recording_table(study)["kind"]) == HOLTER]
        found = ecgs["start_s"].notna()
        note = ecgs["extraction"].where(~found | ecgs["extraction"].isin([FALLBACK, FLAT_LEAD]), "")
        unused = ecgs["status"].isin([UNMEASURABLE, EXCLUDED])
        note = note.mask((note == "") & unused, ecgs["status"])
        note = note.mask((note == "") & (ecgs["bucket"] == "low"), "low quality")
        marked = ecgs.assign(found=found, poor=found & (note != ""), note=note)
        by = ["recording_id", "time_point"]
        cells = marked.groupby(by).agg(
            asked=("found", "size"),
            found=("found", "sum"),
            poor=("poor", "sum"),
            time_h=("time_h", "first"),
        )
        noted = marked[note != ""].drop_duplicates([*by, "note"])
        notes = noted.groupby(by)["note"].agg(", ".join)
        return cells.assign(note=notes.reindex(cells.index, fill_value=""))

    return study.cached("strip coverage", build)
