"""Episodes of AF and of VF against a database's marks, second by second."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from overread.ecg.arrays import Floats, Ints, Mask
from overread.ecg.beats import AF, VF, Episode
from overread.holter import spans
from overread.validation.beats import Accuracy, percent
from overread.validation.marks import Marks, within

SINUS, FIBRILLATION, FLUTTER, UNSCORED = 0, 1, 2, -1
"""Sinus stands for every rhythm that is neither AF nor flutter."""
_RHYTHM_OF_NOTE = {"(AFI": FIBRILLATION, "(AFL": FLUTTER, "(VFL": UNSCORED}


def marked_rhythm(marks: Marks, time_s: Floats) -> Ints:
    """At each of these times."""
    rhythm = np.full(len(time_s), SINUS)
    for start_s, note in marks.rhythms():
        rhythm[time_s >= start_s] = _RHYTHM_OF_NOTE.get(note[:4], SINUS)
    return rhythm


def seconds_of(duration_s: float) -> Floats:
    """The middle of each whole second."""
    return np.arange(int(duration_s)) + 0.5


def covered(episodes: Sequence[Episode], kind: str, time_s: Floats) -> Mask:
    """Which times lie in an episode of this kind."""
    return spans.inside(spans.of_kind(episodes, kind), time_s)


def _overlap(marked: Mask, found: Mask) -> Counter[str]:
    return Counter(
        records=1,
        seconds=len(marked),
        marked_s=int(marked.sum()),
        found_s=int(found.sum()),
        both_s=int((marked & found).sum()),
    )


def af_agreement(marks: Marks, duration_s: float, episodes: Sequence[Episode]) -> Counter[str]:
    """Seconds of AF that are marked, that are found, and both. Flutter is not scored."""
    seconds = seconds_of(duration_s)
    rhythm = marked_rhythm(marks, seconds)
    return _overlap(rhythm == FIBRILLATION, covered(episodes, AF, seconds) & (rhythm != FLUTTER))


def vf_agreement(marked_s: Floats, duration_s: float, episodes: Sequence[Episode]) -> Counter[str]:
    """The same of VF, with counts of episodes. A false one is in a record that has no VF."""
    seconds = seconds_of(duration_s)
    marked, found = within(seconds, marked_s), covered(episodes, VF, seconds)
    counts = _overlap(marked, found)
    counts["episodes"] = len(marked_s)
    counts["caught"] = sum(bool(found[within(seconds, span[None])].any()) for span in marked_s)
    counts["false"] = 0 if marked.any() else sum(each.kind == VF for each in episodes)
    return counts


def by_duration(counts: Counter[str]) -> Accuracy:
    """From the sum of some records' agreement."""
    both_s = counts["both_s"]
    return Accuracy(percent(both_s, counts["marked_s"]), percent(both_s, counts["found_s"]))


def vf_in_words(counts: Counter[str]) -> str:
    """One line, from the sum of some records' `vf_agreement`."""
    line = f"{counts['records']} records, {counts['seconds'] / 3600:.1f} h: "
    line += f"{counts['false']} false episodes"
    if counts["episodes"]:
        line += f"; {counts['caught']} of {counts['episodes']} episodes"
        line += "; Se {:.1f}, +P {:.1f} by duration".format(*by_duration(counts))
    return line
