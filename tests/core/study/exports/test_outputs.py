"""Every output may replace an earlier result of its own kind, and nothing else."""

import ast
import inspect
import os
import re
import shutil
from contextlib import suppress

import openpyxl
import pandas as pd
import pytest

import overread
from overread.ecg.errors import FormatError
from overread.formats import ishne
from overread.formats.table_writer import write_rows
from overread.study.demo import SIMULATED_NOTE
from overread.study.intake import save_manifest
from overread.study.protocol import write_protocol
from overread_app.cli.main import app
from support.cli import run
from support.data import ROOT, shared

INPUTS = {
    *("window paths", "info file", "convert file", "beats files", "holter files"),
    *("measure files", "extract file", "atrial files", "atrial protocol", "run manifest"),
    *("run protocol", "bins project", "bins protocol", "stats source", "stats concentrations"),
    *("stats protocol", "export project", "verify project", "pack project"),
    *("exclude project", "exclude recording", "methods project", "alerts project"),
    *("stats subjects", "validate data"),
    *("fetch data", "validate out"),  # See core/validation, which builds their inputs.
    *("people project", "people add", "people key", "lock project", "lock key"),
    *("unlock project", "unlock key"),
    *("assign project", "merge project", "merge packets", "team project"),
    *("sign project", "sign key"),
    "key key",  # It replaces no file: see signing/test_keys.py.
}
PROJECTS = {
    "run project": "run {resting} --project {out}/p.h5",
    "demo project": "demo --no-window --project {out}/p.h5",
    "pack out": "pack {project} {out}/p.h5",
    "assign out": "assign {project} --reader A --all --out {out}/p.h5",
}
RESULTS = {
    "convert out": "convert {resting} {out}/a.xml",
    "convert out ishne": "convert {resting} {out}/a.ecg",
    "convert out wfdb": "convert {resting} {out}/a.hea",
    "convert out csv": "convert {resting} {out}/a.csv",
    "beats out": "beats {resting} --out {out}",
    "holter out": "holter {resting} --out {out} --export ishne --export wfdb",
    "measure csv": "measure {resting} --csv {out}/a.csv",
    "extract csv": "extract {resting} --at 5s --csv {out}/a.csv",
    "extract points": "extract {resting} --at 5s --points {out}/a.csv",
    "extract out": "extract {resting} --at 0s --fixed --replicates 1 --out {out}",
    "atrial out": "atrial {resting} --out {out}",
    "bins csv": "bins {project} --from 0s --to 1m --csv {out}/a.csv",
    "bins out": "bins {project} --from 0s --to 1m --out {out}",
    "stats out": "stats {project} --placebo Placebo --out {out}",
    "export csv": "export {project} --csv {out}/a.csv",
    "export xlsx": "export {project} --xlsx {out}/a.xlsx",
    "export aecg": "export {project} --aecg {out} --ecg {ecg}",
    "export sdtm": "export {project} --sdtm {out}/a.csv",
    "export submission": "export {project} --submission {out}",
    "export findings": "export {project} --findings {out}/a.csv",
    "export points": "export {project} --points {out}/a.csv",
    "export audit": "export {project} --audit {out}/a.csv",
    "export apcs": "export {project} --apcs {out}/a.csv",
    "export statistics": "export {project} --statistics {out}",
    "export bins": "export {project} --bins {out}",
    "methods csv": "methods {project} --preview --csv {out}/a.csv",
    "team csv": "team {project} --csv {out}/a.csv",
    "team agreement": "team {project} --agreement {out}/a.csv",
    "alerts csv": "alerts {project} --csv {out}/a.csv",
    "export pdf": "export {project} --pdf {out}/a.pdf",
    "export plots": "export {project} --plots {out}",
    "export ecg_pdf": "export {project} --ecg-pdf {out} --ecg {ecg}",
}
FOREIGN = {
    ".pdf": b"%PDF-1.4\n1 0 obj\n<< /Creator (Word) >>\n%%EOF\n",
    ".png": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\1\0\0\0\1",
    ".svg": b"<svg><title>Mine</title></svg>",
    ".xml": b'<AnnotatedECG xmlns="urn:hl7-org:v3">\n  <id root="%s"/>' % (b"0" * 36),
    ".hea": b"a 1 500 5000\na.dat 16 1000(0)/mV 16 0 0 0 0 II\n",
    ".csv": b"time_s,II\n0.000,1.50\n0.002,2.50\n",
}


