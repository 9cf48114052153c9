"""`overread export --submission`, and EG as SAS transport."""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from lxml import etree

import overread
from overread.ecg.errors import FormatError, SettingsError
from overread.formats import output
from overread.formats.xpt_writer import write_xpt, xpt_kind
from overread.library.statistics import StatsRequest, run_stats
from overread.measure.settings import ALL_BEATS
from overread.quality.rules import Rule
from overread.study.exports import EXPORTS, write_export
from overread.study.exports.sdtm import linked_sdtm_table, write_sdtm
from overread.study.exports.submission.checks import check_package
from overread.study.exports.submission.datasets import Dataset, dataset
from overread.study.exports.submission.package import write_submission
from overread.study.exports.submission.variables import ADEG, EG, Layout, Variable, adsl_layout
from overread.study.intake import edit_cells, exclude
from overread.study.reading import Reading, ecg_table
from overread.study.recordings import ECG, SUBJECT
from overread.study.results import join_concentrations, readiness, trial_results
from overread.trial.concentration.tables import concentration_table
from overread.trial.obstacles import obstacles
from support.data import shared
from support.fda_index import index
from support.reads import save_read
from support.submissions import assert_same, read_xpt, results_of


def describe(study, **columns):
    """A value for each of the six recordings."""
    rows = pd.DataFrame(columns, [f"R000{number}" for number in range(1, 7)]).astype(str)
    edit_cells(study, [(key, name, text) for (key, name), text in rows.stack().items()])


