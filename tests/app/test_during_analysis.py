"""Views, exports and other jobs, while an analysis commits on its own thread."""

import threading
from dataclasses import replace

import pytest

from overread.study.ecgs import automatic_table
from overread.study.pipeline import analyse
from overread.study.reading import READS, Reading
from overread.study.upkeep import problems
from overread_app.widgets.saving import save_to
from support.settings import change
from support.window import open_project, settle, show


@pytest.fixture
def study(shell, project):
    open_project(shell, project)
    return shell.session.study


class Rival(threading.Thread):
    """Commits as an analysis does."""

    def __init__(self, study):
        super().__init__()
        self.project = study.project

    def run(self):
        with self.project.transaction():
            pass

    def gets_through(self):
        before = self.project.revision
        self.start()
        self.join(1.5)  # Longer than a commit gives way to a gesture.
        return self.project.revision != before


def replace_every_strip(study):
    """The window is not told."""
    change(study, extraction=replace(study.protocol.extraction, duration_s=8.0))
    assert analyse(study) == []


def test_no_commit_comes_in_the_middle_of_a_refresh(shell, study, monkeypatch):
    review, rival, through = show(shell, "Review"), Rival(study), []
    with monkeypatch.context() as patch:
        patch.setattr(review, "refresh", lambda: through.append(rival.gets_through()))
        review.invalidate()
        review.catch_up()
    rival.join()
    assert through == [False]


def test_a_command_meets_a_commit_that_is_not_yet_announced(shell, study):
    review = show(shell, "Review")
    replace_every_strip(study)
    review.catch_up()
    assert review.desk.ecg_id in automatic_table(study).index


def test_a_verdict_on_a_strip_just_replaced_goes_on_to_a_current_one(shell, study):
    desk = show(shell, "Review").desk
    seen = desk.ecg_id
    replace_every_strip(study)
    assert desk.save(Reading.accept, moves_on=True)
    settle(shell)
    assert READS.keys(study.log) == [seen]
    assert desk.ecg_id in automatic_table(study).index
    assert problems(study) == []


def test_an_analysis_waits_for_an_export(shell, study, tmp_path):
    rival, through, before = Rival(study), [], study.project.revision
    save_to(shell.session, tmp_path / "out.csv", lambda *_: through.append(rival.gets_through()))
    settle(shell)
    rival.join()
    assert through == [False]
    assert study.project.revision == before + 1


def test_a_reader_does_not_wait_for_an_export_and_is_told(shell, study, tmp_path):
    began, edited, lines = threading.Event(), threading.Event(), []
    shell.session.noticed.connect(lines.append)

    def write(*_):
        began.set()
        assert edited.wait(30)

    save_to(shell.session, tmp_path / "out.csv", write)
    assert began.wait(30)
    Reading(study, automatic_table(study).index[0]).accept()
    edited.set()
    settle(shell)
    assert "edited meanwhile" in lines[-1]


@pytest.mark.parametrize(("rivals", "outcome"), [(True, "whole"), (False, KeyError)])
def test_a_job_begins_again_only_after_another_threads_commit(shell, study, rivals, outcome):
    tries, outcomes = [], []

    def work(_):
        tries.append(rival := Rival(study))
        if len(tries) > 1:
            return "whole"
        if rivals:
            rival.start()
            rival.join()
        else:
            rival.run()
        raise KeyError("E1")

    shell.session.jobs.start(work, outcomes.append, failed=lambda e: outcomes.append(type(e)))
    settle(shell)
    assert outcomes == [outcome]
