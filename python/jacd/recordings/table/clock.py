"""Timestamps to seconds, and seconds to a sample rate."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, timezone
from functools import lru_cache

import numpy as np
from dateutil import parser

from ...errors import FileError
from ..remarks import TIME_UNIT, Remarks
from .cells import HEAD, tidy
from .names import SECONDS, words

DAY = 86400.0
UNIX_TIMES = (9e8, 5e9)  # seconds, from 1998 to 2128
STAMP = re.compile(
    r"(?:(\d{1,4})[-/. ](\d\d?|[a-z]{3})[-/. ](\d{1,4})[t_ ,]+)?(\d\d?):(\d\d)(:\d\d(?:[.,]\d+)?|\.\d+)?"
    r" ?([ap]m)? ?(?:z|utc|([-+])(\d\d):?(\d\d)?)?"
)
_TWO_FIELDS = re.compile(r"(\d\d?):\d\d(\.\d+)?")
_HAS_TIME = re.compile(r"(?<![\d:])\d\d?:\d\d:\d\d(?!:\d\d:)|\d{8}t\d{6}")  # and is no MAC address
_LONGEST_STAMP = 60  # characters
_ROWS_A_MINUTE = 10  # a stamp that repeats as often is more likely a minute's than a second's
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MIDNIGHT = datetime(1970, 1, 1)
_EPOCH = _MIDNIGHT.toordinal()


def from_numbers(values: np.ndarray, column: str, where: str, remarks: Remarks) -> np.ndarray:
    for scale, names in SECONDS.items():
        if words(column) & names:
            return values * scale
    typical = np.nanmedian(values) if np.isfinite(values).any() else 0.0
    for scale in SECONDS:
        if UNIX_TIMES[0] < typical * scale < UNIX_TIMES[1]:
            return values * scale
    # Spreadsheets and MATLAB's datenum count days.
    steps = np.diff(values[np.isfinite(values)])
    in_days = (3e4 < typical < 6e4 or 7.2e5 < typical < 7.5e5) and len(steps) and 0 < steps.mean() < 5e-4
    remarks.warn(
        TIME_UNIT,
        f"{where} names no unit and is taken as {'days' if in_days else 'seconds'}; "
        "if that is wrong, give --sample-rate",
    )
    return values * DAY if in_days else values


def from_date_vectors(vectors: np.ndarray) -> np.ndarray:
    """MATLAB's rows of year, month, day, hour, minute and second."""
    months = ((vectors[:, 0] - 1970) * 12 + vectors[:, 1] - 1).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]").astype(np.int64) + vectors[:, 2] - 1
    return days * DAY + vectors[:, 3] * 3600 + vectors[:, 4] * 60 + vectors[:, 5]


def _date_field(text: str) -> int:
    return _MONTHS.index(text) + 1 if text in _MONTHS else int(text)


def _days(dates: list[tuple[str, ...]], where: str) -> np.ndarray:
    """Day numbers. Of day-first and month-first, a log is the one that spans less time."""
    readings = []
    for order in [(0, 1, 2)] if len(dates[0][0] or "") == 4 else [(2, 1, 0), (2, 0, 1)]:
        try:
            fields = [[_date_field(parts[at]) for at in order] for parts in dates]
            readings.append([date(y + 2000 * (y < 100), m, d).toordinal() - _EPOCH for y, m, d in fields])
        except (ValueError, TypeError):
            continue
    if not readings:
        raise FileError(f"{where} holds an impossible date")
    return np.array(min(readings, key=np.ptp))


@lru_cache(maxsize=1 << 11)
def _minutes(hour: str, minute: str, half: str, sign: str, zone_hours: str, zone_minutes: str) -> int:
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    zone = int(sign + "1") * (int(zone_hours) * 60 + int(zone_minutes or 0)) if sign else 0
    return hours * 60 + int(minute) - zone


