"""A virus scanner or a sync client holds a file. Under Windows, a real handle holds it too."""

import errno
import io
import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import h5py
import pytest

import overread
from overread.ecg import held_files
from overread.ecg.errors import FormatError, ProjectError
from overread.formats import output
from overread.formats.output import Kind, replacing, replacing_together
from overread.project import journal
from overread.project.audit import Change
from overread.project.journal import JournalledFile, journal_path
from overread.study.study import Study

TEXT = Kind("text", (".txt",), lambda _: True)
FOR_EVER = 10**6


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setattr(held_files, "WAIT_S", 0.1)
    Study(path := tmp_path / "p.h5", create=True).close()
    return path


@pytest.fixture
def refusing(monkeypatch):
    """`refusing(os, "replace", ".txt", 2)` refuses two such calls, on a file with that ending."""

    @contextmanager
    def refuse(owner, name, ending, times=FOR_EVER):
        real, refused = getattr(owner, name), []

        def held(*arguments, **options):
            if len(refused) < times and any(str(each).endswith(ending) for each in arguments):
                refused.append(arguments)
                raise PermissionError(errno.EACCES, "Permission denied")
            return real(*arguments, **options)

        with monkeypatch.context() as patch:
            patch.setattr(owner, name, held)
            if times < FOR_EVER:
                patch.setattr(held_files, "WAIT_S", 60)
            yield
        assert refused

    return refuse


def note(study, text):
    study.edit([Change("note", "text", text)], "Note")


def noted(project):
    with Study(project, write=False) as study:
        return study.log.value("note", "text")


@pytest.mark.parametrize(
    ("owner", "call", "ending"),
    [
        (os, "replace", ".h5"),
        (os, "open", "-lock"),
        (Path, "open", ".h5"),
        (h5py, "File", ".h5"),
        (io, "FileIO", ".h5"),
        (io, "FileIO", "-journal"),
        (Path, "unlink", "-journal"),
    ],
)
def test_a_file_held_for_a_moment_changes_nothing(tmp_path, refusing, owner, call, ending):
    with refusing(owner, call, ending, 2), Study(tmp_path / "a.h5", create=True) as study:
        note(study, "first")
    with refusing(Path, "unlink", "-journal", 2), Study(tmp_path / "a.h5") as study:
        note(study, "second")
    assert noted(tmp_path / "a.h5") == "second"
    assert [path.name for path in tmp_path.glob("a.*")] == ["a.h5"]


def test_a_commit_stands_although_its_journal_cannot_be_deleted(project, refusing):
    with refusing(Path, "unlink", "-journal"):
        with Study(project) as study:
            note(study, "first")
            note(study, "second")
            assert noted(project) == "second"
        assert journal_path(project).stat().st_size == 0
        with Study(project) as study:
            assert not study.project.read_only and study.log.value("note", "text") == "second"
    Study(project).close()
    assert not journal_path(project).exists()
    assert noted(project) == "second" and overread.verify_project(project) == []


def test_a_journal_that_cannot_be_opened_refuses_the_change_and_loses_nothing(project, refusing):
    before = project.read_bytes()
    with Study(project) as study:
        with refusing(io, "FileIO", "-journal"), pytest.raises(ProjectError, match="not be saved"):
            note(study, "refused")
        assert project.read_bytes() == before and study.log.value("note", "text") is None
        note(study, "kept")
    assert noted(project) == "kept"


def test_a_commit_that_fails_at_its_last_step_is_undone(project, monkeypatch):
    before, cut, failed = project.read_bytes(), journal._cut, []

    def fail_once(file, size):
        if size == 0 and not failed:
            failed.append(project.read_bytes())
            raise OSError(errno.EIO, "Input/output error")
        cut(file, size)

    monkeypatch.setattr(journal, "_cut", fail_once)
    with Study(project) as study, pytest.raises(ProjectError, match="not be saved"):
        note(study, "refused")
    assert failed != [before] and project.read_bytes() == before


def test_an_interrupted_change_is_undone_once_its_journal_is_let_go(project, refusing, monkeypatch):
    before, disk = project.read_bytes(), JournalledFile(project)
    monkeypatch.setattr(journal, "SPILL_BYTES", 0)
    disk.write(b"half a change")
    disk.spill_if_large()
    disk._close_files()
    for owner, call in ((io, "FileIO"), (Path, "unlink")):
        with refusing(owner, call, "-journal"), pytest.raises(ProjectError, match="Try again"):
            Study(project)
    with refusing(Path, "unlink", "-journal", 2):
        Study(project).close()
    assert project.read_bytes() == before and not journal_path(project).exists()


@pytest.mark.parametrize(("owner", "call"), [(Path, "open"), (h5py, "File")])
def test_a_project_that_stays_held_is_not_called_damaged(project, refusing, owner, call):
    held = refusing(owner, call, ".h5")
    with held, pytest.raises(ProjectError, match=r"p.h5: cannot be read: .* other programs"):
        Study(project)


def test_a_held_output_is_replaced_when_let_go_or_else_kept(project, refusing):
    def write(text):
        with replacing(out, TEXT) as draft:
            draft.write_text(text)

    def write_together(text):
        with replacing_together(out.parent, lambda: [out]) as drafts:
            (drafts / out.name).write_text(text)

    out = project.parent / "out" / "a.txt"
    for each in (write, write_together):
        with refusing(os, "replace", "a.txt", 2):
            each(each.__name__)
        with refusing(os, "replace", "a.txt"), pytest.raises(FormatError, match="other programs"):
            each("refused")
        assert list(out.parent.iterdir()) == [out] and out.read_text() == each.__name__


def test_other_errors_are_not_waited_for():
    calls = []

    def fill():
        calls.append(1)
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"):
        held_files.patiently(fill)
    assert len(calls) == 1


def test_a_path_that_is_too_long_for_windows_is_called_so(monkeypatch):
    monkeypatch.setattr(held_files, "IS_WINDOWS", True)
    short, long = (OSError(errno.ENOENT, "No such file", "a" * n) for n in (100, 260))
    assert held_files.cause_of(short) == "No such file"
    assert held_files.cause_of(long) == "the path is longer than Windows allows"


@pytest.mark.parametrize("name", ["con.txt", "NUL", "08:00.txt", "a?.txt", "a.txt.", "aux/a.txt"])
def test_a_name_that_windows_forbids_is_refused_there(tmp_path, monkeypatch, name):
    monkeypatch.setattr(output, "IS_WINDOWS", True)
    with pytest.raises(FormatError, match="Windows does not allow"):
        output.check_ending(tmp_path / name, TEXT)
    output.check_ending(tmp_path / ".." / "console.txt", TEXT)


@pytest.mark.skipif(sys.platform != "win32", reason="only on Windows does a handle hold a file")
def test_real_handles_on_the_journal_and_the_project(project):
    with Study(project) as study:
        journal_path(project).touch()
        with journal_path(project).open("rb"), project.open("rb"):
            note(study, "kept")
            assert journal_path(project).exists() and noted(project) == "kept"
            copy = Path(shutil.copy(project, project.with_name("copy.h5")))
            with pytest.raises(ProjectError, match="another program may hold it"):
                study.project.replace_with(copy)
        note(study, "later")
    assert not journal_path(project).exists() and noted(project) == "later"
