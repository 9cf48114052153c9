"""Reading beside the libraries, and importing many resting ECGs. Give the count; 50,000 if not."""

import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pydicom
import sierraecg
import wfdb

import overread
from overread.study.intake import edit_cells, gaps, import_rows, rows_from
from overread.study.recordings import manifest_table
from overread.study.study import Study
from support.data import DATA
from support.timing import median_ms

PEERS = {
    "ptbxl/00001_hr.hea": ("wfdb", lambda name: wfdb.rdrecord(name.removesuffix(".hea"))),
    "formats/philips/v104_demo.xml": ("sierraecg", sierraecg.read_file),
    "formats/dicom/test_ecg.dcm": ("pydicom", lambda name: pydicom.dcmread(name).waveform_array(0)),
}


def reading() -> None:
    for name, (library, peer) in PEERS.items():
        path = str(DATA / name)
        ours = median_ms(lambda path=path: overread.read(path).read())
        print(f"{name}: {ours:.1f} ms; {library} {median_ms(partial(peer, path)):.1f} ms")


def timed(what: str, work) -> None:
    began, cpu = time.perf_counter(), time.process_time()
    work()
    print(f"{what}: {time.perf_counter() - began:.2f} s, CPU {time.process_time() - cpu:.2f} s")


def importing(count: int, folder: Path) -> None:
    samples = sorted((DATA / "ptbxl").glob("*.dat"))
    for file in samples:
        os.symlink(file, folder / file.name)
    headers = [file.with_suffix(".hea").read_bytes() for file in samples]
    lines = ["file,subject,treatment,time_h"]
    for number in range(count):
        (folder / f"e{number}.hea").write_bytes(headers[number % len(headers)])
        lines.append(f"e{number}.hea,S{number // 10},Drug,{number % 10}")
    (manifest := folder / "manifest.csv").write_text("\n".join(lines))
    with Study(folder / "study.h5", create=True) as study:
        for what in (f"Importing {count:,} ECGs", "Importing them again"):
            timed(what, lambda: import_rows(study, rows_from([manifest])))
        assert len(manifest_table(study)) == count
        timed("Listing what is missing", lambda: gaps(study))
        timed(
            "An edit", lambda: (edit_cells(study, [("R0001", "site", "A")]), manifest_table(study))
        )


if __name__ == "__main__":
    reading()
    with tempfile.TemporaryDirectory() as scratch:
        importing(int(sys.argv[1]) if sys.argv[1:] else 50_000, Path(scratch))
