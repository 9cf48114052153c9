"""An analysis commits on its own thread, while a person works on what it replaces."""

import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from overread.ecg.errors import ProjectError
from overread.study.ecgs import load_ecg, stored_rows
from overread.study.intake import exclude, remove_recordings
from overread.study.pipeline import analyse
from overread.study.reading import Reading, ecg_table
from overread.study.recordings import ECG
from overread.study.results import exclusion_table, replaced_reads
from overread.study.upkeep import problems
from support.reads import save_correction, save_without_beat
from support.settings import change

WORK = {
    "accept": Reading.accept,
    "correct": lambda r: save_correction(r, r.calipers.moved("t_end_ms", r.calipers.t_end_ms + 20)),
    "unmeasurable": lambda reading: reading.mark_unmeasurable("Flat T wave"),
    "flag": lambda reading: reading.toggle_flag("Flat T"),
    "comment": lambda reading: reading.set_comment("Typed while it was replaced"),
    "leave a beat out": lambda r: save_without_beat(r, int(np.flatnonzero(r.ecg.used)[0])),
}


def replaced_reading(study):
    """Of a strip that nobody had worked on, and that an analysis has since dropped."""
    readings = {key: Reading(study, key) for key in ecg_table(study).index[:4]}
    extract(study, replicates=1)
    return next(each for key, each in readings.items() if key not in stored_rows(study).index)


def extract(study, replicates):
    change(study, extraction=replace(study.protocol.extraction, replicates=replicates))
    assert analyse(study) == []


@pytest.mark.parametrize("work", WORK)
def test_work_on_a_strip_that_was_just_replaced_stays_on_record(study, work):
    reading = replaced_reading(study)
    seen, results = reading.ecg, ecg_table(study)
    WORK[work](reading)
    assert problems(study) == []
    pd.testing.assert_frame_equal(ecg_table(study), results)
    assert "Replicates: 2 → 1" in replaced_reads(study).at[seen.ecg_id, "replaced_by"]
    kept = load_ecg(study, seen.ecg_id)
    assert np.array_equal(kept.strip.read(), seen.strip.read())
    assert np.array_equal(kept.median.signal_uv, seen.median.signal_uv)
    assert (kept.automatic, kept.rr_ms) == (seen.automatic, seen.rr_ms)


def test_such_a_correction_counts_once_its_strip_is_chosen_again(study):
    reading = replaced_reading(study)
    automatic = reading.calipers
    WORK["correct"](reading)
    extract(study, replicates=2)
    row = ecg_table(study).loc[reading.ecg_id]
    assert row["status"] == "corrected"
    assert row["qt_ms"] == pytest.approx(automatic.t_end_ms + 20 - automatic.qrs_onset_ms)


def test_a_step_that_changes_nothing_does_not_bring_the_strip_back(study):
    reading = replaced_reading(study)
    reading.reset()
    assert reading.ecg_id not in stored_rows(study).index
    assert problems(study) == []


def test_a_strip_that_was_just_replaced_cannot_be_excluded(study):
    reading = replaced_reading(study)
    with pytest.raises(ProjectError, match="replaced"):
        exclude(study, ECG, [reading.ecg_id], "Noise")
    assert exclusion_table(study).empty


def test_an_ecg_of_a_removed_recording_cannot_be_read(study):
    reading = Reading(study, key := ecg_table(study).index[0])
    remove_recordings(study, [ecg_table(study).at[key, "recording_id"]], "Wrong file")
    with pytest.raises(ProjectError, match="removed"):
        reading.accept()
    assert problems(study) == []


def test_no_commit_comes_between_a_reads_check_and_its_saving(study, monkeypatch):
    reading, order = Reading(study, ecg_table(study).index[0]), []

    def commit():
        with study.project.transaction():
            order.append("analysis")

    def edit(*_, **__):
        other.start()
        other.join(1.0)
        order.append("read")

    other = threading.Thread(target=commit)
    monkeypatch.setattr(study, "edit", edit)
    reading.accept()
    other.join()
    assert order == ["read", "analysis"]
