"""The process that the kill test kills: it analyses and corrects, and says what is saved."""

import itertools

import overread
from overread.study import analysis
from overread.study.ecg_store import load_ecg
from overread.study.ecg_table import ecg_table
from overread.study.reads import correct
from overread.study.study import Study


def run(folder, project, pipe):
    analysis.COMMIT_EVERY_S = 0  # As many commits as there can be.
    pipe.send("started")
    overread.run_study(folder / "manifest.csv", project, protocol=folder / "protocol.toml")
    pipe.send("analysed")
    with Study(project) as study:
        table = ecg_table(study)
        ecgs = [load_ecg(study, key) for key in table.index[table["qt_ms"].notna()]]
        for number, ecg in enumerate(itertools.cycle(ecgs), 1):
            t_end_ms = ecg.automatic.t_end_ms + number / 100
            correct(study, ecg.ecg_id, ecg.automatic.moved("t_end_ms", t_end_ms))
            pipe.send((ecg.ecg_id, t_end_ms))
