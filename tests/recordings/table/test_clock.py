"""Timestamps, and the spellings of a negative number."""

from datetime import datetime, timedelta

import numpy as np
import pytest

import jacd
from support.logs import LEVELS, assert_levels


def opened(tmp_path, name, stamp, seconds=1.0, level=str):
    times = (datetime(2024, 3, 5, 23, 58) + timedelta(seconds=seconds * at) for at in range(LEVELS.shape[1]))
    rows = (f"{stamp(time)};{level(a)};{level(b)}\n" for time, a, b in zip(times, *LEVELS))
    (tmp_path / "log.csv").write_text(f"{name};rssi_alice;rssi_bob\n" + "".join(rows))
    return jacd.open_pair(tmp_path / "log.csv")


@pytest.mark.parametrize(
    "pattern",
    [
        "%a %b %d %H:%M:%S CET %Y",
        "%b %d, %Y %H:%M:%S.%f000 CEST",
        "%d %B %Y %I:%M:%S %p",
        "%Y%m%dT%H%M%SZ",
        "%d/%m/%Y %H:%M:%S GMT",
        "%m/%d/%Y %H:%M:%S EST",
        "%Y-%m-%d %H:%M:%S BST",
    ],
)
def test_times_that_dateutil_reads(tmp_path, pattern):
    pair = opened(tmp_path, "when", lambda time: time.strftime(pattern), 2)
    assert np.array_equal(np.diff(pair.alice.times), np.full(len(pair) - 1, 2)) and not pair.remarks.warnings


@pytest.mark.parametrize(
    ("name", "stamp", "seconds", "is_a_guess"),
    [
        ("time", lambda time: time.strftime("%M:%S"), 1, False),
        ("time", lambda time: time.strftime("%M:%S.%f")[:7], 0.5, False),
        ("time", lambda time: (time + timedelta(minutes=2)).strftime("%M:%S"), 1, True),
        ("time (hh:mm)", lambda time: time.strftime("%H:%M"), 60, False),
    ],
)
def test_minutes_and_seconds(tmp_path, name, stamp, seconds, is_a_guess):
    pair = opened(tmp_path, name, stamp, seconds)
    assert pair.sample_rate == pytest.approx(1 / seconds)
    assert ["taken as mm:ss" in warning for warning in pair.remarks.warnings] == [True] * is_a_guess


@pytest.mark.parametrize("pattern", ["({})", "{}-", "({},0)"])
def test_an_accountants_minus(tmp_path, pattern):
    assert_levels(opened(tmp_path, "time", datetime.isoformat, level=lambda level: pattern.format(-level)))


@pytest.mark.parametrize("mark", [",", "."])
def test_thousands_marks_in_milliseconds(tmp_path, mark):
    def stamp(time):
        return f"{(time - datetime(2024, 3, 5, 23, 58)) // timedelta(milliseconds=1):,}".replace(",", mark)

    assert opened(tmp_path, "time_ms", stamp, 0.5).sample_rate == pytest.approx(2)
