"""The machine's whole statement of one ECG."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from overread.ecg.beats import AF, FLUTTER, Beats
from overread.ecg.recording import Recording
from overread.findings import network, ventricles
from overread.findings.atria import LEAST_BEATS, atria_of
from overread.findings.catalogue import EVIDENCE, FINDINGS, evidence_cell, in_order
from overread.findings.conduction import conduction
from overread.findings.repolarisation import repolarisation
from overread.findings.rhythm import rhythm
from overread.findings.waves import waves_of
from overread.measure.measurement import Measurement
from overread.measure.network import Member

VERSION = "1"
"""Changes when the same ECG would get other findings; stored ones are then stale."""
WEIGHTS = (network.WEIGHTS,)
RHYTHM_DOUBT = "rhythm_doubt"
"""A column: the chance of AF, flutter or SVT, from 0 to 1."""
DOUBT_WITHOUT_P = 0.5
_OF_EPISODES = {AF: "af", FLUTTER: "flutter"}
_WITH_P_WAVES = {"sinus", "ectopic_atrial"}
_WIDE = {"rbbb", "lbbb", "ivcd"}
_OF_THE_VENTRICLES = {"vf", "vt", "idioventricular", "paced"}


@dataclass(frozen=True)
class MachineFindings:
    evidence: dict[str, str]
    """By code."""
    rhythm_doubt: float = np.nan

    def columns(self) -> dict[str, Any]:
        return {
            FINDINGS: " ".join(in_order(self.evidence)),
            EVIDENCE: evidence_cell(self.evidence),
            RHYTHM_DOUBT: self.rhythm_doubt,
        }


def _of_the_holter(beats: Beats) -> dict[str, str]:
    """An episode rests on minutes of signal, or on a reader, so it outranks ten seconds."""
    for kind, code in _OF_EPISODES.items():
        if beats.overlaps(beats.time_s, beats.time_s, (kind,)).sum() > len(beats) / 2:
            return {code: "within an episode of the Holter"}
    return {}


def findings_of(
    strip: Recording, beats: Beats, measurement: Measurement, members: Sequence[Member] = ()
) -> MachineFindings:
    """It always states a rhythm, if only `undetermined`. `members` narrows the ensemble."""
    real = beats.select(beats.label != "X")
    found = ventricles.fibrillation(beats) | ventricles.rate_and_pauses(beats)
    found |= ventricles.ventricular_beats(real)
    conducted = int(np.isin(real.label, ("N", "S")).sum())
    atria = atria_of(strip.read(), strip.fs, strip.leads, measurement.beat_times_s, beats.label)
    if atria is None or conducted < LEAST_BEATS or conducted < (real.label == "Q").sum():
        if not _OF_THE_VENTRICLES.intersection(found):
            found["undetermined"] = "too few beats to name a rhythm" if len(real) else "no beats"
        return MachineFindings(found)

    waves, chances = waves_of(measurement), network.probabilities(atria, members)
    found = (_of_the_holter(real) or rhythm(atria, waves, chances)) | found
    has_p_waves = bool(_WITH_P_WAVES.intersection(found))
    if has_p_waves and "av_block_2" not in found:
        found |= ventricles.atrial_beats(real)
    if waves and not ("vt" in found and not has_p_waves):
        found |= conduction(waves)
        # A wide QRS changes ST and T by itself, and flutter waves ride on them.
        if not _WIDE.intersection(found):
            clear = has_p_waves and not {"pac", "pvc", "av_block_2"}.intersection(found)
            found |= repolarisation(waves, diastole_is_clear=clear)
    has_pr = waves is not None and waves.calipers.p_onset_ms is not None
    return MachineFindings(found, max(1 - chances["sinus"], 0 if has_pr else DOUBT_WITHOUT_P))
