"""Keep people's reads in the results when a study moves to newer methods."""

from dataclasses import replace

import numpy as np
import pandas as pd

from overread.ecg.arrays import Floats
from overread.ecg.words import counted
from overread.extract.strips import BY_HAND
from overread.extract.time_points import time_points
from overread.project.audit import Change
from overread.study.atrial import APC_VERDICTS, atria
from overread.study.bins import (
    READ_AGAIN,
    READ_APPLIES,
    TEMPLATE_READS,
    SeenTemplate,
    chosen_templates,
    load_template,
)
from overread.study.ecgs import stored_rows
from overread.study.holter import analysed_holters
from overread.study.pipeline import stale_recordings
from overread.study.reading import VERDICTS, ecg_table
from overread.study.recordings import dose_s, recording_table, start_of
from overread.study.strips import STRIP_CHOICES, StripChoices, overridden
from overread.study.study import Study

_ROUNDING_UV = 0.01
"""Another processor or release of numpy rounds the same average otherwise."""


def picks_to_keep(moved: Study, read: pd.DataFrame) -> dict[str, StripChoices]:
    """By recording id, picks that bring back the read strips which the new methods passed over.

    `read` are their rows from before. One that an amendment has since put out of reach stays out.
    """
    extraction, patches = moved.protocol.extraction, {}
    for key, own in read.groupby("recording_id"):
        is_lost = ~stored_rows(moved).loc[own.index, "current"]
        if not is_lost.any():
            continue
        row, choices = recording_table(moved).loc[key], STRIP_CHOICES.of(moved.log, key)
        same_length = (own["duration_s"] - extraction.duration_s).abs() < 1 / row["fs"]
        start, dose = start_of(moved, key), dose_s(moved, key)
        picks_s = {}
        for point in time_points(extraction.time_points, start, row["duration_s"], dose):
            settings = overridden(extraction, choices.overrides.get(point.key))
            first_s, last_s = settings.window_about(point.at_s)
            middles_s = own["start_s"] + extraction.duration_s / 2
            here = same_length & (own["time_point"] == point.name)
            here &= middles_s.between(first_s, last_s) | own["status"].eq(BY_HAND)
            if (here & is_lost).any():
                # The read strips that were chosen again are picked too, or a pick could oust one.
                starts_s = [*choices.picks_s.get(point.key, ()), *own["start_s"][here]]
                by_sample = {round(at_s * row["fs"]): float(at_s) for at_s in starts_s}
                picks_s[point.key] = list(by_sample.values())[: settings.replicates]
        if picks_s:
            patches[key] = StripChoices(picks_s=picks_s)
    return patches


def _same_waveform(a_uv: Floats, b_uv: Floats) -> bool:
    return a_uv.shape == b_uv.shape and np.allclose(a_uv, b_uv, 0, _ROUNDING_UV, equal_nan=True)


def template_reads_to_keep(before: Study, moved: Study) -> list[Change]:
    """For the reads of templates whose waveforms are the same, under other automatic calipers."""
    old, new = (chosen_templates(each).set_index("template_id") for each in (before, moved))
    applied = old.index[old["status"].isin(READ_APPLIES)]
    changes = []
    for key in applied.intersection(new.index[new["status"] == READ_AGAIN]):
        was, now = load_template(before, key), load_template(moved, key)
        if was and now and _same_waveform(was.signal_uv, now.signal_uv):
            read = replace(TEMPLATE_READS.of(moved.log, key), seen=SeenTemplate.of(new.loc[key]))
            changes += TEMPLATE_READS.changes(moved.log, read, key)
    return changes


def remarks_on_reads(before: Study, moved: Study, read: pd.DataFrame, picked: int) -> list[str]:
    """What became of them, in sentences. `picked` counts the strips of `picks_to_keep`."""

    def lost_verdicts(study: Study) -> int:
        keys = analysed_holters(study, APC_VERDICTS.keys(study.log)).index
        return sum(len(atria(study, key).lost) for key in keys)

    def applied_to_templates(study: Study) -> int:
        return int(chosen_templates(study)["status"].isin(READ_APPLIES).sum())

    kept = int(ecg_table(moved)["status"].isin(VERDICTS).sum())
    replaced = int((~stored_rows(moved)["current"].reindex(read.index)).sum()) if len(read) else 0
    counts = (
        (kept, "ECG", "Read by a person, and unchanged: {}."),
        (picked, "strip", "Now picked by hand, to keep their reads: {}."),
        (replaced, "read", "Replaced through an earlier amendment, and kept on record: {}."),
        (
            applied_to_templates(before) - applied_to_templates(moved),
            "template",
            "Averaged from other beats, so their reads wait for you to keep them in RR bins: {}.",
        ),
        (
            lost_verdicts(moved) - lost_verdicts(before),
            "verdict",
            "On atrial beats that are no longer found, and kept in the APC table: {}.",
        ),
        (len(stale_recordings(before)), "recording", "Not compared, as new or stale before: {}."),
    )
    return [words.format(counted(count, noun)) for count, noun, words in counts if count > 0]
