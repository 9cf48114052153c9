"""One way to tell what is stale, and commits that lose no read."""

from dataclasses import replace
from types import ModuleType

import pandas as pd

from overread.ecg.errors import MethodError
from overread.project.transaction import Changes
from overread.study.bins import QTCI
from overread.study.ecgs import automatic_table
from overread.study.holter import analysed_holters, beats_version, final_beats, mark_noise
from overread.study.pipeline import MEASUREMENT, STAGES, STRIPS, analyse
from overread.study.pipeline.stages import BEATS
from overread.study.reading import Reading, ecg_table
from overread.study.stages import Method, ThreadedStage, by_key, digest


class BeatCounts(ThreadedStage):
    """A stage made as docs/architecture.md says."""

    title, unit = "counting beats", "Holter"

    def __init__(self):
        self.code = ModuleType("counts")
        self.code.VERSION = "1"
        self.methods, self.made = (Method("counts", "Counts of beats", self.code),), []

    def digests(self, study, recording_ids):
        keys, tag = analysed_holters(study, recording_ids).index, self.methods[0].tag(study)
        return by_key({key: digest(tag, beats_version(study, key)) for key in keys})

    def stored(self, study):
        rows = study.project.table("counts").to_dict("records")
        return by_key({row["key"]: row["digest"] for row in rows})

    def compute(self, study, key, progress):
        self.made.append(key)
        count = len(final_beats(study, key))

        def store(transaction, inputs):
            rows = [r for r in study.project.table("counts").to_dict("records") if r["key"] != key]
            row = {"key": key, "digest": inputs, "beats": count}
            transaction.put_table("counts", pd.DataFrame([*rows, row]))

        return store


def test_a_new_stage_redoes_only_what_changed_and_never_mixes_its_methods(study):
    stage = BeatCounts()
    assert analyse(study, stages=[stage]) == [] and len(stage.made) == 6
    mark_noise(study, "R0003", 10, 20)
    assert stage.stale(study) == ["R0003"] and stage.stale(study, ["R0001"]) == []
    stage.code.VERSION = "2"
    assert [type(error) for error in analyse(study, stages=[stage])] == [MethodError]
    stage.code.VERSION = "1"
    assert analyse(study, stages=[stage]) == []
    assert stage.made[6:] == ["R0003"] and stage.stale(study) == []


def test_each_change_makes_stale_only_the_stages_that_follow_from_it(study):
    def stale_after(section, **settings):
        changed = replace(getattr(study.protocol, section), **settings)
        amended = study.under(replace(study.protocol, **{section: changed}))
        return [stage for stage in STAGES if stage.stale(amended)]

    assert stale_after("trial", placebo="Placebo") == []
    assert stale_after("measurement", lead="II") == [MEASUREMENT]
    assert stale_after("extraction", replicates=1) == [STRIPS, MEASUREMENT]
    assert stale_after("atrial", least_episode_s=45.0) == [BEATS, STRIPS, MEASUREMENT]
    assert stale_after("bins", individual_qtc=True) == [QTCI]


def test_a_read_between_working_out_a_batch_and_its_commit_is_kept(study, monkeypatch):
    before, index_signals = ecg_table(study), Changes.index_signals
    key, waiting = before.index[0], [True]

    def read_meanwhile(changes):
        index_signals(changes)
        if f"{key}/median" in changes.signals and waiting:
            waiting.clear()
            Reading(study, key).accept()

    monkeypatch.setattr(Changes, "index_signals", read_meanwhile)
    measurement = replace(study.protocol.measurement, lead="II")
    study.set_protocol(replace(study.protocol, measurement=measurement))
    assert analyse(study) == [] and not waiting
    automatic = automatic_table(study)
    assert automatic.at[key, "t_end_ms"] == before.at[key, "t_end_ms"]
    assert (automatic["t_end_ms"] != before["t_end_ms"]).sum() > 20
