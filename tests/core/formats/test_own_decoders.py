"""Our WFDB annotations, rarer WFDB formats and LZW agree with independent libraries."""

import numpy as np
import pytest
import wfdb
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sierraecg.lzw import LzwDecoder
from wfdb.io.annotation import ann_labels

from overread import read
from overread.ecg.errors import FormatError
from overread.formats.carts.lzw import expanded
from overread.formats.rhythm_marks import Mark
from overread.formats.wfdb_header import frame_rate
from overread.formats.wfdb_marks import OPENING_MARKS, packed_marks, stated_rate, unpacked_marks
from support.data import shared
from support.ecg_files import saved
from support.rare_codings import lzw_packed, wfdb_flac

# The library leaves out a comment at sample 0, and blank marks.
SYMBOLS = [each.symbol for each in ann_labels if each.symbol not in ' "']
STEPS = st.sampled_from([0, 1, 1023, 1024, 1 << 16, 1 << 31, 1 << 33]) | st.integers(0, 5000)
NOTES = st.text(st.characters(min_codepoint=32, max_codepoint=126), max_size=9)
FIELDS = st.tuples(STEPS, st.sampled_from(SYMBOLS), st.integers(-128, 127), NOTES)
few = settings(max_examples=25, deadline=None)


def library_marks(path):
    found = wfdb.rdann(str(path.with_suffix("")), path.suffix[1:])
    return list(map(Mark, found.sample, found.symbol, found.subtype, found.aux_note))


@few
@given(st.lists(FIELDS, min_size=1, max_size=8), st.sampled_from([128.0, 1000.0, 257.25]))
def test_marks_are_written_and_read_as_the_library_does(tmp_path_factory, fields, fs):
    folder = tmp_path_factory.mktemp("marks")
    steps, symbols, subtypes, notes = map(list, zip(*fields, strict=True))
    samples = np.cumsum(steps)
    marks = list(map(Mark, samples.tolist(), symbols, subtypes, notes))
    given = {"aux_note": notes, "fs": fs, "write_dir": str(folder)}
    wfdb.wrann("a", "atr", samples, symbols, np.array(subtypes), **given)
    assert packed_marks(marks, fs) == (folder / "a.atr").read_bytes()
    assert library_marks(folder / "a.atr") == marks

    others = np.arange(len(marks))
    wfdb.wrann("b", "atr", samples, symbols, np.array(subtypes), others, others, **given)
    found = unpacked_marks((folder / "b.atr").read_bytes())
    assert (stated_rate(found), found[OPENING_MARKS:]) == (fs, marks)


@pytest.mark.parametrize("name", ["mitdb/207.atr", "formats/wfdb/nsr001.ecg"])
def test_public_marks_are_those_that_the_library_reads(name):
    found = unpacked_marks(shared(name).read_bytes())
    opening = OPENING_MARKS if stated_rate(found) else 0
    assert found[opening:] == library_marks(shared(name))


@pytest.mark.parametrize("words", [[61 << 10], [1025, 59 << 10, 7], [1025, 63 << 10 | 3, 65]])
def test_marks_that_are_cut_short_are_refused(words):
    with pytest.raises(ValueError, match=r"cut|no mark"):
        unpacked_marks(np.array([*words, 0], "<u2").tobytes())


@pytest.mark.parametrize(
    ("line", "fs"), [("r 0 128 9", 128), ("r/2 1 62.5/1000(3)", 62.5), ("r 2", 250)]
)
def test_a_header_without_signals_still_gives_its_rate(tmp_path, line, fs):
    assert frame_rate(saved(tmp_path / "r.hea", f"# note\n\n{line}\n")) == fs


@few
@given(st.binary(max_size=30), st.integers(0, 3000), st.sampled_from([2, 16, 256]))
def test_lzw_gives_what_was_packed_and_what_sierraecg_gives(start, length, kinds):
    plain = start + np.random.default_rng(length).integers(0, kinds, length, "u1").tobytes()
    packed = lzw_packed(plain, 10)
    assert expanded(packed, 10, len(plain)) == plain
    assert bytes(iter(LzwDecoder(packed, bits=10).read, -1)) == plain


def test_lzw_refuses_an_unknown_code_and_too_much():
    for packed in (b"\x40\x00", b"\x00\x12\x00", lzw_packed(bytes(101), 10)):
        with pytest.raises(ValueError, match="LZW"):
            expanded(packed, 10, 100)


def assert_reads_as_the_library(header, first, stop):
    theirs = wfdb.rdrecord(str(header.with_suffix("")), smooth_frames=False).e_p_signal
    assert_array_equal(read(header).read(first, stop), np.array(theirs)[:, first:stop])


@settings(few, max_examples=60)
@given(st.sampled_from([8, 212, 310, 311]), st.integers(1, 3), st.integers(1, 3), st.data())
def test_any_bytes_are_the_librarys_samples(tmp_path_factory, coding, leads, per_frame, data):
    folder, frames = tmp_path_factory.mktemp("bytes"), data.draw(st.integers(1, 12))
    values, offset = leads * per_frame * frames, data.draw(st.integers(0, 5))
    threes, rest = divmod(values, 3)
    sizes = {8: values, 212: (3 * values + 1) // 2, 310: 4 * threes + 2 * rest}
    size = offset + sizes.get(coding, 4 * threes + (0, 2, 3)[rest])
    content = np.frombuffer(data.draw(st.binary(min_size=size, max_size=size)), "u1").copy()
    if coding == 311:
        content[offset + 3 :: 4] &= 0x3F  # The format leaves two bits unused; the library does not.
    saved(folder / "r.dat", content.tobytes())
    stored = f"r.dat {coding}x{per_frame}+{offset} 2(3)/uV 10 0"
    lines = "".join(f"{stored} {7 * n - 5} 0 0 V{n + 1}\n" for n in range(leads))
    header = saved(folder / "r.hea", f"r {leads} 250 {frames}\n{lines}")
    first = data.draw(st.integers(0, per_frame * frames - 1))
    stop = data.draw(st.integers(first + 1, per_frame * frames))
    assert_reads_as_the_library(header, first, stop)


@pytest.mark.parametrize(("bits", "coding"), [(8, 508), (8, 516), (16, 516), (24, 524)])
def test_flac_with_an_offset_and_several_samples_a_frame(tmp_path, bits, coding):
    signal = np.random.default_rng(0).integers(-(1 << bits - 1), 1 << bits - 1, (2, 305))
    signal[1, 50] = -(1 << bits - 1)
    saved(tmp_path / "r.dat", wfdb_flac(signal, bits))
    lines = "".join(f"r.dat {coding}x3+5 2/uV {bits} 0 0 0 0 {lead}\n" for lead in ("V1", "V2"))
    assert_reads_as_the_library(saved(tmp_path / "r.hea", f"r 2 250 100\n{lines}"), 31, 299)


@pytest.mark.parametrize(
    ("leads", "bits", "kept", "cause"),
    [(1, 16, None, "other channels"), (2, 24, None, "or bits"), (2, 16, 900, "damaged or cut")],
)
def test_flac_that_is_not_what_its_header_says_is_refused(tmp_path, leads, bits, kept, cause):
    signal = np.random.default_rng(0).integers(-999, 999, (leads, 5000))
    saved(tmp_path / "r.dat", wfdb_flac(signal, bits)[:kept])
    lines = "".join(f"r.dat 516 200 16 0 0 0 0 {lead}\n" for lead in ("V1", "V2"))
    with pytest.raises(FormatError, match=cause):
        read(saved(tmp_path / "r.hea", f"r 2 500 5000\n{lines}")).read()
