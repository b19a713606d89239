"""What tcpdump prints of the radiotap headers on a monitor interface."""

from __future__ import annotations

import re

from ...remarks import STATUS, LeftOut
from ...source import Source
from ...table.cells import tidy
from ...table.columns import Table
from ...table.records import Records
from .lines import is_blank, numbered_lines

_SIGNAL = re.compile(
    r"(?<![\w.])([-+]?\d+)\s?dbm?\s+signal\b(?!\s*[:=])"
)  # the first is of all antennas together
_FIELDS = {
    "signal (dBm)": _SIGNAL,
    "time": re.compile(r"^\W*(?:\d+\s+)?((?:\d{4}-\d\d-\d\d )?\d\d:\d\d:\d\d(?:\.\d+)?|\d{10}\.\d+)\s"),
    "frequency (MHz)": re.compile(r"\b(\d+)\s+mhz\b"),
    "data rate": re.compile(r"\b([\d.]+)\s+mb/s\b"),
    "source": re.compile(r"\bta:((?:[\da-f]{2}:){5}[\da-f]{2})"),
}
_ORIGINATOR = re.compile(r"\bsa:((?:[\da-f]{2}:){5}[\da-f]{2})")


def is_tcpdump(head: list[str], source: Source) -> bool:
    return any(_SIGNAL.search(line) and _FIELDS["frequency (MHz)"].search(line) for line in map(tidy, head))


def read_tcpdump(text: str, source: Source) -> Table:
    """Frames that the station sent itself have no signal, and are left out."""
    records, left_out = Records(), LeftOut()
    for number, line in numbered_lines(text, source):
        line = tidy(line)
        record = {name: match[1] for name, field in _FIELDS.items() if (match := field.search(line))}
        if "signal (dBm)" in record:
            if originator := _ORIGINATOR.search(line):
                record.setdefault("source", originator[1])
            records.add(record, number)
        elif not is_blank(line):
            left_out.add(STATUS, f"line {number}")
    left_out.warn(source, source.remarks)
    return Table("tcpdump's lines", records.table_columns(source), left_out.has_noise)
