"""How well episodes of VF agree with a record's marks."""

from collections import Counter

import numpy as np

from overread.ecg.beats import VF, Beats
from training.beats.corpus import Record, within


def agreement(record: Record, beats: Beats) -> Counter[str]:
    """Counts of episodes and of seconds. A false episode is one in a record that has no VF."""
    seconds = np.arange(int(record.recording.duration_s)) + 0.5
    marked, found = within(seconds, record.flutter_s), beats.overlaps(seconds, seconds, (VF,))
    ours = sum(each.kind == VF for each in beats.episodes)
    return Counter(
        records=1,
        seconds=len(seconds),
        episodes=len(record.flutter_s),
        caught=sum(bool(found[within(seconds, span[None])].any()) for span in record.flutter_s),
        marked_s=int(marked.sum()),
        found_s=int(found.sum()),
        both_s=int((marked & found).sum()),
        false=0 if marked.any() else ours,
    )


def figures(counts: Counter[str]) -> str:
    """One line, from the sum of some records' `agreement`."""
    line = f"{counts['records']} records, {counts['seconds'] / 3600:.1f} h: "
    line += f"{counts['false']} false episodes"
    if counts["episodes"]:
        line += f"; {counts['caught']} of {counts['episodes']} episodes"
        line += f"; Se {100 * counts['both_s'] / counts['marked_s']:.1f}"
        line += f", +P {100 * counts['both_s'] / max(counts['found_s'], 1):.1f} by duration"
    return line
