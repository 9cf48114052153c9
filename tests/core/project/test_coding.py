"""Whatever is coded comes back bit for bit, also by the manual's recipe; and ECGs take little."""

import re
import shutil
import tracemalloc
import zlib
from functools import cache

import h5py
import numpy as np
import pytest

from overread.ecg.recording import Recording, with_standard_leads
from overread.formats.reader import read
from overread.project.coding import decode, encode
from overread.project.file import Project
from support.data import ROOT, headers

EIGHT = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")


def twelve(eight):
    return with_standard_leads(Recording.from_array(eight, 500, EIGHT)).read()


@cache
def cases():
    """Each with the most bits that a sample may take."""
    rng = np.random.default_rng(1)
    counts = rng.integers(-3, 4, (8, 2000)).cumsum(axis=1)
    stored = np.rint(twelve(counts))
    gaps = twelve(counts * 4.88)
    gaps[:, 500:900], gaps[7] = np.nan, np.nan
    odd = (counts * 2.5).astype(np.float32)
    odd[0, :4] = -0.0, np.inf, -np.inf, -np.nan
    return {
        "derived limb leads": (twelve(counts * 4.88), 2.3),
        "a float32 gain": (twelve(counts.astype(np.int16) * np.float32(1000 / 204.918)), 2.3),
        "stored limb leads": (stored * 1.25, 2.8),
        "a gain for each lead": (counts * rng.uniform(0.5, 5, (8, 1)), 3.4),
        "an origin between counts": (counts * 0.3051 + 0.152, 4),
        "counts rounded to microvolts": (np.rint(counts * 3.75), 4),
        "gaps": (gaps, 2.3),
        "signed zero and infinity": (odd, 3.5),
        "flat": (np.full((12, 2000), 7.3), 0.2),
        "absent": (np.full((12, 2000), np.nan), 0.2),
        "filtered": (twelve(counts + rng.normal(size=counts.shape)), 18),
        "any bits": (rng.integers(0, 2**32, (6, 300), np.uint32).view(np.float32), 34),
        "huge counts": (counts * 1e36, 34),
        "tiny counts": (counts * 1e-44, 34),
        "many rows": (rng.normal(size=(200, 50)), 34),
        "one value": (np.ones((1, 1)), None),
        "no columns": (np.zeros((3, 0)), None),
        "no rows": (np.zeros((0, 9)), None),
    }


def assert_same_bits(found, signal):
    wanted = np.asarray(signal, np.float32)
    assert found.dtype == np.float32
    np.testing.assert_array_equal(found.view(np.uint32), wanted.view(np.uint32), strict=True)


@pytest.mark.parametrize("name", cases())
def test_a_signal_comes_back_bit_for_bit_from_few_bytes(name):
    signal, most_bits = cases()[name]
    coded = encode(signal)
    assert_same_bits(decode(coded.data, *signal.shape), signal)
    assert most_bits is None or 8 * len(coded.data) / signal.size < most_bits


@pytest.mark.parametrize(
    ("folder", "most_kb"), [("chapman", 22), ("ptbxl", 30), ("ptbdb", 75), ("incart", 30)]
)
def test_real_strips_take_less_than_half_of_two_bytes_a_sample(folder, most_kb):
    strips = [read(path).strip(0, 10).read() for path in headers(folder)[:6]]
    coded = [encode(strip) for strip in strips]
    for strip, each in zip(strips, coded, strict=True):
        assert_same_bits(decode(each.data, *strip.shape), strip)
    assert np.mean([len(each.data) for each in coded]) < 1000 * most_kb


def test_bytes_that_were_once_written_keep_their_meaning():
    layout = np.array([(1, 2.5, 0), (1, 2.5, 1), (2, 2.5, 0), (3, 0, 0)], "u1,<f8,<f8")
    differences = bytes([4, 1, 8, 2, 0, 2])
    signal = decode(zlib.compress(bytes([1, 1, 0]) + layout.tobytes() + differences), 4, 2)
    assert signal.tolist() == [[5, 2.5], [11, 13.5], [5, 12.5], [-8, -8]]


def test_damaged_bytes_give_a_value_error_or_an_array_of_the_shape_asked():
    signal, rng = cases()["gaps"][0][:, 400:600], np.random.default_rng(2)
    data = encode(signal).data
    for cut in (b"", data[:-1], data + b"0", zlib.compress(b"")):
        with pytest.raises(ValueError, match="the bytes"):
            decode(cut, *signal.shape)
    refused = 0
    for at in range(3 + 17 * len(signal)):
        raw = bytearray(zlib.decompress(data))
        raw[at] ^= rng.choice([1, 2, 3, 128])
        try:
            assert decode(zlib.compress(raw), *signal.shape).shape == signal.shape
        except ValueError:
            refused += 1
    assert refused >= 6


@pytest.mark.parametrize("shape", [(1, 10), (1, 10**12), (10**12, 1), (-1, 10), (2**62, 2**62)])
def test_a_false_shape_claims_no_memory(shape):
    bomb = zlib.compress(bytes([1, 1, 0]) + bytes(20_000_000 if shape == (1, 10) else 100), 1)
    tracemalloc.start()
    with pytest.raises(ValueError):
        decode(bomb, *shape)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000


def test_the_manuals_recipe_reads_signals_of_both_kinds(tmp_path, monkeypatch):
    path = tmp_path / "trial.h5"
    shutil.copy(ROOT / "tests/releases/1.0.0/project.h5", path)
    project = Project(path)
    signals = {key: project.signal(key) for key in project.signal_keys()}
    with project.transaction() as transaction:
        for key, (signal, _) in cases().items():
            transaction.put_signal(key, signal)
            signals[key] = signal
    project.close()
    manual, names = (ROOT / "docs/project-file.md").read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        exec(block, names)
    assert_same_bits(names["strip_uv"], signals[f"{names['ecg_id']}/strip"])
    with h5py.File(path) as file:
        for key, signal in signals.items():
            assert_same_bits(names["read_signal"](file, key), signal)
