"""A reader's work on an ECG."""

from overread.ecg.calipers import Calipers
from overread.project.audit import Change
from overread.study.ecg_store import READS, StoredEcg
from overread.study.study import Study

AUTOMATIC, ACCEPTED, CORRECTED, UNMEASURABLE = "automatic", "accepted", "corrected", "unmeasurable"


def final_calipers(study: Study, ecg: StoredEcg) -> Calipers:
    placed = study.project.log.value(f"{READS}{ecg.ecg_id}", "calipers")
    return ecg.automatic if placed is None else Calipers(**placed)


def correct(study: Study, ecg_id: str, calipers: Calipers, reason: str = "") -> None:
    """All calipers are logged, moved or not: the reader vouches for the intervals that they saw."""
    target = f"{READS}{ecg_id}"
    changes = [Change(target, "calipers", calipers.placed()), Change(target, "verdict", CORRECTED)]
    study.edit(changes, "Move caliper", reason)
