"""A release's signed work: a study with a packet that is still out, and the same study locked."""

import json
import shutil

import overread
from overread.formats import ishne
from overread.simulate.holter import simulate
from overread.simulate.scenario import Scenario
from overread.study import Study, team
from overread.study.alerts import acknowledge, study_alerts
from overread.study.reading import disputes, ecg_table
from overread.study.signing import (
    ADJUDICATOR,
    COORDINATOR,
    READER,
    people,
    set_person,
    sign_adjudications,
)
from overread.study.upkeep import lock_study, pack_copy
from support.keys import signer
from support.team import JUDGE, ONE, TWO, adjudication, hand_out, read_later, read_packet

CHIEF = "Coordinator"
ROLES = {CHIEF: COORDINATOR, ONE: READER, TWO: READER, JUDGE: ADJUDICATOR}
SHOWN = ["ecg_id", "status", "reader", "rr_ms", "pr_ms", "qrs_ms", "qt_ms", "findings"]


def _resting_study(folder):
    """The first subject is slow enough to raise an alert."""
    (folder / "ecgs").mkdir()
    for subject in range(2):
        ecg = simulate(Scenario(subject, duration_s=10)).stored
        ishne.write(ecg, folder / "ecgs" / f"{subject}.ecg")
    assert overread.run_study(folder / "ecgs", folder / "team.h5") == []
    return folder / "team.h5"


def record(folder, home):
    """Writes `study.h5`, the `packet.h5` that it awaits, and `locked.h5` into `home`."""
    with Study(_resting_study(folder)) as study:
        study.user = CHIEF
        for name, role in ROLES.items():
            set_person(study, name, [role], signer(name).key, signer(CHIEF))
        ids = list(ecg_table(study).index)
        first, second = (hand_out(study, name, ecg_ids=ids)[0] for name in (ONE, TWO))
        team.merge(study, [read_packet(first, 4, signer=signer(ONE))])
        acknowledge(study, study_alerts(study).open, "Seen")
        pack_copy(study, folder / "study.h5")
        shutil.copy(read_packet(second, 30, signer=signer(TWO)), home / "packet.h5")
        finish(study, second)
        pack_copy(study, folder / "locked.h5")
    # Packed beside the ECGs, so that their links name no folder of this machine.
    for name in ("study.h5", "locked.h5"):
        shutil.copy(folder / name, home)


def finish(study, packet):
    """Merge the second reader's packet, settle its disputes and lock."""
    team.merge(study, [packet])
    for ecg_id in list(disputes(study)):
        read_later(adjudication(study, ecg_id), 10)
    sign_adjudications(study, signer(JUDGE))
    study.user = CHIEF
    lock_study(study, signer(CHIEF), "Database lock")


def contents(project):
    table = overread.read_results(project)[SHOWN]
    with Study(project, write=False) as study:
        return {
            "ecgs": json.loads(table.to_json(double_precision=3)),
            "locked": study.project.locked,
            "disputes": sorted(disputes(study)),
            "open_alerts": len(study_alerts(study).open),
            "coordinators": len(people(study).coordinators),
        }
