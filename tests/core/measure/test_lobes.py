"""A second lobe that is T, one that is U, and one that may be either."""

import pytest

from overread.measure.delineation import t_end_choices
from overread.measure.measurement import measure_ecg
from overread.measure.settings import MeasurementSettings
from overread.quality.risk import risk_of
from overread.quality.signs import Sign
from support.drawn import drawn
from support.lobes import RR_MS, qt_ms, tipping_height, two_lobed

GLOBAL = MeasurementSettings()
BEFORE, AFTER = pytest.approx(390, abs=25), pytest.approx(520, abs=25)
"""The lobes overlap from 359 to 401 ms."""


@pytest.mark.parametrize("lead", ["", "II"])
@pytest.mark.parametrize(("height", "own", "other"), [(0.1, BEFORE, AFTER), (1.1, AFTER, BEFORE)])
def test_a_tall_lobe_is_t_and_a_low_one_is_u_but_the_other_can_be_had(height, own, other, lead):
    settings = MeasurementSettings(lead=lead)
    found = measure_ecg(*two_lobed(height), settings)
    assert qt_ms(found.calipers) == own
    assert list(map(qt_ms, t_end_choices(found.median, RR_MS, settings))) == [own, other]


def test_a_plain_t_wave_has_one_end():
    found = measure_ecg(*drawn(), GLOBAL)
    assert found.other is None
    assert len(t_end_choices(found.median, found.rr_ms, GLOBAL)) == 1


@pytest.mark.parametrize("method", ["multi-lead", "tangent", "threshold"])
def test_doubt_is_told_and_both_ends_are_kept(method):
    found = measure_ecg(*two_lobed(tipping_height()), MeasurementSettings(t_end=method))
    assert sorted(map(qt_ms, (found.calipers, found.other))) == [BEFORE, AFTER]
    assert found.other.t_peak_ms < found.other.t_end_ms
    assert risk_of(found).causes[0] == Sign.LOBE
    assert risk_of(found).value > 0.2
