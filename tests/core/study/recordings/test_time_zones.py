"""Holters during which the clocks change."""

from dataclasses import replace
from datetime import datetime

import pandas as pd
import pytest

import overread
from overread.ecg.errors import SettingsError
from overread.ecg.times import clock_text, seconds_into
from overread.ecg.zones import clock_changes, in_zone
from overread.extract.time_points import time_points
from overread.formats import ishne
from overread.study.intake import edit_cells
from overread.study.pipeline import stale_recordings
from overread.study.recordings import dose_seconds, time_zones
from support.cli import run

HOUR_S, DAY_S = 3600, 86400
SPRING = in_zone(datetime(2025, 3, 29, 20), "Europe/London")
AUTUMN = in_zone(datetime(2025, 10, 25, 20), "Europe/London")


@pytest.mark.parametrize(("start", "hours"), [(SPRING, 11), (AUTUMN, 13)])
def test_a_clock_time_after_the_change_is_placed_by_the_time_that_has_passed(start, hours):
    day = f"{start:%Y-%m}-{start.day + 1}"
    for typed in ("08:00", f"{day} 08:00"):
        assert seconds_into(typed, start, DAY_S) == hours * HOUR_S
    assert clock_text(start, hours * HOUR_S) == "08:00:00"
    assert seconds_into("19:30", start, HOUR_S) == -HOUR_S / 2
    points = time_points(["12h", "day 2 09:30", "22:00 to 06:00 every 1h"], start, DAY_S, 0)
    assert [point.at_s / HOUR_S for point in points[:2]] == [12, hours + 1.5]
    assert (points[-1].name, points[-1].at_s) == ("06:00", (hours - 2) * HOUR_S)


def test_changes_are_found_to_the_second():
    assert clock_changes(SPRING, 0, 10 * DAY_S) == [(5 * HOUR_S, HOUR_S)]
    assert clock_changes(AUTUMN, -DAY_S, DAY_S) == [(6 * HOUR_S, -HOUR_S)]
    assert clock_changes(SPRING, 0, 4 * HOUR_S) == []


@pytest.mark.parametrize(("start", "said"), [(SPRING, "never came"), (AUTUMN, "came twice")])
def test_a_dose_in_the_hour_of_the_change_is_not_guessed(start, said):
    with pytest.raises(SettingsError, match=said):
        dose_seconds("01:30", start, DAY_S)


def test_a_sites_zone_moves_the_dose_the_strips_and_the_exported_times(small_trial, tmp_path):
    """It starts two minutes before the clocks go forward, and the dose comes 80 s after that."""
    holter = overread.read(small_trial.with_name("SIM01-1.ecg"))
    ishne.write(replace(holter, start=datetime(2025, 3, 30, 0, 58)), tmp_path / "a.ecg")
    ishne.write(holter.strip(0, 10), tmp_path / "b.ecg")
    manifest, project = tmp_path / "manifest.csv", tmp_path / "p.h5"
    rows = "file,subject,site,dose_time,Time zone\na.ecg,1,Leeds,02:01:20,\nb.ecg,2,Leeds,,{}\n"
    words = (
        "run",
        manifest,
        "--project",
        project,
        "--protocol",
        small_trial.parent / "protocol.toml",
    )

    manifest.write_text(rows.format(""))
    told = run(*words).err
    assert "after the recording ends" in told
    assert "The clocks of Europe change on 2025-03-30, and its site has no time zone" in told
    manifest.write_text(rows.format("Europe/Londn"))
    assert "'Europe/Londn' is not a time zone. Did you mean Europe/London?" in run(*words).err

    manifest.write_text(rows.format("london"))
    (line,) = run(*words).err.splitlines()
    assert "a.ecg: warning: The clocks of Europe/London go forward 1h on 2025-03-30" in line
    table = overread.read_results(project).query("subject == '1'")
    assert ((table["start_s"] - 200 - HOUR_S * table["time_h"]).abs() <= 60).all()
    assert run("export", project, "--sdtm", tmp_path / "eg.csv", "--aecg", tmp_path).code == 0
    late = pd.read_csv(tmp_path / "eg.csv").query("EGTPT == '4m'")
    assert late["EGDTC"].between("2025-03-30T02:04:20", "2025-03-30T02:06:20").all()
    assert overread.read(tmp_path / late["EGXFN"].iloc[0]).start.hour == 2


def test_a_zone_is_checked_as_it_is_typed_and_makes_nothing_stale_far_from_a_change(study):
    with pytest.raises(SettingsError, match="Name a place"):
        edit_cells(study, [("R0001", "time_zone", "GMT+1")])
    edit_cells(study, [("R0001", "time_zone", "tokyo")])
    assert time_zones(study)["R0002"] == "Asia/Tokyo"
    assert time_zones(study)["R0006"] == ""
    assert stale_recordings(study) == []
