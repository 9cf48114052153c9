"""Data sets, in the ways that sponsors make them, give the ECGs that they were made from."""

import gzip

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from overread.ecg.errors import FormatError, OverreadError
from overread.study.results import (
    CONCENTRATION_TABLE,
    INTERVAL_TABLE,
    SUBJECT_TABLE,
    layout_of_file,
    read_table_file,
)
from overread.trial.cdisc.subjects import with_treatments
from overread.trial.table.cleaning import cleaned
from overread.trial.table.values import Omissions
from support.cdisc import PLACE, adeg, adsl, plain_ecgs, sdtm_eg, sdtm_pc

ECGS = plain_ecgs()
EG, ADEG, ADSL = sdtm_eg(ECGS), adeg(ECGS), adsl(ECGS)
OBSERVED = ADEG[ADEG["DTYPE"] == ""]


@pytest.fixture
def read(tmp_path):
    def understood(frame, kind=INTERVAL_TABLE, **chosen):
        frame.to_csv(tmp_path / "t.csv", index=False)
        file = read_table_file(tmp_path / "t.csv", kind, chosen)
        return file.understood(file.columns(chosen))

    return understood


def rows_of(table, names=("subject", "period", "time_h", "qt_ms", "rr_ms")):
    numbers = {name: float for name in names if name.endswith(("_h", "_ms"))}
    return sorted(table[list(names)].astype(numbers).itertuples(index=False, name=None))


def shuffled(frame):
    return frame.sample(frac=1, random_state=0)


def twice(frame, value, **pairs):
    """Each measurement again, other by 30, in rows that come first."""
    other = frame.assign(**{value: frame[value] + 30}, **{k: v[1] for k, v in pairs.items()})
    return pd.concat([other, frame.assign(**{k: v[0] for k, v in pairs.items()})])


IS_RR = EG["EGTESTCD"] == "RRAG"
CLOCKS = "2025-01-01T08:0" + EG["EGREPNUM"].astype(str)
UNNAMED = EG.drop(columns=["EGREFID", "EGREPNUM"])
ALIKE = {
    "by reference, though replicates are numbered by test; RR in seconds": EG.assign(
        EGREPNUM=EG["EGREPNUM"].mask(IS_RR, 4 - EG["EGREPNUM"]),
        EGSTRESN=EG["EGSTRESN"].mask(IS_RR, EG["EGSTRESN"] / 1000),
        EGSTRESU=EG["EGSTRESU"].mask(IS_RR, "sec"),
    ),
    "by replicate, with a reference a row; two codes for QT": EG.assign(
        EGREFID=EG.index,
        EGDTC="2025-01-01",
        EGTESTCD=EG["EGTESTCD"].mask(~IS_RR & (EG["USUBJID"] == "S2"), "QTMEAN"),
    ),
    "by clock; odd codes; periods in visits": UNNAMED.assign(
        EGDTC=CLOCKS,
        EGTESTCD=np.where(IS_RR, "EG02", "EG01"),
        EGTEST=np.where(IS_RR, "RR Interval (msec)", "Summary (Mean) QT Duration"),
        EPOCH="TREATMENT",
        VISIT="Period " + EG["EPOCH"].str[-1],
    ),
    "by sequence; original results; pre-dose in the epoch before": UNNAMED.assign(
        EGSEQ=EG.index,
        EPOCH=EG["EPOCH"].mask(
            EG["EGTPTNUM"] == 1, np.where(EG["EGDY"] == 1, "SCREENING", "TREATMENT 1")
        ),
    ).rename(columns={"EGSTRESN": "EGORRES", "EGSTRESU": "EGORRESU"}),
    "two leads, two readers and a derived flag": pd.concat(
        [
            twice(
                twice(EG, "EGSTRESN", EGLEAD=("LEAD II", "LEAD V5")),
                "EGSTRESN",
                EGEVALID=("B", "A"),
                EGACPTFL=("Y", ""),
            ),
            EG[EG["EGREPNUM"] == 1].assign(EGDRVFL="Y", EGACPTFL="Y", EGSTRESN=500),
        ]
    ),
    "unmarked averages; minutes; slips in one row": ADEG.drop(columns="DTYPE").assign(
        TRTA=ADEG["TRTA"].mask(ADEG.index == 0, "placebo"),
        PARAMCD=ADEG["PARAMCD"].mask(ADEG.index == 1, "qt"),
        NRRLT=(ADEG["NRRLT"] * 60).mask(ADEG.index == 2),
        RRLTU="MINUTES",
    ),
    "averages without a visit, values carried forward, two kinds of baseline": pd.concat(
        rows.assign(BASETYPE=kind)
        for kind in "AB"
        for rows in (
            ADEG.assign(AVISIT=ADEG["AVISIT"].where(ADEG["DTYPE"] == "")),
            OBSERVED.assign(NRRLT=48, DTYPE="LOCF"),
        )
    ),
    "decimal commas": ADEG.assign(NRRLT=ADEG["NRRLT"].astype(str).str.replace(".", ",")),
    "a row an ECG": ADEG.pivot_table(
        "AVAL", ["USUBJID", "APERIOD", "NRRLT", "DTYPE", ADEG["EGREPNUM"].fillna(0)], "PARAMCD"
    ).reset_index(),
}