def use(study, **settings):
    study.set_protocol(replace(study.protocol, trial=replace(study.protocol.trial, **settings)))


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_package_holds_the_study_as_it_was_read_and_analysed(study, tmp_path):
    ecgs, out = ecg_table(study), tmp_path / "out"
    moved, _, excluded = ecgs.query("time_h > 0").index[:3]
    reading = Reading(study, moved)
    reading.correct(replace(reading.calipers, t_end_ms=reading.calipers.t_end_ms + 90))
    save_read(reading)
    reading.toggle_flag("Notched T")
    exclude(study, ECG, [excluded], "Moved during the ECG")
    describe(study, sex=["male", "M", "F", "M", "2", "2"], age=[41, 42, "", "", 30, 30])
    describe(study, protocol=["P-1"] * 6, name=["Jane Roe"] * 6, birth_date=["1984-02-29"] * 6)
    samples = ecgs[["subject", "period", "treatment", "time_h"]].drop_duplicates()
    samples = pd.concat([samples, samples.query("time_h > 0").assign(time_h=1)], ignore_index=True)
    is_dosed = (samples["treatment"] != "Placebo") & (samples["time_h"] > 0)
    samples["concentration"] = np.where(is_dosed, 7 * samples.index + 3, "BLQ")
    samples = samples.drop(columns="treatment").assign(analyte="Drug", concentration_unit="µg/L")
    samples.to_csv(tmp_path / "pk.csv", index=False)
    join_concentrations(study, tmp_path / "pk.csv")
    use(study, model="simple")
    warnings = write_submission(study, out)

    for words in ("age of SIM02", "race and ethnicity of every", "SIM02 more than one sex", "'2'"):
        assert words in warnings
    assert "'µg/L' is written in ASCII, as 'ug/L'" in warnings and "study id" not in warnings
    assert not [each for each in files(out).values() if b"Jane" in each or b"1984-02" in each]
    eg, adsl, adeg, adpc = (read_xpt(out / f"{n}.xpt") for n in ("eg", "adsl", "adeg", "adpc"))
    assert list(adsl["SEX"]) == ["M", "", ""] and list(adsl["AGE"].fillna(0)) == [41, 0, 30]
    assert list(adsl.loc[0, ["TRT01A", "TRT02A"]]) == ["Placebo", "Simulated drug"]
    assert (len(adpc), set(adpc["PARAMCD"])) == (len(samples), {"DRUG"})

    ours = trial_results(study)
    theirs = results_of(out / "adeg.xpt", tmp_path / "o", out / "adpc.xpt", model="simple")
    assert_same(ours.by_time, theirs.by_time)
    assert_same(ours.outliers.table, theirs.outliers.table)
    models = (concentration_table(each.models("qtcf"), each.settings) for each in (ours, theirs))
    assert_same(*(each.select_dtypes("number") for each in models))
    points = adeg.query("PARAMCD == 'QTCF' and IUTANLFL == 'Y'")
    effect_ms = ours.by_time.query("endpoint == 'qtcf'")["estimate_ms"].item()
    assert points.query("TRTA != 'Placebo'")["CCOMPCHG"].mean() == pytest.approx(effect_ms)
    assert sorted(points["CHG"]) == pytest.approx(sorted(ours.points["qtcf_change"]))
    assert (list(points["CRIT3FL"]).count("Y"), set(points["CRIT4FL"])) == (1, {"N"})
    assert adeg.query("ABLFL == 'Y'").groupby("PARAMCD").size().eq(6).all()

    final = ecg_table(study)
    linked = eg[eg["EGXFN"] != ""].drop_duplicates("EGXFN").set_index("EGXFN")["EGREFID"]
    assert {f"aecg/{path.name}" for path in (out / "aecg").iterdir()} == set(linked.index)
    assert set(adeg["EGREFID"]) == {"", *linked} and len(linked) == len(ecgs) - 1
    assert etree.parse(out / f"aecg/{moved}.xml").find("{*}id").get("root") in set(linked)
    point, intervals = index(out / f"aecg/{moved}.xml")
    assert point == "Period 1, 4m"
    for name in ("RR", "QT", "QTCF"):
        expected = final.at[moved, f"{name.lower()}_ms"]
        assert intervals["GLOBAL"][name] == pytest.approx(expected, abs=1)

    define = etree.parse(out / "define.xml")
    defined = set(define.xpath("//@OID | //@ID"))
    assert set(define.xpath("//@*[contains(local-name(), 'ID')]")) - defined == {"DEF.P-1"}
    for group in define.iterfind(".//{*}ItemGroupDef"):
        _, about = pyreadstat.read_xport(out / group.findtext(".//{*}title"), metadataonly=True)
        items = [f"IT.{about.table_name}.{name}" for name in about.column_names]
        assert [each.get("ItemOID") for each in group.iterfind("{*}ItemRef")] == items
        assert about.file_label and all(about.column_labels)

    exclude(study, SUBJECT, ["SIM02", "SIM03"], "Withdrew")
    exclude(study, ECG, ecgs.query("subject == 'SIM01' and period == '2'").index, "Wrong dose")
    (out / "notes.txt").write_text("mine")
    use(study, placebo="Sugar")
    assert "no comparison with placebo" in write_submission(study, out)
    assert (len(list((out / "aecg").iterdir())), len(list(out.iterdir()))) == (4, 7)
    assert read_xpt(out / "adsl.xpt")["ARM"].equals(adsl["ARM"])
    (out / f"aecg/{moved}.xml").rename(out / "aecg/kept.xml")
    with pytest.raises(FormatError, match=r"kept\.xml: is no aECG of an earlier submission"):
        write_submission(study, out)


