"""Manifests, protocols and numbers, as Excel and people save them."""

from datetime import datetime, time

import openpyxl
import pytest

from overread.ecg.errors import FormatError, SettingsError
from overread.formats.table_reader import number_column, read_table
from overread.formats.table_writer import write_rows
from overread.study.intake import read_manifest
from overread.study.protocol import Protocol, read_protocol, read_rules, write_protocol
from overread.study.recordings import checked_cell
from support.ecg_files import saved

CLEAN = "file,subject,dose_time,site\nin/a.ecg,007,08:00,Zürich\n"
START = datetime(2025, 3, 10, 7, 30)


def rows_of(path):
    return [
        (row.file.relative_to(path.parent).as_posix(), row.columns) for row in read_manifest(path)
    ]


EXPECTED = [("in/a.ecg", {"subject": "007", "dose_time": "08:00", "site": "Zürich"})]
VARIANTS = {
    **{
        name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850")
    },
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t").replace("\n", "\r\n"),
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "headings": CLEAN.replace("file,subject,dose_time", " FILE , Subject,Dose Time"),
    "joined heading": CLEAN.replace("dose_time", "DoseTime"),
    "title and empty rows": "Study 12, all sites\n\n" + CLEAN.replace("\n", "\n,,,\n\n"),
    "backslashes and case": CLEAN.replace("in/a.ecg", ".\\IN\\A.ECG"),
    "totals": CLEAN + "Total,1,,\n",
    "shielded text": CLEAN.replace("007", '="007"'),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_manifest_reads_like_the_clean_one(tmp_path, name):
    saved(tmp_path / "in" / "a.ecg", b"")
    assert rows_of(saved(tmp_path / "m.csv", VARIANTS[name])) == EXPECTED


def test_a_workbook_with_typed_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in (["Study"], [], ["File", "Subject", "Dose time", "Site"]):
        sheet.append(row)
    sheet.append(["in\\a.ecg", 7, time(8), "Zürich"])
    sheet["B4"].number_format = "000"
    book.save(tmp_path / "m.xlsx")
    assert rows_of(tmp_path / "m.xlsx") == EXPECTED


@pytest.mark.parametrize(
    ("text", "code_page"),
    [("Москва", "cp1251"), ("東京の病院", "cp932"), ("서울 병원", "cp949"), ("中山医院", "gbk")],
)
def test_other_code_pages_are_read_with_a_warning(tmp_path, text, code_page):
    table = read_table(saved(tmp_path / "t.csv", f"site\n{text}".encode(code_page)))
    assert table["site"].tolist() == [text]
    assert code_page in table.attrs["warnings"][0]


def test_a_stray_windows_letter_in_utf_8(tmp_path):
    path = saved(tmp_path / "t.csv", "site\nGenève\nZürich\nKöln\n".encode() + b"M\xe1laga")
    assert read_table(path)["site"].tolist() == ["Genève", "Zürich", "Köln", "Málaga"]


def test_the_files_on_disk_settle_the_code_page(tmp_path):
    saved(tmp_path / "Dvořák.ecg", b"")
    assert (
        rows_of(saved(tmp_path / "m.csv", "file\nDvořák.ecg".encode("cp1250")))[0][0]
        == "Dvořák.ecg"
    )


@pytest.mark.parametrize(
    "typed",
    [
        *("2025-03-10T08:00:00Z", "10/03/2025 08:00", "3/10/2025 8:00 AM", "10.03.25 8.00"),
        *("10-Mar-2025 08:00", "10MAR2025:08:00:00", "Monday, March 10th, 2025 8am"),
        *("20250310 0800", "45726.33333"),
    ],
)
def test_spellings_of_a_dose_time(typed):
    assert checked_cell("dose_time", typed, START, 86400) == "2025-03-10 08:00"


@pytest.mark.parametrize(
    ("column", "typed", "kept"),
    [
        *(("dose_time", typed, "20:05") for typed in ("20:05:00", "8:05 pm", "20h05", "2005")),
        ("period", "1,0", "1"),
        ("dose_time", "30m", "30m"),
        ("dose_time", "n/a", ""),
        *(("time_h", typed, "-0.5") for typed in ("-0,5", "−0.50", "-30 min", "-0:30")),
        *(("time_h", typed, "-0.5") for typed in ("30 min pre-dose", "Predose (-30m)", "-PT30M")),
        *(("time_h", typed, "1.5") for typed in ("1.5 h post-dose", "01:30:00", "PT1H30M")),
        ("time_h", "Pre-dose", "0"),
    ],
)
def test_clock_times_and_hours(column, typed, kept):
    assert checked_cell(column, typed, START, 86400) == kept


@pytest.mark.parametrize(
    ("typed", "start", "cause"),
    [
        ("10/03/2025 08:00", None, "10 March 2025 or 3 October 2025"),
        ("05/06/2025 08:00", START, "does not settle it"),
        ("2025-03-10", START, "no time of day"),
        ("25:00", START, "not a date or time"),
    ],
)
def test_a_doubtful_dose_time_is_refused(typed, start, cause):
    with pytest.raises(SettingsError, match=cause):
        checked_cell("dose_time", typed, start, 86400)


def test_decimal_commas_and_thousands(tmp_path):
    table = read_table(saved(tmp_path / "t.csv", "qt;rr\n400,5;1.020\nNA;980\n"))
    assert number_column(table, "qt").fillna(0).tolist() == [400.5, 0]
    assert number_column(table, "rr").tolist() == [1020, 980]
    with pytest.raises(FormatError, match="row 2, column 'rr'"):
        number_column(read_table(saved(tmp_path / "t.csv", "qt;rr\n400;1,020\n")), "rr")


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_text_cannot_become_a_formula_and_reads_back(tmp_path, name):
    cells = ["=1+1", "@SUM(A1)", "-2+3", "007", "-0.5"]
    write_rows(path := tmp_path / name, ["text"], [[cell] for cell in cells])
    assert read_table(path)["text"].tolist() == cells
    if name == "t.csv":
        assert path.read_text().split()[1:] == ["'=1+1", "'@SUM(A1)", "'-2+3", "007", "-0.5"]
    else:
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["A"]} == {"s"}


