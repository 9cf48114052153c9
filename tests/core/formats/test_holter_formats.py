"""ISHNE, WFDB and EDF: the formats whose samples stay on disk."""

import json
import pickle
from datetime import datetime

import edfio
import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose

from overread import read
from overread.ecg.errors import FormatError, SettingsError
from overread.ecg.leads import STANDARD, ecg_channels, standard_name
from overread.ecg.times import seconds_into
from overread.formats.frames import Frames
from overread.formats.reader import files_of_record
from overread.formats.writer import write
from support.cli import run
from support.ecg_files import counts, edf, ishne, one_of_each, saved

SIGNAL = counts()
START = datetime(2025, 3, 10, 7, 30)
UNITY = (-1000, 1000)


@pytest.mark.parametrize("size", [1000, 2000, 4000, 17])
def test_ishne_takes_its_length_from_the_file(tmp_path, size):
    recording = read(saved(tmp_path / "a.bin", ishne(SIGNAL, size=size)))
    assert (recording.n_samples, recording.start, recording.warnings) == (1000, START, ())
    assert recording.leads == STANDARD[:6]
    assert_allclose(recording.read()[:3], np.r_[SIGNAL, np.diff(SIGNAL, axis=0)] * 2.5)


def test_ishne_warns_of_a_wrong_checksum_and_keeps_lead_faults_as_gaps(tmp_path):
    signal = SIGNAL.copy()
    signal[0, 5], signal[1, 6] = -32768, 32767
    recording = read(saved(tmp_path / "a.ecg", ishne(signal, crc=1)))
    assert "checksum" in recording.warnings[0]
    assert np.isnan(recording.read()[:, 5]).tolist() == [True, False, True, True, True, True]
    assert recording.read()[1, 6] == 32767 * 2.5


def test_an_annotation_file_opens_the_recording_beside_it(tmp_path):
    path = saved(tmp_path / "a.ecg", ishne(SIGNAL))
    assert read(saved(tmp_path / "a.ann", b"ANN  1.0")).files == (path,)


def test_an_id_beside_a_name_is_not_taken_for_a_subject(tmp_path):
    assert read(saved(tmp_path / "a.ecg", ishne(SIGNAL))).identifiers == {"subject": "007"}
    assert read(saved(tmp_path / "b.ecg", ishne(SIGNAL, name=b"Doe"))).identifiers == {}


@pytest.mark.parametrize("codes", [(6, 7), (5, 7)])
def test_any_two_limb_leads_give_the_rest(tmp_path, codes):
    i, ii, iii, avr, avl, avf = read(saved(tmp_path / "a.ecg", ishne(SIGNAL, codes))).read()
    assert_allclose(iii, SIGNAL[1] * 2.5)
    assert_allclose([ii, avr, avl, avf], [i + iii, -(i + ii) / 2, (i - iii) / 2, (ii + iii) / 2])


@pytest.mark.parametrize(("name", "cut"), [("ishne.ecg", 403), ("w.hea", 403), ("edf.edf", 250)])
def test_a_recording_that_was_cut_short_opens_as_far_as_it_goes(tmp_path, monkeypatch, name, cut):
    path = one_of_each(tmp_path)[name]
    resting = read(path)
    # As a Holter, whose samples stay on disk.
    monkeypatch.setattr("overread.formats.reader.LONGEST_RESTING_S", 0)
    recording = read(path)
    whole, samples = pickle.loads(pickle.dumps(recording)).read(), recording.files[-1]
    samples.write_bytes(samples.read_bytes()[:-cut])
    short = read(path)
    assert short.n_samples in (99, 100)
    assert "cut short" in short.warnings[0]
    assert_allclose(short.read(), whole[:, : short.n_samples])
    with pytest.raises(FormatError, match="while in use"):
        recording.read()
    samples.unlink()
    with pytest.raises(FormatError, match="while in use"):
        short.read()
    assert_allclose(resting.read(), whole)


@pytest.mark.parametrize("fmt", ["16", "24", "32", "80", "212", "516"])
def test_wfdb_agrees_with_the_library_over_any_span(tmp_path, fmt):
    digital = counts(3, 301) // 20
    digital[1, 7] = -(1 << {"80": 8, "212": 12, "516": 16}.get(fmt, int(fmt)) - 1)
    scales = {"adc_gain": [200.0, 2.0, 10.0], "baseline": [5, -3, 0], "write_dir": str(tmp_path)}
    units, names = ["mV", "uV", "mmHg"], ["MLII", "v5", "ABP"]
    wfdb.wrsamp("r", 360, units, names, d_signal=digital.T, fmt=[fmt] * 3, **scales)
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal.T[[1, 0]] * [[1], [1000]]
    recording = read(tmp_path / "r")
    assert recording.leads == ("V5", "MLII")
    assert np.isnan(expected[0, 7])
    for first, stop in ((0, 301), (1, 8), (6, 7), (297, 301)):
        assert_allclose(recording.read(first, stop), expected[:, first:stop], rtol=1e-6)


