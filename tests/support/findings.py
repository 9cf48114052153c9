"""Chosen findings in place of the machine's, so that a test does not depend on its accuracy."""

from overread.findings.catalogue import EVIDENCE, FINDINGS, evidence_cell
from overread.study.ecgs import ECGS, automatic_table


def state(study, by_id=(), others="sinus"):
    """As if an analysis had found these codes."""
    by_id, table = dict(by_id), study.project.table(ECGS)
    cells = [by_id.get(key, others) for key in table["ecg_id"]]
    evidence = [evidence_cell({code: f"seen {code}" for code in each.split()}) for each in cells]
    with study.project.transaction() as transaction:
        transaction.put_table(ECGS, table.assign(**{FINDINGS: cells, EVIDENCE: evidence}))


def ecgs_of(study, subject, treatment="Simulated drug"):
    """In the small trial: the ids of the two before the dose, and of the two after it."""
    table = automatic_table(study).sort_values("replicate")
    own = table[(table["subject"] == subject) & (table["treatment"] == treatment)]
    return list(own.index[own["time_h"] <= 0]), list(own.index[own["time_h"] > 0])