def test_several_days_against_a_baseline_day_give_the_projects_result(study, tmp_path, monkeypatch):
    monkeypatch.setattr("overread.study.exports.submission.package.write_aecgs", lambda *_: [])
    days, arms = ["Day -1", "D1", "D10"], ["Placebo"] * 3 + ["Drug"] * 3
    describe(study, subject=list("AAABBB"), period=[""] * 6, visit=days * 2, treatment=arms)
    use(study, baseline_day="Day -1", model="simple")
    write_submission(study, tmp_path)
    theirs = results_of(tmp_path / "adeg.xpt", tmp_path / "o", model="simple")
    assert_same(trial_results(study).by_time, theirs.by_time)
    adeg = read_xpt(tmp_path / "adeg.xpt")
    keys = ["USUBJID", "PARAMCD", "BASETYPE"]
    baselines = adeg.query("ABLFL == 'Y'").set_index(keys)["AVAL"].rename("baseline")
    changed = adeg.query("IUTANLFL == 'Y' and NRRLT > 0").join(baselines, on=keys, validate="m:1")
    assert np.allclose(changed["AVAL"] - changed["baseline"], changed["CHG"])
    assert set(changed["BASETYPE"]) == {"Time-matched: Day -1 4m"}
    eg = read_xpt(tmp_path / "eg.xpt").query("EGTESTCD == 'QTAG'")
    assert dict(zip(eg["VISIT"], eg["VISITNUM"], strict=True)) == {"Day -1": 1, "D1": 2, "D10": 3}
    last = eg.query("EGLOBXFL == 'Y'")[["VISIT", "EGTPT", "EGREPNUM"]].to_numpy().tolist()
    assert last == [["D1", "-1.5m", 2]] * 2


def test_adeg_has_the_cipa_studys_variables_in_their_order():
    theirs = list(pd.read_csv(shared("trials/cipa-adeg.csv.gz"), nrows=0))
    assert [name for name in ADEG.variables if name in theirs] == theirs
    theirs = list(pd.read_csv(shared("trials/cipa-adsl.csv"), nrows=0))
    assert list(adsl_layout([1, 2]).variables) == [*theirs, "EGFL"]


def test_eg_as_transport_is_the_csv_table(project, tmp_path):
    for name in ("eg.xpt", "eg.csv", "eg.txt"):
        overread.export_study(project, sdtm=tmp_path / name)
    text = pd.read_csv(tmp_path / "eg.csv")
    transport = pd.read_sas(tmp_path / "eg.xpt", encoding="ascii").replace("", np.nan)
    pd.testing.assert_frame_equal(transport[list(text)], text, check_dtype=False)
    last = text.query("EGLOBXFL == 'Y' and EGTESTCD == 'QTAG'")
    assert last[["VISITNUM", "EGTPT", "EGREPNUM"]].to_numpy().tolist() == [[1, "-1.5m", 2]] * 3
    assert (tmp_path / "eg.txt").read_bytes() == (tmp_path / "eg.csv").read_bytes()


def test_what_cannot_be_submitted_is_refused_before_anything_is_written(study, tmp_path):
    for column, text, words in (
        ("subject", "", "no subject"),
        ("protocol", "B", "several studies"),
    ):
        edit_cells(study, [("R0001", column, text), ("R0002", "protocol", "A")])
        with pytest.raises(SettingsError, match=words):
            write_submission(study, tmp_path / "out")
        study.undo()
    edit_cells(study, [("R0001", "subject", "Müller")])
    with pytest.raises(FormatError, match="USUBJID 'Müller': it is not ASCII"):
        write_sdtm(study, tmp_path / "out/eg.xpt")
    assert not (tmp_path / "out").exists()


def test_no_text_is_cut_or_respelled_without_a_word(tmp_path):
    def fitted(name, *texts):
        layout = Layout("T", "T", "", "", "", (), {name: Variable(name)})
        return dataset(layout, pd.DataFrame({name: texts}), tmp_path)

    cut = fitted("EGREASND", "x" * 201, "x" * 200)
    assert list(cut.table["EGREASND"]) == ["x" * 197 + "...", "x" * 200]
    assert ["is cut to the 200" in each for each in cut.warnings] == [True]
    for texts, words in ((["x" * 201], "over 200"), (["药"], "not ASCII"), (["é", "e"], "tell")):
        with pytest.raises(FormatError, match=words):
            fitted("TRTA", *texts)
    with pytest.raises(FormatError, match="the name TREATMENT"):
        write_xpt(
            tmp_path / "t.xpt", "T", "T", pd.DataFrame({"TREATMENT": [1]}), {"TREATMENT": "T"}, {}
        )


