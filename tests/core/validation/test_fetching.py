"""Against a server of our own on this machine, which has simulated files in PhysioNet's layout."""

import gzip
import re
from zipfile import ZipFile

import numpy as np
import pandas as pd
import pytest

import overread
from overread.ecg.errors import Cancelled
from overread.validation import fetching
from overread.validation.catalogue import DATABASES
from overread.validation.marks import read_marks
from support.cli import run
from support.publisher import publish, serving, simulated, wave_marks, write_ecg, write_marks

FILES = [f"{record}.{ending}" for record in (100, 101) for ending in ("atr", "dat", "hea")]


@pytest.fixture
def mitdb(tmp_path):
    (folder := tmp_path / "site/mitdb/1.0.0").mkdir(parents=True)
    (folder / "x_mitdb").mkdir()
    for name in (*FILES, "100.xws", "102.atr", "102.dat", "102.hea", "x_mitdb/x_108.hea"):
        (folder / name).write_text(f"the content of {name}")
    publish(folder)
    return folder


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with serving(tmp_path / "site") as started:
        yield started


@pytest.fixture
def fetch(server, tmp_path):
    return lambda *names: run("fetch", tmp_path / "data", *names, "--mirror", server.address)


def files_in(folder):
    return sorted(each.name for each in folder.rglob("*") if each.is_file())


def refusal(result):
    assert result.code == 1
    (line,) = result.err.splitlines()
    return line


def test_only_the_needed_files_are_fetched_and_only_once(mitdb, fetch, server, tmp_path):
    result = fetch("mitdb")
    assert "6 files fetched and checked. The source lacks 21 records" in result.out
    assert sorted(server.asked) == [*FILES, "SHA256SUMS.txt"]
    assert files_in(tmp_path / "data") == [*FILES, "ORIGIN.txt"]
    assert (tmp_path / "data/mitdb/101.dat").read_text() == "the content of 101.dat"
    server.asked.clear()
    (tmp_path / "data/mitdb/101.dat").write_text("changed by its owner")
    assert "taken as it is" in fetch("mitdb").out
    assert not server.asked
    assert (tmp_path / "data/mitdb/101.dat").read_text() == "changed by its owner"
    assert [each.name for each in (tmp_path / "data").iterdir()] == ["mitdb"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [("changed", "published checksum"), ("cut", "did not arrive whole"), ("lost", "code 404")],
)
def test_a_bad_file_is_not_kept_and_the_next_run_resumes(
    fault, words, mitdb, fetch, server, tmp_path
):
    right = (file := mitdb / "101.dat").read_bytes()
    if fault == "cut":
        server.cut.append(file.name)
    else:
        file.write_bytes(right.upper()) if fault == "changed" else file.unlink()
    result = fetch("mitdb", "mitdb-paced")
    assert re.search(f"101.dat: .*{words}", refusal(result))
    assert "mitdb-paced: 3 files" in result.out
    assert not (tmp_path / "data/mitdb").exists()
    assert "101.dat" not in files_in(tmp_path / "data")

    file.write_bytes(right)
    next((tmp_path / "data").rglob("100.hea")).write_text("damaged meanwhile")
    server.cut.clear()
    server.asked.clear()
    assert fetch("mitdb").code == 0
    assert {"101.dat", "100.hea"} <= set(server.asked)
    assert not {"100.dat", "100.atr"} & set(server.asked)
    assert (tmp_path / "data/mitdb/100.hea").read_text() == "the content of 100.hea"


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        *(
            (lambda text, path=path: f"{text}{'0' * 64} {path}\n", "outside its folder")
            for path in ("../100.hea", "/100.hea", r"a\..\..\100.hea", "C:100.hea")
        ),
        (lambda _: "<html>Please sign in</html>", "no list of checksums"),
        (lambda text: re.sub(r".* 101\.atr\n", "", text), "no checksum for 101.atr"),
        (lambda text: text.replace(" 10", " old/10"), "none of the records"),
    ],
)
def test_a_listing_that_cannot_be_trusted_is_refused(edit, words, mitdb, fetch, server, tmp_path):
    listing = mitdb / "SHA256SUMS.txt"
    listing.write_text(edit(listing.read_text()))
    assert words in refusal(fetch("mitdb"))
    assert server.asked == [listing.name]
    assert not files_in(tmp_path / "data")


def test_a_cancelled_fetch_leaves_no_database(mitdb, tmp_path):
    def cancel(share, doing):
        if share > 0.9:  # While it is being prepared.
            raise Cancelled

    with pytest.raises(Cancelled):
        fetching.fetch(tmp_path / "data", ["mitdb"], str(tmp_path / "site"), cancel)
    assert not (tmp_path / "data/mitdb").exists()
    assert files_in(tmp_path / "data") == FILES


def test_mistakes_get_one_line(fetch, server, tmp_path):
    assert "Did you mean mitdb?" in refusal(fetch("mitbd"))
    assert "figshare" in refusal(fetch("rdb"))
    assert "No folder" in refusal(run("fetch"))
    assert "neither" in refusal(run("fetch", tmp_path, "--mirror", tmp_path / "none"))
    server.shutdown()
    server.socket.close()
    assert "cannot be reached" in refusal(fetch())
    listed = run("fetch", "--list").out
    assert all(f"{each.name}: " in listed and each.terms in listed for each in DATABASES.values())


def prepared(fetch, tmp_path, name):
    for folder in tmp_path.glob("site/*/*"):
        publish(folder)
    result = fetch(name)
    assert result.code == 0, result.err
    return tmp_path / "data" / name


def rows(table):
    return pd.read_csv(table, dtype={"record": str}, keep_default_na=False).to_numpy().tolist()


