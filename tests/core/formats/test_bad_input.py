"""Reading any file ends in a result or in our own error, in bounded time and memory."""

import re
import time
import tracemalloc

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from overread import read
from overread.ecg.errors import FormatError, OverreadError
from overread.formats import limits
from overread.formats.table_reader import read_table
from overread.study.protocol import read_protocol
from support import ecg_files as build
from support.cli import run
from support.ecg_files import saved

NAMES = (
    *("ishne.ecg", "edf.edf", "scp.scp", "dicom.dcm", "w.hea", "signal.csv"),
    *("muse.xml", "mortara.xml", "philips.xml", "aecg.xml"),
)
TEXTS = {
    "table.csv": ('Title\nfile;dose time\n"a b.ecg";10.03.2025 08:00\n', read_table),
    "protocol.toml": ('[extraction]\ntime_points = ["1h"]\nreplicates = 3\n', read_protocol),
}
MOST_CPU_S, MOST_BYTES = 5, 1 << 30
_NASTY_BYTES = [b"\0", b"\xff", b"\xff\x7f", b"\0\x80", b"\xff\xff\xff\x7f", b"\xff" * 4, b"\0" * 4]
_NASTY_NUMBERS = [b"0", b"-1", b"", b"1e308", b"1e-308", b"nan", b"99999", b"9" * 12, b"9" * 400]
_PLACE = st.integers(0, 700) | st.integers(0, 1 << 16)
MUTATIONS = st.lists(
    st.tuples(st.just("bytes"), _PLACE, st.sampled_from(_NASTY_BYTES) | st.binary(max_size=4))
    | st.tuples(st.just("number"), st.integers(0, 60), st.sampled_from(_NASTY_NUMBERS))
    | st.tuples(st.sampled_from(["cut", "drop"]), _PLACE, st.just(b"")),
    min_size=1,
    max_size=3,
)


def mutated(data, mutations):
    for kind, place, new in mutations:
        at = place % (len(data) + 1)
        numbers = list(re.finditer(rb"(?<![\w+/])\d+(\.\d+)?(?![\w+])", data))
        if kind == "number" and numbers:
            found = numbers[place % len(numbers)]
            data = data[: found.start()] + new.ljust(len(found[0])) + data[found.end() :]
        elif kind == "bytes":
            data = data[:at] + new + data[at + len(new) :]
        else:
            data = data[:at] + (data[at + 7 :] if kind == "drop" else b"")
    return data


def read_both_ends(path):
    recording = read(path)
    for first in (0, recording.n_samples - 100):
        assert recording.read(first, first + 100).shape == (len(recording.leads), 100)


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    files = {name: (path, read_both_ends) for name, path in build.one_of_each(folder).items()}
    files |= {name: (saved(folder / name, text), use) for name, (text, use) in TEXTS.items()}
    for path, use in files.values():
        use(path)
    tracemalloc.start()
    yield files
    tracemalloc.stop()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*NAMES, *TEXTS])
@settings(derandomize=True, max_examples=50, deadline=None, suppress_health_check=HealthCheck)
@given(mutations=MUTATIONS)
def test_mutated_files(seeds, name, mutations):
    seed, use = seeds[name]
    path = saved(seed.with_stem("mutated"), mutated(seed.read_bytes(), mutations))
    tracemalloc.reset_peak()
    began = time.process_time()
    try:
        use(path)
    except OverreadError as error:
        assert str(seed.parent) in str(error)
    assert time.process_time() - began < MOST_CPU_S
    assert tracemalloc.get_traced_memory()[1] < MOST_BYTES


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.ecg", b"", "is empty"),
        ("a.ecg", b"ISHNE1.0 and no more", "ends inside its ISHNE header"),
        ("a.ecg", b"%PDF-1.7", "is a PDF"),
        ("a.ann", build.ishne(build.counts()), "is not an ECG file"),
        ("a.xml", build.aecg(build.counts())[:900], "is cut short or damaged"),
        ("a.xml", "<html><body>Not found</body></html>", "is not an ECG file"),
        ("a.scp", build.scp({6: build.scp_signal(build.counts())})[:900], "cut short in section 6"),
        ("a.hea", "a 1 500 10\na.dat 16\n", "needs a.dat"),
        ("a.hea", "a 1 1e9 10\na.dat 16\n", "sample rate of 1e+09 Hz"),
        ("a.hea", "a 9999 500 10\na.dat 16\n", "claims 9999 signals"),
        ("a.xml", build.philips(build.counts()).replace('"2000"', '"8e9"'), "claims over"),
        ("a.xml", f"<RestingECG>{'<a>' * 101}{'</a>' * 101}</RestingECG>", "deeper than 100"),
        ("a.xml", '<!DOCTYPE a [<!ENTITY e SYSTEM "x">]><RestingECG>&e;</RestingECG>', "entities"),
    ],
    ids=range(13),
)
def test_the_message_is_one_line_with_the_file_and_the_cause(tmp_path, name, content, cause):
    code, _, said = run("info", saved(tmp_path / name, content))
    assert (code, said.count("\n")) == (1, 1)
    assert name in said
    assert cause in said


def test_a_file_over_the_size_limit_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_WHOLE_FILE_BYTES", 1000)
    with pytest.raises(FormatError, match="is larger than"):
        read(saved(tmp_path / "a.xml", build.aecg(build.counts())))