PROTOCOL = '[extraction]\ntime_points = ["-30m", "1h"]\nstability_ms = 12.5\nfixed = true\n'
PROTOCOLS = {
    "utf-16.toml": PROTOCOL.replace("\n", "\r\n").encode("utf-16"),
    "word.toml": PROTOCOL.replace('["', "[“").replace('"', "”").encode("cp1252"),
    "fenced.toml": f"```toml\n{PROTOCOL}```\n",
    "typed.toml": "[Extraction]\nTime points = -30m, 1h\nStability (ms) = 12,5 # a\nfixed = Yes",
    "table.csv": "Setting;Value\nTime points;-30m, 1h\nextraction.stability_ms;12,5\nfixed;TRUE\n",
}


@pytest.mark.parametrize("name", PROTOCOLS)
def test_a_protocol_reads_like_the_clean_one(tmp_path, name):
    clean = read_protocol(saved(tmp_path / "clean.toml", PROTOCOL))
    assert read_protocol(saved(tmp_path / name, PROTOCOLS[name])) == clean != Protocol()
    write_protocol(clean, tmp_path / "again.toml")
    assert read_protocol(tmp_path / "again.toml") == clean


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[extraction]\nreplicate = 3", "Did you mean 'replicates'"),
        ("[extraction]\nwindow = '1m'\nWindow = '2m'", "twice"),
        ("[extraction]\nwindow = '5m", "line 2|end of document"),
    ],
)
def test_a_protocol_that_makes_no_sense(tmp_path, text, cause):
    with pytest.raises(SettingsError, match=rf"p\.toml.*({cause})"):
        read_protocol(saved(tmp_path / "p.toml", text))


def test_a_workbook_of_text_with_thousands_points(tmp_path):
    write_rows(tmp_path / "t.xlsx", ["qt", "level"], [["400,5", "1.020"]])
    assert number_column(read_table(tmp_path / "t.xlsx"), "level").item() == 1020
    write_rows(tmp_path / "t.xlsx", ["qt", "level"], [[400, 1.025]])
    assert number_column(read_table(tmp_path / "t.xlsx"), "level").item() == 1.025


def test_rules_as_people_type_them(tmp_path):
    text = '[[quality.rules]]\nname = "Zu\u0308rich"\nbucket = "Low"\nwhen = ["risk ≥ 0,5"]'
    (rule,) = read_rules(saved(tmp_path / "r.toml", text.encode())).rules
    assert (rule.name, rule.bucket, str(rule.conditions[0])) == ("Zürich", "low", "risk >= 0.5")
    with pytest.raises(SettingsError, match="not a condition"):
        read_rules(saved(tmp_path / "r.toml", text.replace("0,5", "1,500").encode()))
    with pytest.raises(SettingsError, match=r"no \[quality\] section"):
        read_rules(saved(tmp_path / "r.toml", PROTOCOL))


def test_an_empty_protocol_does_not_reset_a_study_in_silence(tmp_path, caplog):
    assert read_protocol(saved(tmp_path / "p.toml", "")) == Protocol()
    assert "holds no settings" in caplog.text
