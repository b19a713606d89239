"""Timestamps to seconds, and seconds to a sample rate."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ..errors import FileError
from .trace import Remarks
from .units import words

DAY = 86400.0
_SCALES = {
    1.0: {"s", "sec", "secs", "seconds"},
    1e-3: {"ms", "msec", "millis", "milliseconds"},
    1e-6: {"us", "\u03bcs", "usec", "micros", "microseconds"},
    1e-9: {"ns", "nsec", "nanoseconds"},
}
SCALE_WORDS = set().union(*_SCALES.values())
STAMP = re.compile(
    r"(?:(\d{1,4})[-/. ](\d\d?|[a-z]{3})[-/. ](\d{1,4})[t_ ,]+)?(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r" ?([ap]m)? ?(?:z|utc|([-+])(\d\d):?(\d\d)?)?"
)
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_EPOCH = date(1970, 1, 1).toordinal()


def from_numbers(values: np.ndarray, column: str, where: str, remarks: Remarks) -> np.ndarray:
    for scale, names in _SCALES.items():
        if words(column) & names:
            return values * scale
    typical = np.nanmedian(values) if np.isfinite(values).any() else 0.0
    for scale in _SCALES:
        if 9e8 < typical * scale < 5e9:  # Unix time
            return values * scale
    # Spreadsheets and MATLAB's datenum count days.
    steps = np.diff(values[np.isfinite(values)])
    in_days = (3e4 < typical < 6e4 or 7.2e5 < typical < 7.5e5) and len(steps) and 0 < steps.mean() < 5e-4
    remarks.warnings.append(
        f"time unit: {where} names no unit and is taken as {'days' if in_days else 'seconds'}; "
        "if that is wrong, give --sample-rate"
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
    for order in [(0, 1, 2)] if len(dates[0][0]) == 4 else [(2, 1, 0), (2, 0, 1)]:
        try:
            fields = {parts: [_date_field(parts[at]) for at in order] for parts in set(dates)}
            known = {
                parts: date(y + 2000 * (y < 100), m, d).toordinal() for parts, (y, m, d) in fields.items()
            }
        except (ValueError, TypeError):
            continue
        readings.append(np.array([known[parts] for parts in dates]) - _EPOCH)
    if not readings:
        raise FileError(f"{where} holds an impossible date")
    return min(readings, key=np.ptp)


def from_text(cells: Sequence[str], lines: Sequence[int], where: str) -> np.ndarray:
    dates, seconds = [], np.empty(len(cells))
    for index, cell in enumerate(cells):
        match = STAMP.fullmatch(cell.strip().casefold())
        if match is None:
            raise FileError(f"{where}, line {lines[index]}: {cell[:40]!r} is not a time")
        hour, minute, second, half, sign, zone_hours, zone_minutes = match.groups()[3:]
        hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
        zone = int(sign + "1") * (int(zone_hours) * 60 + int(zone_minutes or 0)) if sign else 0
        seconds[index] = (hours * 60 + int(minute) - zone) * 60 + float((second or "0").replace(",", "."))
        dates.append(match.groups()[:3])
    if dates[0][0] is None:
        return np.unwrap(seconds, period=DAY)  # past midnight
    return seconds + DAY * _days(dates, where)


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