@pytest.mark.parametrize("name", ALIKE)
def test_each_ecg_comes_out_once_with_its_own_values(read, name):
    assert rows_of(read(shuffled(ALIKE[name])).table) == rows_of(ECGS)


def test_replicates_that_nothing_tells_apart_are_paired_only_if_there_are_as_many(read):
    table, notes = read(EG.drop(columns=["EGREFID", "EGREPNUM"], index=EG.index[IS_RR][0]))
    assert table["rr_ms"][:3].tolist() == [""] * 3
    assert "nothing tells which ECG" in table["why_absent"].iloc[0]
    assert rows_of(table[3:]) == rows_of(ECGS[3:])
    assert "order of the rows" in notes[-1]


def test_a_qt_is_never_given_another_ecgs_rr(read):
    table = read(EG.drop(index=[0, EG.index[IS_RR][1]])).table.set_index("ecg_id")
    assert table.loc[["E0", "E1"], ["qt_ms", "rr_ms"]].eq("").values.tolist() == [
        [True, False],
        [False, True],
    ]


def test_what_was_not_done_or_cannot_be_read_is_listed(read):
    rows = EG.assign(EGSTRESC="", EGREASND="", TRTA="Drug")
    rows.loc[:1, "EGSTRESN"] = np.nan
    rows.loc[0, "EGREASND"], rows.loc[1, "EGSTRESC"] = "flat T", ">600"
    screening = rows[rows["EGREFID"] == "E5"].assign(VISIT="SCREENING", EGTPT="", EGELTM="")
    cleaned(read(pd.concat([rows, screening])).table, omissions := Omissions())
    assert omissions.table()[["problem", "value", "effect"]].values.tolist() == [
        ["not analysed", "SCREENING", "at no time point; ECG left out"],
        ["missing", "", "flat T; left out"],
        ["not a number", ">600", "left out"],
    ]


def test_averages_alone_give_the_mean_of_the_ecgs_qtcf_and_say_so(read):
    averages = ADEG[ADEG["DTYPE"] != ""]
    baseline = averages[averages["NRRLT"] < 0].assign(ATPT="Baseline", NRRLT=0, ABLFL="Y")
    table, notes = read(pd.concat([averages, baseline]))
    expected = cleaned(ECGS, Omissions()).groupby(PLACE)["qtcf"].mean()
    found = cleaned(table, Omissions()).set_index(PLACE)["qtcf"].sort_index()
    assert found.tolist() == pytest.approx(expected.tolist())
    assert "At 24 time points the table has only the average" in " ".join(notes)


def test_a_heart_rate_stands_in_for_rr_and_a_qtcf_for_both():
    expected = cleaned(ECGS, Omissions())
    rates = ECGS.assign(hr_bpm=60_000 / ECGS["rr_ms"])
    for table in (
        rates.drop(columns="rr_ms"),
        rates.assign(rr_ms=ECGS["rr_ms"][::2]),
        ECGS[PLACE].assign(qtcf_ms=expected["qtcf"]),
        ECGS.assign(qtcf_ms=300, hr_bpm=99),
    ):
        found = cleaned(table, omissions := Omissions())
        assert found["qtcf"].tolist() == pytest.approx(expected["qtcf"].tolist())
        assert omissions.table().empty