@pytest.mark.parametrize(
    ("fmt", "data"),
    [(61, SIGNAL[0].astype(">i2")), (160, (SIGNAL[0] + 32768).astype("<u2")), (8, None)],
)
def test_wfdb_without_a_length_in_microvolts(tmp_path, fmt, data):
    expected = SIGNAL[0] if data is not None else SIGNAL[0] // 8
    data = np.diff(expected, prepend=0).astype("i1") if data is None else data
    saved(tmp_path / "r.dat", data.tobytes())
    saved(tmp_path / "r.hea", f"# note\r\nr 1 500\r\nr.dat {fmt} 2/µV 16 0 0 0 0 ECG\r\n")
    assert_allclose(read(tmp_path / "r.dat").read(500, 1000)[0], expected[500:] / 2)


def test_wfdb_segments_keep_their_gaps_and_their_leads(tmp_path):
    for name, lead, row in (("a", "II", 0), ("b", "V", 1)):
        saved(tmp_path / f"{name}.dat", SIGNAL[row, :100].astype("<i2").tobytes())
        saved(tmp_path / f"{name}.hea", f"{name} 1 125 100\n{name}.dat 16 1000 16 0 0 0 0 {lead}\n")
    recording = read(saved(tmp_path / "m.hea", "m/4 2 125 250\nlayout 0\na 100\n~ 50\nb 100\n"))
    expected = np.full((2, 250), np.nan)
    expected[0, :100], expected[1, 150:] = SIGNAL[:, :100]
    assert (recording.leads, recording.warnings) == (("II", "V"), ())
    assert_allclose(recording.read(), expected)


@pytest.mark.parametrize("name", ["../r.dat", "/r.dat", "s3://bucket/r.dat"])
def test_wfdb_reads_only_files_beside_its_header(tmp_path, name):
    saved(tmp_path / "r.dat", bytes(100))
    with pytest.raises(FormatError, match=r"outside its folder|not beside it|not there"):
        read(saved(tmp_path / "in" / "r.hea", f"r 1 500 10\n{name} 16 200 16 0 0 0 0 II\n"))


def test_edf_gaps_stay_gaps_and_a_start_keeps_its_fraction(tmp_path):
    signals = [("ECG II", "uV", SIGNAL[0].reshape(4, -1), UNITY)]
    recording = read(saved(tmp_path / "a.edf", edf(signals, onsets=[0.25, 0.75, 2.25, 2.75])))
    assert (recording.leads, recording.fs) == (("II",), 500)
    assert recording.start == START.replace(microsecond=250_000)
    assert_allclose(recording.read()[0], np.r_[SIGNAL[0, :500], [np.nan] * 500, SIGNAL[0, 500:]])
    assert "MRN" not in f"{recording}"


def test_edf_as_real_files_have_it(tmp_path):
    records = SIGNAL[0].reshape(4, -1) * 3
    signals = [
        ("Dummy", "uV", records, (0, 0)),
        ("EEG Fpz-Cz", "uV", records[:, :50], UNITY),
        ("EKG", "µV", records, (2100, -1900)),
        ("Temp", "°C", records[:, :1], UNITY),
        ("ECG slow", "mV", records[:, :50], UNITY),
    ]
    recording = read(saved(tmp_path / "a.edf", edf(signals, claimed=-1)))
    assert (recording.leads, recording.start) == (("EKG",), START)
    assert np.abs(records).max() > 1000
    assert_allclose(recording.read(123, 777)[0], 100 - 2 * records.ravel()[123:777])
    assert recording.warnings == ("Leads left out because their sample rate differs: ECG slow.",)


@pytest.mark.parametrize("name", ["a.edf", "a.hea"])
def test_leads_at_different_rates_come_at_the_commonest(tmp_path, name):
    rates, leads = [125, 500, 375, 500, 1000], ["V1", "V2", "V3", "V4", "V5"]
    waves = [np.sin(2 * np.pi * 7 * np.arange(4 * fs) / fs) for fs in rates]
    channels = [
        edfio.EdfSignal(wave, fs, label=lead, physical_dimension="mV")
        for wave, fs, lead in zip(waves, rates, leads, strict=True)
    ]
    edfio.Edf(channels).write(tmp_path / "a.edf")
    wfdb.wrsamp(
        "a",
        125,
        ["mV"] * 5,
        leads,
        e_p_signal=waves,
        samps_per_frame=[1, 4, 3, 4, 8],
        fmt=["16"] * 5,
        write_dir=str(tmp_path),
    )
    recording = read(tmp_path / name)
    assert (recording.leads, recording.fs, recording.n_samples) == (tuple(leads), 500, 2000)
    assert recording.warnings == ("Leads resampled to the rate of the rest: V1, V3, V5.",)
    assert np.abs(recording.read() - 1000 * waves[1])[:, 4:-8].max() < 3
    assert np.array_equal(recording.read(333, 777, [2, 0]), recording.read()[[2, 0], 333:777])


