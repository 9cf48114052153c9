"""A reader's findings, grade and comparison, with no window."""

import pytest

from overread.ecg.errors import EditError
from overread.study import Study
from overread.study.intake import edit_cells, exclude
from overread.study.pipeline import analyse, stale_recordings
from overread.study.reading import (
    Reading,
    baseline_of,
    blind,
    compare_with_baseline,
    confirm_findings,
    draw_sample,
    ecg_table,
    grade_ecg,
    read_history,
    set_reader,
    summary_is_true,
    toggle_finding,
    unfinished_ecgs,
    withdraw_findings,
)
from overread.study.recordings import ECG
from overread.study.results import readiness, replaced_reads
from support.findings import ecgs_of, state

FINAL = ["findings", "findings_status", "new_findings", "machine_findings"]


@pytest.fixture
def ids(study):
    """A baseline ECG with a first-degree block, and one after the dose in AF."""
    (before, _), (after, _) = ecgs_of(study, "SIM01")
    state(study, {before: "sinus av_block_1", after: "af pvc"})
    return before, after


def final(study, ecg_id, columns=FINAL):
    return list(ecg_table(study).loc[ecg_id, columns])


def test_accepting_calipers_confirms_nothing_and_the_arrhythmia_still_waits(study, ids):
    reading = Reading(study, ids[1])
    reading.accept()
    assert final(study, ids[1]) == ["af pvc", "unconfirmed", "af pvc", "af pvc"]
    assert readiness(study).arrhythmias == (ids[1],)
    assert "1 read with an unconfirmed arrhythmia" in readiness(study).warning
    reading.accept(confirming=True)
    assert final(study, ids[1], ["findings_status", "findings_reader"]) == ["confirmed", study.user]
    assert readiness(study).arrhythmias == ()


def test_a_changed_list_is_a_draft_that_survives_and_counts_once_confirmed(project):
    with Study(project) as study:
        key = ecgs_of(study, "SIM01")[1][0]
        state(study, {key: "af pvc"})
        toggle_finding(Reading(study, key), "sinus")
    with Study(project) as study:
        reading = Reading(study, key)
        assert reading.interpretation.codes == ("sinus", "pvc")
        assert final(study, key)[:2] == ["af pvc", "unconfirmed"]
        assert list(unfinished_ecgs(study)) == [key]
        reading.discard_draft()
        assert reading.interpretation.codes == ("af", "pvc")
        assert study.undo()
        reading.accept()
        assert final(study, key) == ["sinus pvc", "confirmed", "pvc", "af pvc"]
        assert unfinished_ecgs(study).empty


def test_a_list_that_comes_back_to_the_machines_is_no_draft(study, ids):
    reading = Reading(study, ids[1])
    for _ in range(2):
        toggle_finding(reading, "pvc")
    reading.accept()
    assert final(study, ids[1])[1] == "unconfirmed"


def test_a_confirmed_list_outlives_an_analysis_even_if_it_is_empty(study, ids):
    for code in ("af", "pvc"):
        toggle_finding(reading := Reading(study, ids[1]), code)
    confirm_findings(reading)
    confirm_findings(Reading(study, ids[0]))
    recording = ecg_table(study).at[ids[1], "recording_id"]
    edit_cells(study, [(recording, "dose_time", "200.001s")])
    assert list(stale_recordings(study)) == [recording]
    assert analyse(study) == []
    state(study, others="vt")
    assert final(study, ids[0]) == ["sinus av_block_1", "confirmed", "", "vt"]
    assert final(study, ids[1]) == ["", "confirmed", "", "vt"]
    edit_cells(study, [(recording, "dose_time", "330s")])
    assert analyse(study) == []
    replaced = replaced_reads(study).loc[ids[0], ["verdict", "findings"]]
    assert list(replaced) == ["findings confirmed", "Sinus rhythm, First-degree AV block"]


