"""What keeps a large study small in memory loses nothing."""

from contextlib import closing

import pandas as pd

from overread.project import audit
from overread.project.audit import About, Change
from overread.project.file import Project
from overread.study import Study
from overread.study.ecgs import ECGS, stored_rows


def test_a_table_that_was_edited_in_place_is_saved_though_its_memory_was_shared(tmp_path):
    path, table = tmp_path / "p.h5", pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})
    for turn, value in enumerate((5.0, 6.0)):
        with closing(Project(path, create=not turn)) as project:
            if not turn:
                with project.transaction() as transaction:
                    transaction.put_table("t", table)
            table = project.table("t")
            table.loc[0, "a"] = value
            with project.transaction() as transaction:
                transaction.put_table("t", table)
        with closing(Project(path, write=False)) as project:
            assert project.table("t")["a"].tolist() == [value, 2]


def test_a_step_that_is_written_in_parts_is_one_chain(tmp_path, monkeypatch):
    monkeypatch.setattr(audit, "_WRITTEN_AT_ONCE", 3)
    with closing(Project(tmp_path / "p.h5", create=True)) as project:
        for count in (2, 9):
            with project.transaction() as transaction:
                changes = [Change(f"x/{number}", "v", count) for number in range(count)]
                transaction.record(changes, About("", "Import"))
        with project.transaction() as transaction:
            transaction.index_log()
    with closing(Project(tmp_path / "p.h5", write=False)) as project:
        project.check_log()
        assert [entry.new for entry in project.log.entries()] == [2] * 2 + [9] * 9


def test_the_ten_thousandth_recording_follows_the_one_before(tmp_path):
    rows = {"recording_id": ["R10000", "R9999", "R1001", "R9999"], "ecg_id": list("abcd")}
    with Study(tmp_path / "p.h5", create=True) as study:
        with study.project.transaction() as transaction:
            transaction.put_table(ECGS, pd.DataFrame(rows))
        assert list(stored_rows(study).index) == list("cbda")