def is_minutes_and_seconds(head: list[str], name: str, where: str, remarks: Remarks) -> bool:
    """Whether stamps such as 12:34 are mm:ss, rather than hh:mm. A guess is a warning."""
    stamps = [match for cell in head if (match := _TWO_FIELDS.fullmatch(cell))]
    if 2 * len(stamps) <= len(head) or re.search("h:m", name.casefold()):
        return False
    if re.search("m:s", name.casefold()) or any(int(stamp[1]) > 23 or stamp[2] for stamp in stamps):
        return True
    guess = len(stamps) < _ROWS_A_MINUTE * len({stamp[0] for stamp in stamps})
    remarks.warn(
        TIME_UNIT,
        f"{where} may be mm:ss or hh:mm, and is taken as {'mm:ss' if guess else 'hh:mm'}; if that is wrong, "
        "put the right one in its name, or give --sample-rate",
    )
    return guess


@lru_cache(maxsize=1 << 12)
def _spelt_out(cell: str, day_first: bool = False) -> float:
    """Seconds, through dateutil; NaN for no time. A zone's name counts as UTC, whatever this machine's is."""
    if len(cell) > _LONGEST_STAMP or not _HAS_TIME.search(cell.casefold()):
        return math.nan
    try:
        moment = parser.parse(
            cell.upper(), default=_MIDNIGHT, dayfirst=day_first, tzinfos=lambda _, offset: offset or 0
        )
        return moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp()
    except (ValueError, OverflowError):
        return math.nan


def is_spelt_out(cell: str) -> bool:
    """Whether it is a time in another form than `STAMP`'s, such as Tue Mar 5 12:00:00 CET 2024."""
    return not math.isnan(_spelt_out(cell))


def from_spelt_out(blocks: Iterable[list[str]]) -> np.ndarray:
    """Of day-first and month-first, a log is the one that spans less time."""
    cells = [tidy(cell) for block in blocks for cell in block]
    sample = list(filter(is_spelt_out, cells[:: len(cells) // 100 + 1] + cells[:HEAD]))
    day_first = min((False, True), key=lambda first: np.ptp([_spelt_out(cell, first) for cell in sample]))
    return np.array([_spelt_out(cell, day_first) for cell in cells])


def from_text(blocks: Iterable[list[str]], where: str, in_minutes: bool = False) -> np.ndarray:
    """Seconds from blocks of clock times, with or without dates; NaN for a cell that is no time."""
    dates: dict[tuple[str, ...], int] = {}

    def parse(cell: str) -> tuple[float, int]:
        match = STAMP.fullmatch(cell.strip().casefold())
        if match is None:
            return math.nan, 0
        parts = match.groups()
        whole, rest = _minutes(*parts[3:5], *parts[6:]), parts[5] or ""
        seconds: float = whole if in_minutes and not rest.startswith(":") else 60 * whole
        seconds += float(rest.lstrip(":").replace(",", ".") or 0)
        return seconds, dates.setdefault(parts[:3], len(dates))

    seconds, day = np.concatenate([np.array([parse(cell) for cell in block]) for block in blocks]).T
    if dates and next(iter(dates))[0] is not None:
        return seconds + DAY * _days(list(dates), where)[day.astype(np.int64)]
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(
        seconds[known], period=3600 if in_minutes else DAY
    )  # past the hour, or midnight
    return seconds.copy()


def sample_rate(times: np.ndarray, ids: np.ndarray | None) -> float | None:
    """Probes a second, leaving out pauses. A mean, since coarse clocks make a median wrong."""
    intervals = np.diff(times)
    steps = np.ones(len(intervals)) if ids is None else np.diff(ids)
    usable = (intervals >= 0) & (steps > 0)
    intervals, steps = intervals[usable], steps[usable]
    if not np.any(intervals > 0):
        return None
    each = intervals / steps
    multiple = each / np.median(each[each > 0])
    # Without ids, a long interval on a steady, fine clock is a lost probe. On a coarse one it is rounding.
    is_fine = np.any(np.abs(multiple - np.rint(multiple)) > 1e-3)
    if ids is None and is_fine and np.mean(np.abs(multiple - 1) < 0.35) > 0.8:
        steps = np.rint(multiple)
    steady = multiple <= 3.5
    return float(steps[steady].sum() / intervals[steady].sum())
