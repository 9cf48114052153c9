from datetime import datetime

import pytest

from overread.ecg.errors import SettingsError
from overread.extract.time_points import TimePoint, check_time_point, time_points

START, HOUR_S = datetime(2025, 3, 10, 20), 3600


def hours(*typed, dose_h=None, long_h=60, start=START):
    points = time_points(typed, start, long_h * HOUR_S, dose_h and dose_h * HOUR_S)
    assert len({point.key for point in points}) == len(points)
    return {point.name: point.at_s / HOUR_S for point in points}


def test_offsets_count_from_the_dose_or_else_the_start():
    assert hours("-30m", "26h", dose_h=1) == {"-30m": 0.5, "26h": 27}
    assert hours("90m", "1.5h") == {"90m": 1.5}
    assert TimePoint("90m", 0).key == TimePoint("1.5h", 0).key


def test_clock_times_cross_midnight_and_days():
    assert hours("23:30", "00:30") == {"23:30": 3.5, "00:30": 4.5}
    assert hours("day 3 01:00", "2025-03-11 21:00") == {"day 3 01:00": 29, "2025-03-11 21:00": 25}
    assert hours("day 1 09:00", dose_h=12) == {"day 1 09:00": 13}


def test_series():
    assert hours("1h to 2h every 30m", dose_h=1) == {"1h": 2, "1.5h": 2.5, "2h": 3}
    assert hours("23:00 to 01:00 every 1h") == {"23:00": 3, "00:00": 4, "01:00": 5}
    assert hours("21:00 to 21:00 every 12h") == {"21:00": 1, "09:00": 13, "day 2 21:00": 25}
    assert list(hours("day 1 22:00 to day 3 22:00 every 1d").values()) == [2, 26, 50]
    assert list(hours("every 24h").values()) == [0, 24, 48]


def test_without_time_points_there_is_one_an_hour():
    assert list(hours(long_h=3).values()) == [0.5, 1.5, 2.5]
    assert list(hours(dose_h=1, long_h=3.5)) == ["-30m", "1h", "2h"]


def test_a_clock_time_needs_a_start():
    with pytest.raises(SettingsError, match="no start time"):
        hours("12:43", start=None)


@pytest.mark.parametrize(
    "text",
    ["", "5", "25:00", "day 1 25:00", "2h to 1h every 5m", "1h to 09:00 every 1h", "every 0s"],
)
def test_nonsense_is_refused(text):
    with pytest.raises(SettingsError):
        check_time_point(text)
