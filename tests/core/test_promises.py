"""What a release had keeps working, and what it saved keeps opening."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import overread
from overread.formats import ishne
from overread.study.amendments import MethodMove, newer_methods
from overread.study.pipeline import analyse
from overread.study.recordings import RECORDINGS
from overread.study.study import Study
from overread.study.upkeep import lock_study, unlock_study
from releases import promises, teamwork
from support.cli import run
from support.keys import signer

RELEASES = Path(promises.__file__).parent
each_release = pytest.mark.parametrize(
    "release", [each.parent for each in RELEASES.glob("*/project.h5")], ids=lambda each: each.name
)
each_signed_release = pytest.mark.parametrize(
    "release", [each.parent for each in RELEASES.glob("*/team.json")], ids=lambda each: each.name
)
MEASURED = (
    "rr_ms,hr_bpm,pr_ms,qrs_ms,qt_ms,qtcf_ms,qtcb_ms,jtpeak_ms,noise_uv,hf_noise_uv,lf_noise_uv,"
    "bucket,risk,reason"
)


def broken(then, now, where=""):
    """Where `now` lacks or differs from what `then` had. It may have more, or ask for less."""
    if not isinstance(then, dict):
        made_optional = where.endswith("/required") and not now
        return [] if then == now or made_optional else [f"{where}: {then} became {now}"]
    lost = [f"{where}/{key} is gone" for key in then if key not in now]
    return lost + [
        b for key in then if key in now for b in broken(then[key], now[key], f"{where}/{key}")
    ]


def test_this_version_is_pinned():
    assert (RELEASES / overread.__version__ / "project.h5").exists()


@each_release
def test_commands_functions_and_protocol_keys_are_kept_and_ask_for_nothing_more(release):
    then, now = json.loads((release / "interface.json").read_text()), promises.interface()
    assert broken(then, now) == []
    for kind in ("commands", "library"):
        for name, known in then[kind].items():
            assert not [
                k for k, about in now[kind][name].items() if about["required"] and k not in known
            ]


@each_release
def test_a_saved_project_opens_whole_and_keeps_its_reads_through_a_new_analysis(release, tmp_path):
    project, then = (
        Path(shutil.copy(release / "project.h5", tmp_path)),
        json.loads((release / "contents.json").read_text()),
    )
    assert overread.verify_project(project) == []
    assert broken(then, promises.contents(project)) == []
    table = overread.read_results(project).set_index("ecg_id")
    read = table[~table["status"].isin(["automatic", "excluded"])]
    assert set(read["status"]) == {"corrected", "accepted", "unmeasurable"}
    with Study(project) as study:
        if newer_methods(study):
            MethodMove(study, "To be analysed by this release").apply()
    with Study(project) as study:
        with study.project.transaction() as change:
            change.put_table(RECORDINGS, study.project.table(RECORDINGS).assign(ecgs_digest="old"))
        assert analyse(study) == []
        assert not [key for key in read.index if not study.log.fields(f"ecg/{key}")]
    again = overread.read_results(project).set_index("ecg_id")
    kept = read.index.intersection(again.index)
    assert len(kept)
    pd.testing.assert_series_equal(again["qt_ms"][kept], read["qt_ms"][kept])
    assert run("export", project, "--pdf", tmp_path / "r.pdf", "--aecg", tmp_path / "a").code == 0


@each_signed_release
def test_a_lock_still_holds_and_can_be_lifted_and_set_again(release, tmp_path):
    project = Path(shutil.copy(release / "locked.h5", tmp_path))
    then, chief = json.loads((release / "team.json").read_text())["locked"], signer(teamwork.CHIEF)
    assert then["locked"] and broken(then, teamwork.contents(project)) == []
    assert overread.verify_project(project) == []
    with Study(project) as study:
        unlock_study(study, chief, "A late query")
        lock_study(study, chief, "Answered")
    assert overread.verify_project(project) == []


@each_signed_release
def test_a_signed_packet_still_merges_into_its_study(release, tmp_path):
    project, packet = (Path(shutil.copy(release / n, tmp_path)) for n in ("study.h5", "packet.h5"))
    then = json.loads((release / "team.json").read_text())
    assert broken(then["study"], teamwork.contents(project)) == []
    with Study(project) as study:
        teamwork.finish(study, packet)
    assert then["locked"]["disputes"]
    assert broken(then["locked"], teamwork.contents(project)) == []
    assert overread.verify_project(project) == []


def test_tables_keep_their_columns(project, tmp_path):
    holter, out = project.with_name("SIM01-1.ecg"), tmp_path / "out"
    table, strip = out / "t.csv", tmp_path / "strip.ecg"
    recording = overread.read(holter)
    assert all(hasattr(recording, name) for name in promises.RECORDING)
    ishne.write(recording.strip(0, 10), strip)

    def columns(path, *words):
        path.unlink(missing_ok=True)
        assert run(*words).code == 0
        return ",".join(pd.read_csv(path))

    assert columns(out / "SIM01-1.beats.csv", "beats", holter, "--out", out) == "time_s,label"
    assert ",".join(pd.read_csv(out / "SIM01-1.episodes.csv")) == "start_s,end_s,kind"
    assert f"file,{MEASURED}" in columns(table, "measure", strip, "--csv", table)
    extracted = columns(table, "extract", holter, "--at", "200s", "--csv", table)
    assert f"time_point_s,replicate,start_s,rrs_ms,rro_ms,status,{MEASURED}" in extracted
    exported = columns(table, "export", project, "--csv", table)
    assert f"ecg_id,subject,period,treatment,site,time_h,replicate,status,{MEASURED}" in exported
    by_time = columns(out / "by_time.csv", "stats", project, "--placebo", "Placebo", "--out", out)
    assert "treatment,time_h,endpoint,n,estimate_ms,lower_ms,upper_ms" in by_time
    binned = columns(table, "bins", project, "--from", "0s", "--to", "2m", "--csv", table)
    assert "subject,period,treatment,rr_bin_ms,beats,qt_ms,qrs_ms" in binned

    assert {"time_s", "label", "confidence"} <= set(overread.find_beats(strip))
    assert set(MEASURED.split(",")) <= set(overread.measure_ecg(strip))
