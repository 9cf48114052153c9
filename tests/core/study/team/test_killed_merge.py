"""SIGKILL in the middle of a write to the disk. OVERREAD_KILLS=200 tries that many writes."""

import os

from overread.project import journal
from overread.study import Study, team
from overread.study.ecgs import stored_rows
from overread.study.reading import Reading, ecg_table
from overread.study.upkeep import problems
from support import victim
from support.reads import save_without_beat
from support.team import ONE, TWO, hand_out, read_packet

KILLS = int(os.environ.get("OVERREAD_KILLS", 12))


def writes_to_kill_at(work, project, monkeypatch):
    """Spread from the first write of `work` to its last. The project is then put back."""
    before, made, write_all = project.read_bytes(), [], journal._write_all
    with monkeypatch.context() as patch:
        patch.setattr(victim, "die_at_write", lambda _: None)
        patch.setattr(journal, "_write_all", lambda *words: made.append(write_all(*words)))
        work()
    project.write_bytes(before)
    assert len(made) > 4
    return sorted({round(n * (len(made) - 1) / (KILLS - 1)) for n in range(KILLS)})


def is_killed(target, *words):
    process = victim.processes().Process(target=target, args=words)
    process.start()
    process.join()
    return process.exitcode == victim.KILLED


def test_a_killed_merge_leaves_the_study_as_it_was_and_can_be_made_again(project, monkeypatch):
    with Study(project) as study:
        packets = hand_out(study, ONE, TWO, second_percent=50)
    for path in packets:
        with Study(read_packet(path, 5)) as packet:
            save_without_beat(Reading(packet, stored_rows(packet).index[0]), 3)
    before = project.read_bytes()
    for writes in writes_to_kill_at(
        lambda: victim.merge(project, packets, 0), project, monkeypatch
    ):
        assert is_killed(victim.merge, project, packets, writes)
        Study(project).close()
        assert project.read_bytes() == before
    with Study(project) as study:
        assert sum(each.new for each in team.merge(study, packets)) == 36
        assert set(ecg_table(study)["status"]) == {"corrected"} and problems(study) == []


def test_a_killed_assignment_leaves_no_packet_whose_key_the_study_lacks(project, monkeypatch):
    folder, before = project.with_name("packets"), project.read_bytes()
    moments = writes_to_kill_at(lambda: victim.assign(project, 0), project, monkeypatch)
    for path in list(folder.iterdir()):
        path.unlink()
    for writes in moments[1::3] + moments[-1:]:
        assert is_killed(victim.assign, project, writes)
        Study(project).close()
        assert project.read_bytes() == before and list(folder.glob("packet*")) == []
