"""What the pages show of one subject, gathered off the GUI thread."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from overread.bins.settings import BinSettings
from overread.ecg.beats import Beats
from overread.ecg.median import MedianBeat
from overread.holter.trends import Landmarks
from overread.study import Study
from overread.study.bins import (
    BINS,
    beat_log,
    bins_warning,
    hysteresis_table,
    load_template,
    run_table,
    template_table,
)
from overread.study.holter import final_beats, landmarks
from overread.study.recordings import manifest_table


@dataclass(frozen=True, eq=False)
class View:
    recording_id: str
    beats: Beats
    marks: Landmarks
    runs: pd.DataFrame
    """Of this recording, and of the subject's others."""
    templates: pd.DataFrame
    hysteresis: pd.DataFrame
    logs: dict[str, pd.DataFrame]
    waveforms: dict[tuple[str, str], MedianBeat]
    """By template and its run's digest, so that an unchanged one stays the same object."""
    stale_anywhere: bool
    warning: str
    settings: BinSettings
    """Those that these results follow. The protocol may have been amended since."""

    def run_of(self, period_name: str) -> Any | None:
        own = self.runs[self.runs["recording_id"] == self.recording_id]
        return next((run for run in own.itertuples() if run.bin_period == period_name), None)

    def family(self, run_id: str, *, chosen: bool = True) -> pd.DataFrame:
        table = self.templates
        return table[(table["run_id"] == run_id) & (table["chosen"] == chosen)]

    def waveform(self, row: pd.Series) -> MedianBeat | None:
        return self.waveforms.get((row["template_id"], self.runs.at[row["run_id"], "digest"]))


def gather(study: Study, recording_id: str, last: View | None) -> View:
    runs, subject = run_table(study), manifest_table(study).at[recording_id, "subject"]
    own = runs["recording_id"] == recording_id
    runs = runs[own | (runs["subject"] == subject) & bool(subject)]
    templates, hysteresis = (
        table[table["run_id"].isin(runs.index)]
        for table in (template_table(study), hysteresis_table(study))
    )
    waveforms = {}
    for row in templates[templates["chosen"]].itertuples():
        key = (row.template_id, runs.at[row.run_id, "digest"])
        if found := (last and last.waveforms.get(key)) or load_template(study, row.template_id):
            waveforms[key] = found
    beats, stale = final_beats(study, recording_id), BINS.stale(study)
    return View(
        recording_id,
        beats,
        landmarks(study, recording_id, beats),
        runs,
        templates,
        hysteresis,
        {key: beat_log(study, key) for key in runs.index[runs["recording_id"] == recording_id]},
        waveforms,
        bool(stale),
        bins_warning(study),
        study.protocol.bins,
    )
