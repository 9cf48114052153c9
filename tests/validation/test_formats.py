"""Files from devices and other programs, against what other readers decode from them."""

import json
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import overread
from overread.ecg.errors import FormatError
from overread.ecg.leads import names_a_lead, standard_name
from overread.study.intake import read_manifest
from support.data import headers, shared
from validation.cross_check_figures import caught

ONE_ECG = (
    "aecg/hl7_example_2003.xml",
    "scp/ecgtoolkit_example.scp",
    "dicom/ecgtoolkit_example.dcm",
)
CARTS = (
    *("muse/easyrecg_ecg1.xml", "philips/v103_129DYPRG.xml"),
    *("philips/v104_demo.xml", "philips/v104_ad4d3d80.xml"),
)
SPLICED = "philips/v103_repbeats.xml"
"""Its median is another heart's: only its rhythm has Q waves and a raised ST segment in II."""


def sample(name):
    return overread.read(shared(f"formats/{name}"))


@pytest.mark.parametrize(
    "folder", ["aecg", "dicom", "edf", "ishne", "muse", "philips", "scp", "wfdb"]
)
def test_samples_start_and_measurements(folder):
    expected = json.loads(shared("formats/expected.json").read_text())
    entries = {k: v for k, v in expected.items() if k.startswith(folder) and v.get("per_lead")}
    assert entries
    for name, entry in entries.items():
        recording = sample(name)
        assert recording.fs == entry["fs"]
        assert recording.start == (entry["start"] and datetime.fromisoformat(entry["start"]))
        assert entry["measurements"].items() <= recording.stored.measurements.items()
        has_median = "median_beat" in entry and name != SPLICED
        assert (recording.stored.median is not None) == has_median
        assert any("The file's" in each for each in recording.warnings) == (name == SPLICED)
        leads = dict(zip(recording.leads, recording.read(), strict=True))
        for lead, want in entry["per_lead"].items():
            if not names_a_lead(lead):
                assert lead not in leads
                continue
            if (fs := want.get("fs", entry["fs"])) != entry["fs"]:
                assert (lead in leads) == (fs >= 125)
                continue
            got = leads[standard_name(lead)]
            assert_allclose(got[:5], np.array(want["first5_uV"], float), atol=0.002)
            spread = want.get("p2p_first_10s_uV", want["p2p_uV"])
            assert np.nanmax(got) - np.nanmin(got) == pytest.approx(spread, abs=0.01)
            assert np.isnan(got).sum() == want.get("n_invalid", 0)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("wfdb/nsr001.ecg", "holds WFDB beat annotations"),
        ("scp/healforce_62.scp", "does not conform"),
        ("edf/edfio_hypnogram_annotations_only.edf", "holds no ECG signal"),
    ],
)
def test_refusals(name, cause):
    with pytest.raises(FormatError, match=cause):
        sample(name)


def test_philips_agrees_with_sierraecg_sample_for_sample():
    import sierraecg

    leads = sierraecg.read_file(str(shared("formats/philips/v104_demo.xml"))).leads
    assert_allclose(sample("philips/v104_demo.xml").read(), [5.0 * e.samples[:5000] for e in leads])


def test_a_mortara_carts_dicom_file_that_ships_with_pydicom():
    import pydicom

    path = Path(pydicom.__file__).parent / "data" / "test_files" / "waveform_ecg.dcm"
    recording = overread.read(path)
    assert_allclose(recording.read().T, pydicom.dcmread(path).waveform_array(0))
    assert recording.stored.calipers.intervals(None)["qt_ms"] == 368
    assert recording.stored.median.signal_uv.shape == (12, 1200)


def test_the_three_forms_of_the_hl7_example_give_the_same_measurements():
    first, *others = recordings = [sample(name) for name in ONE_ECG]
    assert first.identifiers["protocol"] == "PUK-123-PROT-C1"
    assert all(np.array_equal(each.read(), first.read()) for each in others)
    assert all(overread.measure_ecg(each) == overread.measure_ecg(first) for each in others)
    for each in recordings:
        marked = each.stored.calipers.intervals(None)
        assert (marked["pr_ms"], marked["qrs_ms"], marked["qt_ms"]) == (148, 120, 420)


@pytest.mark.parametrize("name", CARTS)
def test_our_qt_is_within_25_ms_of_the_carts(name):
    recording = sample(name)
    ours = overread.measure_ecg(recording)["qt_ms"]
    assert ours == pytest.approx(recording.stored.measurements["qt_ms"], abs=25)


def test_the_ptbxl_manifest():
    rows = read_manifest(shared("ptbxl/manifest.csv"))
    assert len(rows) == 80
    assert all(row.file.exists() and row.columns["subject"] for row in rows)


def test_the_cross_checks_pass_real_ecgs_and_catch_planted_slips():
    total, counts = caught(headers("ptbxl")[::4])
    assert (total, counts.pop("none")) == (20, 0)
    assert counts.pop("another person's median") >= 14
    assert set(counts.values()) == {total}
