"""The shapes of a recording's beats, as a reader sees them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from overread.ecg.arrays import Floats
from overread.ecg.beats import LABEL_TITLES, NO_FAMILY, Beats
from overread.ecg.recording import Recording

EXAMPLES = 7
BEFORE_S, AFTER_S = 0.25, 0.45
CLICK_REACH_S = 0.05


@dataclass(frozen=True)
class Family:
    number: int
    labels: dict[str, int]
    """How many beats have each label, the commonest first."""
    examples: tuple[int, ...]
    """The samples of a few beats, from all through the recording."""

    @property
    def beats(self) -> int:
        return sum(self.labels.values())


def families(beats: Beats) -> list[Family]:
    """The beats' shape families by number, each with its label counts and a few examples."""
    order = np.argsort(beats.family, kind="stable")
    numbers, firsts = np.unique(beats.family[order], return_index=True)
    found = []
    for number, members in zip(numbers.tolist(), np.split(order, firsts[1:]), strict=False):
        if number != NO_FAMILY:
            labels = beats.label[members]
            counts = [(name, int((labels == name).sum())) for name in LABEL_TITLES]
            parts = np.array_split(members, min(EXAMPLES, len(members)))
            found.append(
                Family(
                    number,
                    {name: n for name, n in sorted(counts, key=lambda each: -each[1]) if n},
                    tuple(int(beats.sample[part[len(part) // 2]]) for part in parts),
                )
            )
    return found


def _about_median(signal_uv: Floats) -> Floats:
    known = np.where(np.isnan(signal_uv).all(axis=-1, keepdims=True), 0, signal_uv)
    centred: Floats = np.nan_to_num(signal_uv - np.nanmedian(known, axis=-1, keepdims=True))
    return centred


def shapes_uv(recording: Recording, family: Family, rows: Sequence[int]) -> Floats:
    """The family's examples as (beat, lead, sample), each about its own median. A gap is level."""
    before, after = round(BEFORE_S * recording.fs), round(AFTER_S * recording.fs)
    shapes = np.array([recording.read(at - before, at + after, rows) for at in family.examples])
    return _about_median(shapes)


def qrs_near(recording: Recording, sample: int, rows: Sequence[int]) -> int:
    """The sample of the greatest deflection near a click; the click's own where all is level."""
    reach = round(CLICK_REACH_S * recording.fs)
    level = _about_median(recording.read(sample - 4 * reach, sample + 4 * reach + 1, rows))
    power = (level**2).sum(axis=0)[3 * reach : 5 * reach + 1]
    return sample - reach + int(power.argmax()) if power.any() else sample