def test_a_sponsors_own_data_set_is_not_taken_for_ours(tmp_path):
    table, path = pd.DataFrame({"USUBJID": ["1"]}), tmp_path / "adsl.xpt"
    write_xpt(path, "ADSL", "Subjects", table, {"USUBJID": "Subject"}, {})
    assert xpt_kind("ADSL").recognises(path) and not xpt_kind("EG").recognises(path)
    pyreadstat.write_xport(table, path, "Subjects", ["Subject"], "ADSL", 5)
    assert not xpt_kind("ADSL").recognises(path)


def test_a_repeated_key_or_a_broken_link_is_found(study, tmp_path):
    eg = dataset(EG, linked_sdtm_table(study), tmp_path)
    documents = set(zip(eg.table["EGREFID"], eg.table["EGXFN"], strict=True))

    def check(eg_rows=eg.table, adsl_rows=slice(None), sequence=1, files=documents):
        adeg = eg.table[:1].assign(EGSEQ=sequence).reindex(columns=list(ADEG.variables))
        adsl = eg.table[["STUDYID", "USUBJID"]].drop_duplicates()[adsl_rows]
        tables = {"EG": (EG, eg_rows), "ADEG": (ADEG, adeg), "ADSL": (adsl_layout([1]), adsl)}
        check_package({name: Dataset(*each, []) for name, each in tables.items()}, files, tmp_path)

    check()
    for fault, words in (
        ({"eg_rows": eg.table.assign(EGSEQ=1.0)}, "two records of SIM01"),
        ({"adsl_rows": slice(2)}, "subject SIM03"),
        ({"sequence": 20}, "record 20 of SIM01"),
        ({"files": list(documents)[1:]}, "EG and the aECGs differ"),
    ):
        with pytest.raises(FormatError, match=words):
            check(**fault)


def test_a_file_that_cannot_be_moved_leaves_the_earlier_package(tmp_path, monkeypatch):
    def replace_unless_open(source, target, move=os.replace):
        if source.parent.name == "drafts" and target.name == "b":
            raise PermissionError(13, "In use")
        move(source, target)

    for name in "ab":
        (tmp_path / name).write_text("earlier")
    before = files(tmp_path)
    monkeypatch.setattr(output.os, "replace", replace_unless_open)
    writing = output.replacing_together(tmp_path, lambda: list(before))
    with pytest.raises(FormatError, match="In use"), writing as drafts:
        for name in "abc":
            (drafts / name).write_text("new")
    assert files(tmp_path) == before


def test_the_mean_of_all_beats_is_not_called_a_median(study):
    measurement = replace(study.protocol.measurement, beats=ALL_BEATS)
    study.set_protocol(replace(study.protocol, measurement=measurement))
    save_read(Reading(study, ecg_table(study).index[0]))
    assert set(ecg_table(study)["read_method"]) == {"all beats"}


def test_an_export_made_before_the_reading_is_done_earns_no_verdict(study, tmp_path):
    protocol, noisy = study.protocol, Rule("Noisy", "low", ("hf_noise_uv > p80",))
    study.set_protocol(replace(protocol, quality=replace(protocol.quality, rules=(noisy,))))
    waiting = len(readiness(study).waiting)
    write_submission(study, tmp_path / "out")
    write_export(study, next(each for each in EXPORTS if each.name == "csv"), tmp_path / "ecgs.csv")
    for source in (tmp_path / "out" / "adeg.xpt", tmp_path / "ecgs.csv"):
        results = run_stats(
            StatsRequest(source, overrides={"model": "simple"}), None, print
        ).results
        said = f"the table has {waiting} ECGs still to be read"
        assert said in obstacles(results, results.drugs[0], "qtcf")