@pytest.mark.parametrize(("times", "flagged"), [((1, 24), 48), ((24,), 0)])
def test_ablfl_counts_only_where_it_marks_a_whole_baseline_day(read, times, flagged):
    eve = adeg(ECGS[ECGS["time_h"] > 0].assign(visit="Baseline"))
    eve["ABLFL"] = np.where((eve["DTYPE"] != "") & eve["NRRLT"].isin(times), "Y", "")
    table = read(pd.concat([eve, ADEG])).table
    assert (table.get("baseline_flag", pd.Series()) == "Y").sum() == flagged


def test_times_of_the_day_before_are_matched_to_those_after_the_dose(read):
    eve = adeg(ECGS[ECGS["time_h"] > 0]).assign(AEGBLFL="Y")
    rows = pd.concat([eve.assign(NRRLT=eve["NRRLT"].map({1: -23, 24: -22})), ADEG])
    table = read(rows.assign(NRRLT=rows["NRRLT"].replace(24, 2))).table
    flagged = table[table["baseline_flag"] == "Y"]
    assert flagged.groupby(["day", "time_h"]).size().to_dict() == {
        ("-1", "1.0"): 24,
        ("-1", "2.0"): 24,
    }


def test_a_gap_in_the_elapsed_time_is_filled_from_the_time_points_name(read):
    table = read(EG.assign(EGELTM=EG["EGELTM"].mask(EG["EGTPTNUM"] == 1))).table
    assert sorted(set(table["time_h"])) == ["0.0", "1.0", "24.0"]


def test_the_calendar_day_parts_dosing_days_but_not_replicates(read):
    at_midnight = read(EG.assign(EGDY=EG["EGDY"] + ((EG.EGTPTNUM == 3) & (EG.EGREPNUM == 3)))).table
    assert "day" not in at_midnight and "circumstances" not in at_midnight
    late = EG["EGDY"] + 9 * ((EG.EGTPTNUM == 3) & (EG.EGREPNUM == 3))
    assert "day 11" in set(read(EG.assign(EGDY=late)).table["circumstances"])
    days = read(EG.drop(columns="EPOCH")).table
    assert rows_of(days, ("day", "qt_ms")) == rows_of(
        ECGS.assign(day=ECGS["period"].map({"1": "1", "2": "8"})), ("day", "qt_ms")
    )


def test_a_day_in_the_time_points_name_is_kept(read):
    days = "Day " + (ADEG["APERIOD"] * 5).astype(str) + ", " + ADEG["ATPT"]
    rows = ADEG.drop(columns=["APERIOD", "AVISIT"]).assign(ATPT=days)
    for each in (rows, rows.drop(columns="NRRLT")):
        table = read(each).table
        assert table.groupby(["day", "time_h"]).size().tolist() == [12] * 6


SUBJECTS = {
    "ADSL": ADSL.assign(TRT01P="Planned", ARM="Any"),
    "DM with arrows": ADSL[["USUBJID"]].assign(ACTARM=ADSL["TRT01A"] + " -> " + ADSL["TRT02A"]),
    "DM with dashes": ADSL[["USUBJID"]].assign(ARM=ADSL["TRT01A"] + "-" + ADSL["TRT02A"]),
    "EX": ECGS.assign(EXTRT=ECGS["treatment"], EPOCH="Treatment Period " + ECGS["period"])[
        ["subject", "EXTRT", "EPOCH"]
    ],
    "a list": ECGS,
}


@pytest.mark.parametrize("name", SUBJECTS)
def test_a_table_of_subjects_gives_each_period_its_treatment(read, name):
    table = with_treatments(
        ECGS.drop(columns="treatment"), read(SUBJECTS[name], SUBJECT_TABLE).table
    )
    assert rows_of(table, PLACE) == rows_of(ECGS, PLACE)


def test_a_drugs_name_is_not_taken_for_a_sequence_and_its_doses_stay_apart(read):
    ecgs = pd.DataFrame({"subject": ["1", "2", "3"], "time_h": "1"})
    arms = pd.DataFrame({"USUBJID": [1, 2, 3], "ARM": ["AB-1 5 mg/kg", "AB-1 9 mg/kg", "Placebo"]})
    doses = arms.assign(EXTRT=["AB-1", "AB-1", "Placebo"], EXDOSE=[5, 9, 0], EXDOSU="mg/kg")
    for subjects in (arms, doses):
        found = with_treatments(ecgs, read(subjects, SUBJECT_TABLE).table)
        assert found["treatment"].tolist() == arms["ARM"].tolist()