def test_ludb_gets_its_true_gain_and_global_intervals(fetch, tmp_path):
    write_ecg(header := tmp_path / "site/ludb/1.0.1/data/2.hea")
    true_uv = overread.read(header).read()
    header.write_text(header.read_text().replace("1000(0)/mV", "1716(6)/mV"))
    for number, lead in enumerate(overread.read(header).leads):
        write_marks(header.with_suffix(f".{lead.lower()}"), wave_marks([1, 2, 3], 4 * number))
    folder = prepared(fetch, tmp_path, "ludb")
    assert np.array_equal(overread.read(folder / "2.hea").read(), true_uv)
    assert rows(folder / "reference.csv") == [["2", 160, 92, 440]]


def test_qtdb_is_cut_about_its_marks(fetch, tmp_path):
    write_ecg(header := tmp_path / "site/qtdb/1.0.0/sele0104.hea", 40.0, leads=2)
    write_marks(header.with_suffix(".q1c"), wave_marks([10.2, 11.2]) + wave_marks([35, 36, 37], 80))
    folder = prepared(fetch, tmp_path, "qtdb")
    excerpt = overread.read(folder / header.name).read()
    assert np.array_equal(excerpt, overread.read(header).strip(9, 20).read(rows=[0, 1]))
    assert read_marks(folder / header.name, "man").time_s[[0, -1]].tolist() == [1, 2.56]
    assert rows(folder / "reference.csv") == [["sele0104", 160, 92, 400]]


def test_ptb_is_cut_and_gets_the_challenges_qt(fetch, tmp_path):
    write_ecg(header := tmp_path / "site/ptbdb/1.0.0/patient001/s0010_re.hea", 40.0)
    header.with_suffix(".xyz").write_bytes(b"")
    (qts := tmp_path / "site/challenge-2006/1.0.0").mkdir(parents=True)
    (qts / "reference-QT.txt").write_text("patient001/s0010_re\t411.5\t9\t15\n")
    folder = prepared(fetch, tmp_path, "ptbdb")
    assert overread.read(folder / header.name).duration_s == 10
    assert rows(folder / "reference.csv") == [["s0010_re", 411.5]]


def test_labels_grades_and_manifests_come_from_the_publishers_files(fetch, tmp_path):
    def put(folder, **texts):
        (tmp_path / "site" / folder).mkdir(parents=True)
        for name, text in texts.items():
            (tmp_path / "site" / folder / name).write_text(text)

    diagnoses = {"JS00002": "164934002,164889003,59118001,39732003", "JS00004": "426177001"}
    headers = {f"{name}.hea": f"#Age: 50\n#Dx: {codes}\n" for name, codes in diagnoses.items()}
    samples = {f"{name}.mat": "" for name in diagnoses}
    put("ecg-arrhythmia/1.0.0/WFDBRecords/01/010", **headers, **samples)
    labels = rows(prepared(fetch, tmp_path, "chapman") / "labels.csv")
    assert labels == [["JS00002", "af rbbb st_t other"], ["JS00004", "sinus"]]

    records = {f"{n}.{end}": "" for n in (1002603, 11, 12, 13) for end in ("hea", "dat")}
    grades = {"RECORDS-acceptable": "12\n1002603\n", "RECORDS-unacceptable": "11\n"}
    put("challenge-2011/1.0.0/set-a", **records, **grades)
    graded = rows(prepared(fetch, tmp_path, "challenge2011-more") / "reference.csv")
    assert graded == [["11", "unacceptable"], ["12", "acceptable"]]

    table = "patient_id,sex,age,site,device,filename_hr,"
    table += "baseline_drift,static_noise,burst_noise,electrodes_problems\n"
    table += "".join(f"{n}7.0,1,60,2,A,records500/00000/0000{n}_hr,,all,,\n" for n in (1, 2))
    put("ptb-xl/1.0.3", **{"ptbxl_database.csv": table})
    put("ptb-xl/1.0.3/records500/00000", **{"00001_hr.hea": "", "00001_hr.dat": ""})
    manifest = rows(prepared(fetch, tmp_path, "ptbxl") / "manifest.csv")
    assert manifest == [["00001_hr.hea", 17, 1, 60, 2, "A", "", "all", "", ""]]

    put("ecgrdvq/1.0.0", **{"SCR-002.Clinical.Data.csv": "a"})
    put("ecgcipa/1.0.0", **{"adeg.csv": "b", "adsl.csv": "c"})
    folder = prepared(fetch, tmp_path, "trials")
    assert gzip.decompress((folder / "cipa-adeg.csv.gz").read_bytes()) == b"b"
    assert (folder / "cipa-adsl.csv").read_text() == "c"


def test_rdb_is_prepared_from_a_persons_own_download(fetch, tmp_path):
    signal_uv = np.rint(simulated().recording.read(0, 2500))
    (tmp_path / "data").mkdir()
    (archive := tmp_path / "data/rdb.zip").write_text("half a download")
    assert "rdb.zip: is not laid out" in refusal(fetch("rdb"))
    with ZipFile(archive, "w") as opened:
        with opened.open("dat_csv/AFIB0002.csv", "w") as file:
            np.savetxt(file, signal_uv.T, "%d", ",")
        waves = "TYPE,START,END\n2,0,90\n1,300,345\n2,400,500.2\n1,800,845\n2,900,1000\n"
        opened.writestr("ann_txt/AFIB0002.all.txt", waves)
    assert "no published checksum" in fetch("rdb").out
    folder = tmp_path / "data/rdb"
    assert np.array_equal(overread.read(folder / "AFIB0002.hea").read(), signal_uv)
    assert rows(folder / "reference.csv") == [["AFIB0002", "", 90, 400]]
    assert rows(folder / "labels.csv")[0][:2] == ["AFIB0002", "af"]
