"""The risk that an automatic QT is wrong, and its causes in words."""

import numpy as np
import pandas as pd
import pytest

from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.quality.disagreement import with_disagreement
from overread.quality.risk import Risk, risk_of
from support.drawn import Beat, T, changed, drawn


def risk(strip, beats):
    return risk_of(measure_ecg(strip, beats, MeasurementSettings()))


def test_a_clean_usual_ecg_has_little_risk_and_no_cause():
    found = risk(*drawn())
    assert found.value < 0.05
    assert found.causes == ()


def test_no_qt_is_the_greatest_risk():
    assert risk(*drawn(Beat(st_t=()))) == Risk(1.0, ("QT not measured",))


def test_a_flat_t_wave_in_little_noise_is_riskier_than_a_tall_one_in_more():
    flat = risk(*drawn(Beat(st_t=((0.05, 0.68, 1, 0.05 * T),)), noise_uv=15))
    assert flat.value > max(risk(*drawn(noise_uv=30)).value, 0.2)
    assert "T wave small against the noise" in flat.causes


def test_a_t_end_that_moves_between_beats_is_named():
    (short, beats), (long, _) = drawn(), drawn(Beat(qt_ms=480))
    found = risk(
        changed(short, lambda uv, s: np.where((s - 0.3) // 0.9 % 2, uv, long.read())), beats
    )
    assert found.value > 0.2
    assert any("resampled" in cause for cause in found.causes)


def test_leads_that_disagree_are_named():
    early = np.arange(len(T)) % 2
    split = Beat(qt_ms=500, st_t=((0.05, 0.45, 0.7, T * early), (0.3, 0.75, 1, T * (1 - early))))
    found = risk(*drawn(split, 1100))
    assert found.value > risk(*drawn()).value
    assert any(cause.startswith("leads disagree") for cause in found.causes)


def test_only_the_odd_one_of_a_triplicate_gains_risk():
    table = pd.DataFrame(
        {"subject": "S1", "time_h": [1.0] * 3 + [2.0] * 3, "risk": 0.02, "risk_causes": ""}
    ).assign(qtcf_ms=[400, 402, 442, 405, 403, 404])
    found = with_disagreement(table)
    assert found["risk"].drop(2).to_numpy() == pytest.approx(0.02, abs=0.01)
    assert found["risk"][2] > 0.9
    assert found["risk_causes"][2] == "QTcF is 40 ms from its replicates"


def test_a_drug_effect_that_all_subjects_share_is_no_disagreement():
    rows = [
        {"subject": subject, "treatment": "Drug", "time_h": time_h, "qtcf_ms": usual + effect}
        for subject, usual in zip("ABCD", (390, 400, 410, 420), strict=True)
        for time_h, effect in ((0.0, 0), (1.0, 0), (2.0, 70))
    ]
    assert with_disagreement(pd.DataFrame(rows).assign(risk=0.0))["risk"].max() < 0.01