@pytest.mark.parametrize("kind", ["Edf", "Bdf"])
def test_edf_and_bdf_agree_with_edfio(tmp_path, kind):
    signal = getattr(edfio, f"{kind}Signal")(
        SIGNAL[0] / 777, 250, label="V5", physical_dimension="mV"
    )
    getattr(edfio, kind)([signal], annotations=[]).write(tmp_path / "a")
    assert_allclose(read(tmp_path / "a").read()[0], signal.data * 1000, atol=1e-3)


@pytest.mark.parametrize(
    ("labels", "ecg"),
    [
        (["D3", "V4", "Resp"], [0, 1]),
        (["Fp1", "C3", "C4"], []),
        (["C3-A2", "ROC-LOC", "ECG1-ECG2"], [2]),
        (["ch1", "ch2", "PLETH"], [0, 1]),
    ],
)
def test_channels_that_are_not_ecg_are_left_out(labels, ecg):
    assert ecg_channels(labels) == ecg


def test_lead_names():
    typed = ["avr", "Lead III", "ECG-V1", "MDC_ECG_LEAD_AVF", "Lead -aVR", "vx", "ECG 1"]
    assert list(map(standard_name, typed)) == ["aVR", "III", "V1", "aVF", "-aVR", "X", "ECG 1"]


def test_a_masked_date_leaves_the_clock_time_and_is_never_made_up(tmp_path):
    data = bytearray(ishne(SIGNAL))
    data[138:144] = np.full(3, -9, "<i2").tobytes()
    recording = read(saved(tmp_path / "a.ecg", bytes(data)))
    assert seconds_into("08:00", recording.start, 3600) == 1800
    assert seconds_into("2025-03-10 08:00", recording.start, 3600) == 1800
    with pytest.raises(SettingsError, match="more than one of its days"):
        seconds_into("2025-03-10 08:00", recording.start, 26 * 3600)
    facts = json.loads(run("info", tmp_path / "a.ecg", "--json").out)
    assert (facts["start"], facts["start_clock"]) == (None, "07:30:00")
    for name in ("b.ecg", "b.hea", "b.xml"):
        write(recording, tmp_path / name)
        assert read(tmp_path / name).start == (None if name == "b.xml" else recording.start)
    assert wfdb.rdheader(str(tmp_path / "b")).base_date is None

    data = bytearray(edf([("ECG", "uV", SIGNAL, UNITY)], kind="EDF+C"))
    data[88:168] = b"Startdate X X X X".ljust(80)
    assert read(saved(tmp_path / "a.edf", bytes(data))).start == recording.start


@pytest.mark.parametrize("coding", [8, 310, 311, 508, 524])
def test_rare_wfdb_formats_are_read_from_any_sample(tmp_path, coding):
    signal = np.random.default_rng(0).integers(-60, 60, (2, 999))
    a, b, c = (signal.T.ravel() & 0x3FF).reshape(-1, 3).T
    packed = {
        8: np.diff(signal, prepend=0).T.astype("i1"),
        310: np.c_[a << 1 | (c & 31) << 11, b << 1 | c >> 5 << 11].astype("<u2"),
        311: (a | b << 10 | c << 20).astype("<u4"),
    }
    if coding in packed:
        saved(tmp_path / "r.dat", packed[coding].tobytes())
        lines = (f"r.dat {coding} 200 10 0 0 0 0 {lead}\n" for lead in ("V1", "V2"))
        saved(tmp_path / "r.hea", f"r 2 250 999\n{''.join(lines)}")
    else:
        scale = {"adc_gain": [200] * 2, "baseline": [0] * 2, "fmt": [str(coding)] * 2}
        wfdb.wrsamp("r", 250, ["mV"] * 2, ["V1", "V2"], None, signal.T, write_dir=tmp_path, **scale)
    recording = read(tmp_path / "r.hea")
    for first, stop in ((0, 999), (1, 500), (500, 998), (7, 8)):
        assert_allclose(recording.read(first, stop), signal[:, first:stop] * 5)


def test_a_records_files_are_found_without_reading_its_samples(tmp_path, monkeypatch):
    header = one_of_each(tmp_path)["w.hea"]
    files = read(header).files
    monkeypatch.setattr(Frames, "__call__", lambda *_: pytest.fail("samples were read"))
    assert files_of_record(header) == files == (header, header.with_suffix(".dat"))
