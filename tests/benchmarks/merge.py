"""Merge a signed packet of 5,000 reads, then a second reader's of the same ECGs.

python -m benchmarks.merge [READS]

The packets are full size, and each read is made as Review makes it: one in three is a correction.
The study's ECGs are copies of 24 real ones, and share their samples.
"""

import json
import os
import shutil
import sys
import time
from pathlib import Path

import h5py

from benchmarks.large_study import copied_study
from overread.study import Study, team
from overread.study.ecgs import stored_rows
from overread.study.reading import Reading
from overread.study.signing import READER, set_person
from support.keys import signer
from support.team import ONE, TWO, hand_out, read_later
from support.timing import CACHE, command_cost

RUNS = 3


def study_and_packets(count: int) -> tuple[Path, list[Path]]:
    folder = CACHE / f"merge-{count}"
    if not (folder / "done").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        copied_study(folder, count)
        for reader, later_ms in ((ONE, 4), (TWO, 24)):
            with Study(folder / "study.h5") as study:
                set_person(study, reader, [READER], signer(reader).key)
                began = time.perf_counter()
                (path,) = hand_out(study, reader, ecg_ids=team.chosen_ecgs(study)[:count])
                print(f"Assigning: {time.perf_counter() - began:.1f} s")
            with Study(path) as packet:
                for number, code in enumerate(stored_rows(packet).index):
                    reading = Reading(packet, code)
                    corrects = number % 3 == 0 and reading.ecg.automatic.t_end_ms is not None
                    read_later(reading, later_ms * corrects)
                team.sign_work(packet, signer(reader))
        (folder / "done").touch()
    return folder / "study.h5", sorted((folder / "packets").glob("*.h5"))


def peer_s(packet: Path) -> float:
    began = time.perf_counter()
    with h5py.File(packet) as file:
        for line in file["audit/entry"][()]:
            json.loads(line)
        for first in range(0, len(file["coded_signals"]), 1 << 22):
            file["coded_signals"][first : first + (1 << 22)]
    return time.perf_counter() - began


def main() -> None:
    made, packets = study_and_packets(int(sys.argv[1]) if len(sys.argv) > 1 else 5000)
    project, costs = made.with_name("copy.h5"), []
    for _ in range(RUNS):
        with Path(shutil.copy(made, project)).open("r+b") as file:
            os.fsync(file.fileno())  # Or the commit would wait for the whole copy.
        costs.append([command_cost("merge", project, each) for each in (*packets, packets[0])])
    project.unlink()
    titles = ("The first reader", "The second reader, with the disputes found", "The first again")
    for title, own in zip(titles, zip(*costs, strict=True), strict=True):
        times = ", ".join(f"{each.wall_s:.1f}" for each in own)
        print(f"{title}: {times} s; {max(each.peak_mb for each in own):.0f} MB")
    size_mb = packets[0].stat().st_size / 1e6
    print(f"h5py and json, only reading the packet of {size_mb:.0f} MB: {peer_s(packets[0]):.1f} s")


if __name__ == "__main__":
    main()
