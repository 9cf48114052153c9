"""A study that has results changes its protocol only with a reason, and is told the cost."""

from dataclasses import replace

import pytest

from overread.ecg.errors import SettingsError
from overread.quality.rules import Rule
from overread.study.amendments import amend, amendment_table, foresee
from overread.study.ecgs import CHOSEN_AT, ECGS, REPLACED_AT
from overread.study.intake import edit_cells
from overread.study.pipeline import analyse, stale_recordings
from overread.study.reading import Reading, ecg_table
from overread.study.results import replaced_reads
from overread.study.study import Study
from support.cli import run
from support.pdf import pdf_text


def with_settings(study, section, **settings):
    own = replace(getattr(study.protocol, section), **settings)
    return replace(study.protocol, **{section: own})


def test_a_reason_is_needed_only_once_there_are_results(study, tmp_path):
    with pytest.raises(SettingsError, match="needs a reason"):
        amend(study, replace(study.protocol, title="Another"), " ")
    with Study(tmp_path / "new.h5", create=True) as new:
        amend(new, study.protocol)
        assert new.protocol == study.protocol
        assert amendment_table(new).empty


@pytest.mark.parametrize(
    ("section", "settings", "change", "effect"),
    [
        ("extraction", {"window_s": 60.0}, "Window: 2m → 60s", "6 recordings, with 24 ECGs."),
        ("measurement", {"lead": "II"}, "not set → II", "6 recordings, with 24 ECGs."),
        ("atrial", {"least_episode_s": 30.0}, "10s → 30s", "24 ECGs and all their beats"),
        ("atrial", {"search": "whole recording"}, "near AF → whole", "atrial beats: 6 Holters"),
        ("bins", {"individual_qtc": True}, "no → yes", "QTcI is to be fitted for 3 subjects"),
        ("bins", {"bin_ms": 20}, "10 → 20", "No result becomes out of date"),
        ("trial", {"placebo": "PBO"}, "Placebo → PBO", "statistics are calculated anew"),
        (
            "quality",
            {"rules": (Rule("All", "low", ("risk >= 0",)),)},
            "added (name All",
            "24 more go to a",
        ),
    ],
)
def test_what_an_amendment_would_do_is_foreseen(study, section, settings, change, effect):
    protocol, revision = with_settings(study, section, **settings), study.project.revision
    amendment = foresee(study, protocol)
    assert change in amendment.changes[-1]
    assert effect in " ".join(amendment.effects)
    assert study.project.revision == revision
    amend(study, protocol, "Test")
    assert amendment.needs_analysis == bool(stale_recordings(study))


def test_run_says_what_it_amends_and_records_why(project):
    protocol = project.with_name("protocol.toml")
    words = ("run", project.with_name("manifest.csv"), "--project", project, "--protocol", protocol)
    assert run(*words).err == ""
    protocol.write_text(protocol.read_text().replace("replicates = 2", "replicates = 1"))
    told = run(*words).err
    assert "Replicates: 2 → 1. Stale until analysed again: 6 recordings, with 24 ECGs" in told
    protocol.write_text(protocol.read_text().replace("Small", "Little"))
    assert run(*words, "--reason", "Sponsor's name").code == 0
    with Study(project) as study:
        reasons = list(amendment_table(study)["reason"])
    assert reasons == ["Protocol file protocol.toml", "Sponsor's name"]


def test_a_replaced_read_names_the_amendment_that_did_it_and_no_other(study, project, tmp_path):
    Reading(study, ecg_id := ecg_table(study).index[0]).accept()
    qt_ms = ecg_table(study).at[ecg_id, "qt_ms"]
    for reason, settings in (
        ("Harmless", {"hf_weight": 3.0}),
        ("Kinetics are faster", {"time_points": ("0s",), "replicates": 1}),
        ("Later", {"hf_weight": 2.0}),
    ):
        protocol = with_settings(study, "extraction", **settings)
        assert foresee(study, protocol).reads_at_risk == ("replicates" in settings)
        amend(study, protocol, reason)
        assert analyse(study) == []
    cause = replaced_reads(study).at[ecg_id, "replaced_by"]
    assert "Time points: -90s, 4m → 0s" in cause
    assert [word in cause for word in ("Harmless", "Kinetics", "Later")] == [False, True, False]

    assert run("export", project, "--pdf", tmp_path / "r.pdf").code == 0
    listed = pdf_text(tmp_path / "r.pdf").partition("Reads that a later extraction replaced ECG")[2]
    for word in (ecg_id, "accepted", f"{qt_ms:.0f}", "Kinetics"):
        assert word in listed.partition("Settings")[0]


def test_a_read_that_1_0_0_replaced_names_the_edit_since_it_was_made(study):
    Reading(study, ecg_id := ecg_table(study).index[0]).accept()
    edit_cells(study, [("R0001", "dose_time", "330s")])
    assert analyse(study) == []
    with study.project.transaction() as change:
        change.put_table(ECGS, study.project.table(ECGS).drop(columns=[CHOSEN_AT, REPLACED_AT]))
    assert (
        "dose_time: 2025-03-03 07:44:20 → 330s" in replaced_reads(study).at[ecg_id, "replaced_by"]
    )