def test_what_is_new_follows_the_readers_list_of_the_baseline(study):
    before, (after, _) = ecgs_of(study, "SIM01")
    state(study, {before[0]: "sinus rbbb", before[1]: "", after: "sinus rbbb"}, "sinus rbbb")
    assert final(study, after)[2] == ""
    assert baseline_of(study, after) == (True, ("sinus", "rbbb"), False, False)
    for code in ("sinus", "rbbb"):
        toggle_finding(reading := Reading(study, before[0]), code)
    confirm_findings(reading)
    assert final(study, after)[2] == "rbbb"
    assert baseline_of(study, after) == (True, (), True, False)
    assert baseline_of(study, before[0]).is_this_ecg
    exclude(study, ECG, [before[0]], "Wrong subject")
    assert final(study, before[0]) == ["", "", "", "sinus rbbb"]
    assert final(study, after)[2] == ""  # The other period's baseline now serves.
    assert baseline_of(study, after).codes == ("sinus", "rbbb")


def test_contradictions_are_refused_or_give_way(study, ids):
    reading = Reading(study, ids[1])
    with pytest.raises(EditError, match="not normal with: Atrial fibrillation"):
        grade_ecg(reading, "normal")
    with pytest.raises(EditError, match="does not have: Atrial fibrillation"):
        compare_with_baseline(reading, "no change")
    with pytest.raises(EditError, match="no baseline"):
        compare_with_baseline(Reading(study, ids[0]), "no change")
    assert study.next_undo is None
    toggle_finding(reading, "sinus")
    grade_ecg(reading, "normal")
    compare_with_baseline(reading, "no change")
    said = ["findings", "findings_grade", "findings_comparison"]
    assert final(study, ids[1], said) == ["sinus pvc", "normal", "no change"]
    for code in ("rbbb", "lbbb", "vt"):
        toggle_finding(reading, code)
    confirm_findings(reading)
    assert final(study, ids[1], said) == ["sinus vt pvc lbbb", "", ""]


def test_an_unmeasurable_ecg_has_findings_and_reset_withdraws_them(study, ids):
    before, reading = ecg_table(study), Reading(study, ids[1])
    toggle_finding(reading, "vf")
    reading.mark_unmeasurable("Arrhythmia or pacing")
    reading.accept()
    grade_ecg(reading, "clinically significant")
    assert final(study, ids[1], ["status", "findings"]) == ["unmeasurable", "af vf pvc"]
    assert summary_is_true(study)
    changes = "; ".join(read_history(study, ids[1])["change"])
    assert "findings: unconfirmed → Atrial fibrillation, Ventricular fib" in changes
    assert "grade: none → clinically significant" in changes
    withdraw_findings(reading)
    assert final(study, ids[1], ["status", "findings"]) == ["unmeasurable", "af pvc"]
    assert study.undo()
    reading.reset()
    assert ecg_table(study).equals(before)


def test_findings_that_were_not_looked_for_are_never_confirmed_by_the_way(study, ids):
    state(study, others="")
    reading = Reading(study, ids[1])
    reading.accept(confirming=True)
    with pytest.raises(EditError, match="no statement"):
        confirm_findings(reading)
    assert set(ecg_table(study)["findings_status"]) == {"not looked for"}
    compare_with_baseline(reading, "no change")
    assert final(study, ids[1])[:2] == ["", "confirmed"]


def test_a_blinded_reader_sees_no_comparison_and_a_reread_starts_from_the_machine(study, ids):
    reading = Reading(study, ids[1])
    toggle_finding(reading, "flutter")
    reading.accept()
    compare_with_baseline(reading, "changed significantly")
    assert "baseline" in read_history(study, ids[1]).to_csv()
    set_reader(study, "Ben")
    sample = draw_sample(study, 1, seed=1)
    blind(study)
    history = read_history(study, ids[1])
    assert "baseline" not in history.to_csv()
    assert history["reason"].iloc[-1] == "Atrial flutter"
    with pytest.raises(EditError, match="blinded"):
        compare_with_baseline(reading, "no change")
    again = Reading(study, ids[1], sample)
    assert again.interpretation.codes == ("af", "pvc")
    again.accept(confirming=True)
    assert again.read.findings.confirmed.reader == "Ben"
    assert final(study, ids[1])[0] == "flutter pvc"