@pytest.mark.parametrize(
    ("ecgs", "words"),
    [
        (ECGS[["subject", "time_h"]], "S1 had several treatments"),
        ("X-" + ECGS[["subject", "period"]], "no subject of the ECGs .X-S1"),
    ],
)
def test_subjects_that_cannot_be_matched_are_refused(read, ecgs, words):
    with pytest.raises(OverreadError, match=words):
        with_treatments(ecgs, read(ADSL, SUBJECT_TABLE).table)


def test_pc_and_adpc_give_each_analyte_in_plasma(read):
    pc = sdtm_pc(ECGS)
    adpc = pc[["USUBJID"]].assign(
        APERIOD=pc["EPOCH"].str[-1],
        NRRLT=pc["PCELTM"].map({"-PT30M": -0.5, "PT1H": 1, "P1D": 24}),
        PARAM=pc["PCTEST"] + " (ng/mL)",
        PARCAT1=pc["PCSPEC"],
        AVAL=pc["PCSTRESN"].fillna(0.5),
        AVALC=pc["PCSTRESC"],
    )
    for rows in (pc, pd.concat([adpc, adpc.assign(DTYPE="COPY", AVAL=7)])):
        table = read(rows, CONCENTRATION_TABLE).table.query("subject == 'S1'")
        assert table[["period", "analyte", "time_h", "concentration"]].values.tolist() == [
            ["2", analyte, time_h, level]
            for analyte, levels in (("Parent", ("101.0", "6.0")), ("M1", ("50.5", "3.0")))
            for time_h, level in zip(("-0.5", "1.0", "24.0"), ("BLQ (<1.0)", *levels), strict=True)
        ]
        assert set(table["concentration_unit"]) == {"ng/mL"}
    with pytest.raises(FormatError, match="only in: urine"):
        read(pc[pc["PCSPEC"] == "URINE"], CONCENTRATION_TABLE)


def test_a_test_can_be_chosen_by_its_code(read):
    rows = EG.replace({"QTAG": "LONG"})
    with pytest.raises(FormatError, match="no test for qt_ms, only LONG and RRAG"):
        read(rows)
    assert rows_of(read(rows, qt_ms="long").table) == rows_of(ECGS)


def test_transport_gzip_and_workbook_files(tmp_path):
    rows = OBSERVED.assign(NRRLT=OBSERVED["NRRLT"].clip(lower=0), TRTA="Médicament")
    rows = rows[rows["USUBJID"] == "S1"]
    pyreadstat.write_xport(rows, tmp_path / "a.xpt", file_format_version=5)
    rows.to_csv(tmp_path / "a.csv.gz", index=False)
    rows.to_excel(tmp_path / "a.xlsx", index=False)
    for name in ("a.xpt", "a.csv.gz", "a.xlsx"):
        file = read_table_file(tmp_path / name, INTERVAL_TABLE)
        table = file.mapped(file.columns())
        assert rows_of(table) == rows_of(ECGS.assign(time_h=ECGS["time_h"].clip(lower=0))[:18])
        assert set(table["treatment"]) == {"Médicament"}


def test_files_that_were_cut_short_are_refused(tmp_path):
    pyreadstat.write_xport(ADEG, tmp_path / "whole.xpt", file_format_version=5)
    whole = (tmp_path / "whole.xpt").read_bytes()
    for data in (whole[:-800], whole[:-333], whole[:200], gzip.compress(whole)[:-99]):
        (tmp_path / "cut.xpt").write_bytes(data)
        with pytest.raises(FormatError, match="export the file again"):
            read_table_file(tmp_path / "cut.xpt", INTERVAL_TABLE)


def test_a_dropped_file_is_known_by_its_structure(tmp_path):
    adpc = ADEG.assign(PARAMCD="DRUG", AVALU="ng/mL")
    manifest = ECGS[PLACE].assign(file="a.hea")
    for frame, kind in (
        *((each, INTERVAL_TABLE) for each in (EG, ADEG)),
        *((each, CONCENTRATION_TABLE) for each in (sdtm_pc(ECGS), adpc)),
        (ADSL, SUBJECT_TABLE),
        (manifest, ""),
    ):
        frame.to_csv(tmp_path / "t.csv", index=False)
        assert layout_of_file(tmp_path / "t.csv") == kind
