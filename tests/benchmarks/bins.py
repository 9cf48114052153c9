"""Bin and measure 4 h of 12 leads at 1000 Hz, beside `overread beats` on all 24 h."""

import tempfile
from pathlib import Path

from support.timing import command_cost, long_holter


def main():
    holter = long_holter(12)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "manifest.csv").write_text(f"file\n{holter}\n")
        command_cost("run", folder / "manifest.csv", "--project", folder / "p.h5")
        period = ("--from", "2h", "--to", "6h", "--csv", folder / "bins.csv")
        for title, cost in (
            ("beats, 24 h", command_cost("beats", holter, "--out", folder)),
            ("bins, 4 h", command_cost("bins", folder / "p.h5", *period)),
        ):
            print(f"{title}: {cost.wall_s:.1f} s ({cost.cpu_s:.1f} s CPU), {cost.peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
