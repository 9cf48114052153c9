"""Any number of distinct resting ECGs, as WFDB files with a manifest, made from the public ones.

Each subject is one real ECG of 10 s and 12 leads. Each of their files has it with another gain
and with other recorded noise, at the rate and resolution of the original.
"""

from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from overread.ecg.leads import STANDARD, independent
from overread.ecg.recording import Recording, with_standard_leads
from overread.formats.reader import read
from overread.project.grids import grid_of
from support.data import headers, shared

DATABASES = ("chapman", "rdb", "ludb", "ptbxl", "ptbdb", "challenge2011", "challenge2011-more")
NOISE_UV = {"bw": 40.0, "ma": 6.0, "em": 8.0}
"""The usual RMS of the wander, muscle noise and electrode motion that are added."""
TIMES_H = (-1, -1, 2, 2, 4, 4)
SUBJECTS_A_SITE = 100
EIGHT = independent(STANDARD)


def public_ecgs() -> list[Path]:
    """In an order that is random, and always the same."""
    paths = []
    for name in DATABASES:
        with suppress(pytest.skip.Exception):
            paths += headers(name)
    whole = [p for p in paths if (ecg := read(p)).leads == STANDARD and ecg.duration_s == 10]
    return [whole[at] for at in np.random.default_rng(0).permutation(len(whole))]


class Noise:
    """Of the MIT-BIH Noise Stress Test Database."""

    def __init__(self) -> None:
        self._records = {name: read(shared("noise") / f"{name}.hea") for name in NOISE_UV}
        self._by_rate = {}

    def _at_rate(self, name: str, fs: float) -> np.ndarray:
        """Its channels end to end, with an RMS of 1."""
        if (name, fs) not in self._by_rate:
            record = self._records[name]
            samples = np.nan_to_num(record.read()).ravel()
            places = np.arange(0, len(samples) - 1, record.fs / fs)
            samples = np.interp(places, np.arange(len(samples)), samples).astype(np.float32)
            self._by_rate[name, fs] = (samples - samples.mean()) / samples.std()
        return self._by_rate[name, fs]

    def drawn(self, ecg: Recording, rng: np.random.Generator) -> np.ndarray:
        """For 12 leads. That of the limb leads follows from that of I and II."""
        noise_uv = np.zeros((len(EIGHT), ecg.n_samples), np.float32)
        for name, usual_uv in NOISE_UV.items():
            samples, size_uv = self._at_rate(name, ecg.fs), usual_uv * rng.lognormal(0, 0.5)
            for lead in noise_uv:
                first = rng.integers(len(samples) - len(lead))
                lead += size_uv * samples[first : first + len(lead)]
        leads = [STANDARD[row] for row in EIGHT]
        return with_standard_leads(Recording.from_array(noise_uv, ecg.fs, leads)).read()


def write_wfdb(header: Path, signal_uv: np.ndarray, leads, fs: float, step_uv: float) -> None:
    counts = np.nan_to_num(np.rint(signal_uv / step_uv).clip(-32767, 32767), nan=-32768)
    counts = counts.astype("<i2")
    counts.T.tofile(header.with_suffix(".dat"))
    lines = [f"{header.stem} {len(leads)} {fs:g} {counts.shape[1]}"]
    for lead, own, total in zip(leads, counts, counts.sum(axis=1, dtype=np.int16), strict=True):
        gain = f"{1000 / step_uv:.6g}(0)/mV"
        lines.append(f"{header.stem}.dat 16 {gain} 16 0 {own[0]} {total} 0 {lead}")
    header.write_text("\n".join(lines) + "\n")


def make_warehouse(folder: Path, count: int) -> Path:
    """Gives the manifest. A smaller warehouse is the beginning of a larger one."""
    originals, noise, rng = public_ecgs(), Noise(), np.random.default_rng(1)
    lines = ["file,subject,site,treatment,time_h"]
    for subject, first in enumerate(range(0, count, len(TIMES_H))):
        original = originals[subject % len(originals)]
        ecg, site = read(original), f"Site {subject // SUBJECTS_A_SITE + 1}"
        signal_uv, stored = ecg.read(), int(original.read_text().split()[1])
        rows = EIGHT if stored == len(EIGHT) else range(len(STANDARD))
        grid = grid_of(signal_uv[EIGHT])
        # A flat ECG has no resolution to keep.
        step_uv = min(grid.step, 5.0) if grid else 1.0
        (folder / site).mkdir(parents=True, exist_ok=True)
        for number, time_h in zip(range(first, count), TIMES_H, strict=False):
            varied_uv = rng.uniform(0.85, 1.15) * signal_uv + noise.drawn(ecg, rng)
            file, leads = f"{site}/{number:06}.hea", [STANDARD[row] for row in rows]
            write_wfdb(folder / file, varied_uv[rows], leads, ecg.fs, step_uv)
            lines.append(f"{file},S{subject:05},{site},{('Placebo', 'Drug')[subject % 2]},{time_h}")
    (folder / "manifest.csv").write_text("\n".join(lines) + "\n")
    return folder / "manifest.csv"
