"""Search all of 24 h of 3 leads for APCs, beside `overread beats` on the same file."""

import tempfile
import time

from overread.atrial.apcs import find_apcs
from overread.atrial.settings import WHOLE, AtrialSettings
from overread.formats.reader import read
from overread.labelling import label_beats
from support.timing import command_cost, long_holter


def main():
    holter = long_holter(3)
    with tempfile.TemporaryDirectory() as folder:
        for words in (["beats"], ["atrial"], ["atrial", "--whole"]):
            cost = command_cost(*words, holter, "--out", folder)
            print(f"{' '.join(words)}: {cost.wall_s:.1f} s, {cost.peak_mb:.0f} MB")
    recording = read(holter)
    beats, began = label_beats(recording, AtrialSettings()), time.perf_counter()
    found = find_apcs(recording, beats, AtrialSettings(search=WHOLE))
    spent_s = time.perf_counter() - began
    print(f"the search alone: {spent_s:.1f} s for {found.searched_s / 3600:.1f} h")


if __name__ == "__main__":
    main()
