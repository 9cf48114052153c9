"""Every command and function either leaves a locked study as it is, or says that it is locked."""

import re
from dataclasses import replace

import pandas as pd
import pytest

import overread
from overread.ecg.errors import ProjectError
from overread.formats.workbook import written_header
from overread.study.reading import Reading, ecg_table
from overread.study.study import Study
from overread.study.upkeep import lock_study
from overread_app.cli.main import COMMANDS
from overread_app.state.exports import ALL_EXPORTS
from support.cli import run
from support.keys import PASSPHRASE, signer
from support.pdf import pdf_text
from support.reads import save_read

WRITES = (
    "run {folder}/manifest.csv --project {project}",
    "run {folder}/manifest.csv --project {project} --protocol {folder}/protocol.toml",
    "exclude {project} --subject SIM01 --reason Withdrew",
    "exclude {project} --subject SIM01 --reinstate --reason Returned",
    "alerts {project} --acknowledge A1 --note Seen",
    "alerts {project} --reopen A1 --note Unseen",
    "bins {project} --from 0s --to 2m --csv {out}/a.csv",
    "methods {project} --update --reason Newer",
    "people {project} --name Reader",
    "people {project} --revoke Coordinator --reason Lost",
    "lock {project}",
    "assign {project} --reader Reader --all --out {out}/packet.h5",
    "merge {project} {out}/packet.h5",
    "team {project} --recall 1 --reason Late",
    "sign {project}",
)
READS = (
    "alerts {project} --csv {out}/alerts.csv",
    "holter {project} --out {out}",
    "stats {project} --placebo Placebo --model simple --out {out}",
    "methods {project}",
    "methods {project} --preview",
    "people {project}",
    "team {project}",
    "verify {project}",
    "pack {project} {out}/packed.h5",
    "bins {project} --from 0s --to 1m --csv {out}/bins.csv",
)
TAKE_NO_PROJECT = {"demo", "info", "convert", "beats", "measure", "extract", "atrial", "key"}
TAKE_NO_PROJECT |= {"fetch", "validate"}
TRIED_ELSEWHERE = {"window", "export", "unlock"}


def command(line, project, out):
    known = {"project": project, "folder": project.parent, "out": out}
    return run(*(word.format(**known) for word in line.split()), typed=PASSPHRASE)


def test_every_command_is_tried():
    tried = {line.split()[0] for line in (*WRITES, *READS)}
    assert tried | TAKE_NO_PROJECT | TRIED_ELSEWHERE == set(COMMANDS)


def test_each_command_that_writes_is_refused_in_one_line(locked, tmp_path):
    before = locked.read_bytes()
    for line in WRITES:
        result = command(line, locked, tmp_path / "out")
        assert (result.code, result.out) == (1, ""), line
        assert re.fullmatch(r"overread: \S+trial\.h5: is locked\. .* unlock .*\n", result.err), line
    assert locked.read_bytes() == before
    assert not (tmp_path / "out").exists()


def test_each_command_that_reads_works_and_a_packed_copy_is_locked_too(locked, tmp_path):
    before, out = locked.read_bytes(), tmp_path / "out"
    for line in READS:
        assert command(line, locked, out).code == 0, line
    assert locked.read_bytes() == before
    assert "Study locked by Coordinator" in (out / "summary.txt").read_text("utf-8")
    assert "Study locked by Coordinator" in pdf_text(out / "SIM01-1.holter.pdf")
    assert run("verify", out / "packed.h5", "--locked").code == 0
    assert "is locked" in command(WRITES[2], out / "packed.h5", out).err


def test_the_library_reads_a_locked_study_and_does_not_write_to_it(locked):
    with pytest.raises(ProjectError, match="is locked"):
        overread.run_study(locked.with_name("manifest.csv"), locked)
    assert overread.read_results(locked)["study_lock"].str.startswith("Locked by Coordinator").all()
    summary = overread.trial_statistics(locked, placebo="Placebo", model="simple")["summary"]
    assert summary["text"].str.startswith("Study locked by Coordinator").any()


def test_no_gesture_undo_or_redo_gets_past_the_lock(study):
    first, second, third = ecg_table(study).index[:3]
    for ecg_id in (first, second):
        save_read(Reading(study, ecg_id))
    study.undo()
    open_read = Reading(study, third)
    lock_study(study, signer("Coordinator"))
    before = study.project.path.read_bytes()
    assert study.undo() is None and study.redo() is None
    retitled = replace(study.protocol, title="Another")
    for write in (open_read.accept, lambda: study.set_protocol(retitled), study.index_log):
        with pytest.raises(ProjectError, match="is locked"):
            write()
    study.close()
    assert study.project.path.read_bytes() == before


def text_of(path):
    if path.is_dir():
        return " ".join(map(text_of, sorted(path.iterdir())))
    if path.suffix == ".xlsx":
        return pd.read_excel(path).to_csv()
    return pdf_text(path) if path.suffix == ".pdf" else path.read_bytes().decode("latin-1")


@pytest.mark.parametrize("export", ALL_EXPORTS.values(), ids=list(ALL_EXPORTS))
def test_every_export_of_a_locked_study_works_and_says_so(locked_trial, tmp_path, export):
    before, path = locked_trial.read_bytes(), tmp_path / (export.file_name or "folder")
    one = ("--ecg", overread.read_results(locked_trial)["ecg_id"][0]) if export.takes_ecgs else ()
    result = run("export", locked_trial, f"--{export.name.replace('_', '-')}", path, *one)
    assert result.code == 0
    assert locked_trial.read_bytes() == before
    said = text_of(tmp_path)
    # A table with no rows has only the column.
    has_no_rows = export.name in ("findings", "apcs") and "study_lock" in said
    assert re.search(r"ocked by Coordinator on 20\d\d-", said) or has_no_rows
    assert "not locked" not in said.lower()


def test_the_eg_table_keeps_its_columns_and_its_note_follows_an_unlock(locked, tmp_path):
    table, note = tmp_path / "eg.xlsx", tmp_path / "eg.xlsx.lock.txt"
    overread.export_study(locked, sdtm=table)
    assert all(name.isupper() for name in written_header(table))
    assert "Study locked by" in note.read_text()
    assert run("unlock", locked, "--reason", "A late ECG", typed=PASSPHRASE).code == 0
    overread.export_study(locked, sdtm=table)
    assert "Study not locked." in note.read_text()


def test_a_manifests_own_column_does_not_pass_for_the_lock(project):
    manifest = project.with_name("manifest.csv")
    pd.read_csv(manifest).assign(study_lock="Locked by the site").to_csv(manifest, index=False)
    overread.run_study(manifest, project)
    table = overread.read_results(project)
    assert set(table["study_lock"]) == {"Not locked"}
    assert set(table["manifest_study_lock"]) == {"Locked by the site"}
    with Study(project, write=False) as study:
        assert not study.project.locked
