"""Simulate one Holter recording."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from overread.ecg.beats import Beats
from overread.ecg.recording import Recording, with_standard_leads
from overread.simulate.artefacts import add_artefacts
from overread.simulate.heart import STORED_LEADS, Heart
from overread.simulate.rhythm import Truth, rhythm
from overread.simulate.scenario import Scenario
from overread.simulate.waves import draw


@dataclass(frozen=True, eq=False)
class Simulation:
    stored: Recording
    """The eight leads that a recorder keeps."""
    truth: Truth

    @property
    def recording(self) -> Recording:
        return with_standard_leads(self.stored)

    @property
    def beats(self) -> Beats:
        fs = self.stored.fs
        return Beats.given(fs, np.rint(self.truth.time_s * fs).astype(int), self.truth.label)


def simulate(scenario: Scenario, start: datetime | None = None) -> Simulation:
    """A Holter in µV with its true beats. The same scenario always gives the same signal."""
    heart = Heart.of_subject(scenario.subject_seed).with_physique(scenario.physique)
    rng = np.random.default_rng([scenario.subject_seed, scenario.seed, 2])
    truth = rhythm(heart, scenario, rng)
    signal = draw(heart, truth, scenario)
    add_artefacts(signal, scenario, rng)
    return Simulation(Recording.from_array(signal, scenario.fs, STORED_LEADS, start), truth)