@pytest.fixture(scope="module")
def first_ecg(small_trial):
    return overread.read_results(small_trial)["ecg_id"][0]


@pytest.fixture
def command(project, first_ecg, tmp_path):
    resting = tmp_path / "resting.ecg"
    ishne.write(overread.read(project.with_name("SIM01-1.ecg")).strip(0, 10), resting)
    known = {"project": project, "resting": resting, "out": tmp_path / "out", "ecg": first_ecg}
    return lambda line: run(*(word.format(**known) for word in line.split()))


def precious(project):
    names = (project.name, "manifest.csv", "protocol.toml")
    named = bytearray(project.with_name("SIM01-1.ecg").read_bytes()[:9000])
    named[28:32] = b"Jane"
    return [*(project.with_name(name).read_bytes() for name in names), bytes(named), b"notes\n"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_every_path_of_every_command_is_an_input_or_is_tried_here():
    paths = {
        f"{command.callback.__name__} {name}"
        for command in app.registered_commands
        for name, each in inspect.signature(command.callback).parameters.items()
        if "Path" in str(each.annotation)
    }
    tried = {" ".join(name.split()[:2]) for name in (*PROJECTS, *RESULTS)}
    assert paths == INPUTS | tried


@pytest.mark.parametrize("name", RESULTS)
def test_an_output_replaces_its_own_kind_and_nothing_else(name, command, project, tmp_path):
    assert command(RESULTS[name]).code == 0
    assert command(RESULTS[name]).code == 0
    made = contents(tmp_path / "out")
    # One file for each ending and header: a folder's other files are of the same kinds.
    kinds = {
        (path.suffix, content[:40] if path.suffix == ".csv" else b""): path
        for path, content in made.items()
    }
    assert kinds
    for number, path in enumerate(kinds.values()):
        victims = precious(project) if number == 0 else [b"notes\n"]
        for victim in (*victims, FOREIGN.get(path.suffix, b"PK\3\4")):
            path.write_bytes(victim)
            result = command(RESULTS[name])
            assert result.code == 1
            assert re.search(
                rf"{re.escape(path.name)}: (exists|is a project) and is not", result.err
            )
            assert path.read_bytes() == victim
            assert set(contents(tmp_path / "out")) == set(made)
        path.write_bytes(made[path])


@pytest.mark.parametrize("name", PROJECTS)
def test_a_new_project_replaces_nothing_and_takes_no_other_formats_name(
    name, command, project, tmp_path
):
    (out := tmp_path / "out").mkdir()
    for victim in precious(project)[1:]:
        (out / "p.h5").write_bytes(victim)
        assert command(PROJECTS[name]).code == 1
        assert contents(out) == {out / "p.h5": victim}
    assert "ends in .csv" in command(PROJECTS[name].replace(".h5", ".csv")).err
    assert list(out.iterdir()) == [out / "p.h5"]


def test_no_table_replaces_one_of_another_kind(command, tmp_path):
    lines, path = [each for each in RESULTS.values() if "a.csv" in each], tmp_path / "out/a.csv"
    for first in lines:
        assert command(first).code == 0
        before = path.read_bytes()
        assert [each for each in lines if each != first and command(each).code == 0] == []
        assert path.read_bytes() == before
        path.unlink()


def test_a_report_replaces_no_other_report_nor_one_that_was_signed(command, tmp_path):
    assert command(RESULTS["holter out"]).code == 0
    shutil.copy(tmp_path / "out/resting.holter.pdf", tmp_path / "out/a.pdf")
    assert "is not an earlier study report" in command(RESULTS["export pdf"]).err
    with (tmp_path / "out/resting.holter.pdf").open("ab") as file:
        file.write(b"9 0 obj\n<< /Type /Sig >>\n%%EOF\n")
    assert "is not an earlier Holter report" in command(RESULTS["holter out"]).err


def test_a_result_that_a_person_has_added_to_is_theirs(command, tmp_path):
    table, book = tmp_path / "out/a.csv", tmp_path / "out/a.xlsx"
    assert command(f"{RESULTS['export csv']} --xlsx {book}").code == 0
    pd.read_csv(table).assign(note="seen").to_csv(table, index=False)
    (workbook := openpyxl.load_workbook(book)).create_sheet("Notes")
    workbook.save(book)
    for name in ("export csv", "export xlsx"):
        assert "is not replaced" in command(RESULTS[name]).err


@pytest.mark.parametrize("ending", [".xpt", ".xls", ".json", ".pdf", ".h5", ".csv.gz", ".XPT"])
def test_an_ending_of_another_format_is_refused(command, tmp_path, ending):
    for line in RESULTS.values():
        if "a.csv" in line and not ("--sdtm" in line and ending.lower() == ".xpt"):
            result = command(line.replace(".csv", ending))
            assert result.code == 1, line
            assert (
                "ending" in result.err or f"ends in .{ending.split('.')[-1].lower()}" in result.err
            )
    assert "ends in .csv" in command("export {project} --pdf {out}/a.csv").err
    assert not (tmp_path / "out").exists()


def test_an_ending_gives_its_format_and_one_that_names_none_gives_csv(command, tmp_path):
    for name in ("a.tsv", "a.xlsx", "a.tmp", "a") * 2:
        assert command(f"measure {{resting}} --csv {{out}}/{name}").code == 0
    out = tmp_path / "out"
    tables = [pd.read_csv(out / "a.tsv", sep="\t"), pd.read_excel(out / "a.xlsx")]
    tables += [pd.read_csv(out / "a.tmp"), pd.read_csv(out / "a")]
    assert len({round(table["qt_ms"][0], 2) for table in tables}) == 1


def test_an_empty_file_is_replaced_but_a_journals_name_is_not_taken(project, tmp_path):
    (empty := tmp_path / "empty.csv").touch()
    assert run("export", project, "--csv", empty).code == 0
    assert len(pd.read_csv(empty)) == 24
    assert "keeps for itself" in run("export", project, "--csv", f"{project}-journal").err


def test_a_link_is_judged_by_what_it_leads_to(project, tmp_path):
    (real := tmp_path / "real.csv").touch()
    link = tmp_path / "link.csv"
    with suppress(OSError):
        link.symlink_to(real)
    if not link.is_symlink():
        pytest.skip("needs the right to make links, which Windows gives to few users")
    assert run("export", project, "--csv", link).code == 0
    assert link.is_symlink()
    assert len(pd.read_csv(real)) == 24
    (trap := tmp_path / "trap.csv").symlink_to(project)
    assert run("export", project, "--csv", trap).code == 1
    assert overread.verify_project(project) == []


def test_a_write_that_fails_half_way_leaves_the_earlier_result(tmp_path):
    def rows():
        yield [2]
        raise OSError(28, "No space left on device")

    write_rows(path := tmp_path / "t.csv", ["n"], [[1]])
    with pytest.raises(FormatError, match="No space left"):
        write_rows(path, ["n"], rows())
    assert contents(tmp_path) == {path: b"n\n1\n"}


def test_a_typed_manifest_or_protocol_is_not_replaced_by_a_saved_one(study, project):
    savers = {
        "manifest.csv": lambda path: save_manifest(study, path),
        "protocol.toml": lambda path: write_protocol(study.protocol, path),
    }
    for name, save in savers.items():
        for _ in range(2):
            save(project.with_name(f"saved-{name}"))
        with pytest.raises(FormatError, match="is not replaced"):
            save(project.with_name(name))


def test_the_demo_leaves_a_trials_folder_alone_and_convert_leaves_the_demos(project, tmp_path):
    folder = project.parent.rename(tmp_path / "mine-recordings")
    before = contents(folder)
    result = run("demo", "--no-window", "--project", tmp_path / "mine.h5")
    assert "holds files of your own" in result.err
    assert contents(folder) == before
    strip = overread.read(folder / "SIM01-1.ecg").strip(0, 10)
    ishne.write(strip, tmp_path / "simulated.ecg", note=SIMULATED_NOTE)
    assert run("convert", folder / "SIM01-1.ecg", tmp_path / "simulated.ecg").code == 1


@pytest.mark.parametrize(
    "original",
    ["formats/aecg/hl7_example_2003.xml", "formats/ishne/ECG_P28.01.ecg", "ptbxl/00001_hr.hea"],
)
def test_convert_replaces_no_real_recording(command, tmp_path, original):
    (out := tmp_path / "out").mkdir()
    for file in shared(original).parent.glob(f"{shared(original).stem}.*"):
        shutil.copyfile(file, out / file.name)
    before = contents(out)
    assert command(f"convert {{resting}} {{out}}/{os.path.basename(original)}").code == 1
    assert contents(out) == before


def test_results_of_1_0_0_are_still_replaced(command, tmp_path):
    """A release that adds a column must go on recognising the tables without it."""
    measured = (
        "rr_ms,hr_bpm,pr_ms,qrs_ms,qt_ms,qtcf_ms,qtcb_ms,jtpeak_ms,noise_uv,hf_noise_uv,"
        "lf_noise_uv,bucket,risk,reason,qtc_framingham_ms,tpeak_tend_ms,"
        "p_amplitude_uv,r_amplitude_uv,t_amplitude_uv"
    )
    headers = {
        "measure csv": f"file,{measured}",
        "extract csv": f"time_point_s,replicate,start_s,rrs_ms,rro_ms,status,{measured}",
        "export csv": f"ecg_id,subject,period,treatment,site,time_h,replicate,status,{measured},"
        "start_s,reader,read_reason,flags,comment,dose_time,visit,aecg_id,file,stale",
        "export audit": "entry,step,time_utc,user,action,target,field,old,new,reason",
    }
    (tmp_path / "out").mkdir()
    for name, header in headers.items():
        (tmp_path / "out/a.csv").write_text(f"{header}\n")
        assert command(RESULTS[name]).code == 0, name
    assert command(RESULTS["convert out wfdb"]).code == 0
    header = tmp_path / "out/a.hea"
    header.write_text(header.read_text().replace("# Converted by Overread\n", ""))
    assert command(RESULTS["convert out wfdb"]).code == 0


def test_no_module_writes_a_file_except_as_the_guards_draft():
    own_files = {
        "output.py",
        *("journal.py", "layout.py", "lock.py", "file.py", "opening.py"),  # The project's.
        *("problems.py", "desk.py"),  # In the user's own folder for Overread.
        "keys.py",  # It replaces no file but the key whose passphrase is changed.
    }
    writers = {"write_text", "write_bytes", "to_csv", "to_excel", "to_json", "tofile", "savez"}
    writers |= {"copyfile", "copy2"}
    found = []
    for file in (*ROOT.glob("core/**/*.py"), *ROOT.glob("app/**/*.py")):
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if not isinstance(node, ast.Call) or not node.args or file.name in own_files:
                continue
            if ast.unparse(node.func) == "patiently":
                node = ast.Call(node.args[0], node.args[1:], [])
            call = ast.unparse(node.func)
            is_open = call.split(".")[-1] == "open"
            opens = is_open and re.search(r"'(w|a|x|r\+)b?'", ast.unparse(node))
            writes = call.split(".")[-1] in writers or call in ("os.replace", "os.rename")
            if (opens or writes) and "draft" not in call:
                found.append(f"{file.name}: {ast.unparse(node)}")
    assert sorted(found) == [
        # A folder of strips is guarded as a whole, and its drafts then move together.
        "strip_files.py: os.replace(draft, self.folder / draft.name)",
        "unpacking.py: file.open('xb')",  # In a new folder, and in a mode that replaces nothing.
    ]
