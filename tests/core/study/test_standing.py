"""A study is final only when nothing is stale, missing, unread, in draft or alerting."""

from dataclasses import replace

import pytest

from overread.bins.settings import Period
from overread.study import Study
from overread.study.alerts import acknowledge, study_alerts
from overread.study.intake import edit_cells, exclude
from overread.study.reading import Reading, ecg_table
from overread.study.recordings import RECORDING
from overread.study.results import results_warning
from overread.study.standing import ToDo, standing, survey
from support.reads import save_correction
from support.settings import change


def first_reading(study):
    return Reading(study, ecg_table(study).index[0])


def read_what_waits(study):
    for ecg_id in standing(study).to_read:
        Reading(study, ecg_id).accept(confirming=True)


@pytest.fixture
def final(study):
    read_what_waits(study)
    assert standing(study).is_final
    return study


def lose_a_file(study):
    study.project.path.with_name("SIM01-1.ecg").unlink()


def move_a_dose(study):
    edit_cells(study, [("R0001", "dose_time", "201s")])


def add_a_period(study):
    change(study, bins=replace(study.protocol.bins, periods=(Period("Before", "-200s", "0s"),)))


def check_every_ecg(study):
    change(study, quality=replace(study.protocol.quality, check_percent=100))


def leave_a_draft(study):
    reading = first_reading(study)
    reading.correct(reading.calipers.moved("t_end_ms", reading.calipers.t_end_ms + 4))


def find_a_long_qt(study):
    reading = first_reading(study)
    save_correction(reading, reading.calipers.moved("t_end_ms", reading.calipers.t_end_ms + 160))


@pytest.mark.parametrize(
    ("spoil", "to_do", "said"),
    [
        (lose_a_file, ToDo.FIND_FILES, "1 file lost or changed"),
        (move_a_dose, ToDo.ANALYSE, "1 recording to be analysed again"),
        (add_a_period, ToDo.ANALYSE, "binning (6 periods) still to do"),
        (check_every_ecg, ToDo.READ, "ECGs waiting for review"),
        (leave_a_draft, ToDo.READ, "1 read unfinished"),
        (find_a_long_qt, ToDo.SEE_ALERTS, "open alert"),
    ],
)
def test_what_makes_a_final_study_provisional(final, spoil, to_do, said):
    spoil(final)
    found = standing(final)
    assert (found.state, found.next_to_do) == ("Provisional", to_do)
    assert said in found.in_words


def test_a_gap_keeps_it_from_being_final_until_it_is_mended_or_excluded(final):
    edit_cells(final, [("R0001", "treatment", "")])
    found = standing(final)
    assert (found.is_final, found.in_words) == (False, "Read, with gaps: empty cells (1).")
    exclude(final, RECORDING, ["R0001"], "Treatment unknown")
    found = standing(final)
    assert (found.is_final, found.recordings, found.excluded, found.ecgs) == (True, 5, 1, 20)


def test_an_acknowledgement_does_not_read_an_ecg(final):
    change(final, alerts=replace(final.protocol.alerts, slow_bpm=60))
    acknowledge(final, study_alerts(final).open, "Healthy volunteers")
    ecgs = ecg_table(final)
    slow = ecgs.index[(ecgs["hr_bpm"] < 60) & (ecgs["status"] == "automatic")]
    assert (standing(final).state, set(standing(final).to_read)) == ("Provisional", set(slow))
    assert results_warning(final) == f"Not final: {len(slow)} ECGs waiting for review."
    read_what_waits(final)
    assert standing(final).is_final


def test_it_is_not_final_without_its_alerts_or_without_recordings(final, tmp_path):
    assert not survey(final, lost=()).is_final
    with Study(tmp_path / "new.h5", create=True) as new:
        assert (standing(new).is_final, standing(new).next_to_do) == (False, ToDo.IMPORT)
