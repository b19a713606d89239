"""What `iw dev wlan0 station dump` or `iw dev wlan0 link` prints in a loop, perhaps after `date`."""

from __future__ import annotations

import re

from ...source import Source
from ...table.cells import tidy
from ...table.columns import Table
from ...table.records import Records
from .delimited import TIME_PREFIX
from .lines import numbered_lines

_OPENING = re.compile(r"\b(?:station|connected to)\s+((?:[\da-f]{2}:){5}[\da-f]{2})|^not connected")
_FIELDS = {
    "signal (dBm)": re.compile(r"(?<![a-z] )\bsignal:\s*([-+]?\d+)"),  # not "last ack signal"
    "frequency": re.compile(r"\bfreq:\s*([\d.]+)"),
    "time (ms)": re.compile(r"\bcurrent time:\s*(\d+)"),
}
_DATE = re.compile(r"\d{10}(?:\.\d+)?|(?=[a-z]{3},? |\d).*\d:\d\d:\d\d.{0,24}")


def is_iw(head: list[str], source: Source) -> bool:
    lines = list(map(tidy, head))
    return any(map(_OPENING.search, lines)) and any(map(_FIELDS["signal (dBm)"].search, lines))


def read_iw(text: str, source: Source) -> Table:
    """The mean signal, the antennas' and the counts of packets are each end's own, and are not read."""
    found: list[tuple[int, dict[str, str]]] = []
    time = ""
    for number, line in numbered_lines(text, source):
        if prefix := TIME_PREFIX.match(line := tidy(line)):
            time = prefix["stamp"] or prefix["uptime"]
        if opening := _OPENING.search(line):
            station = opening[1] or (found[-1][1]["station"] if found else "")
            found.append((number, {"station": station, **({"time": time} if time else {})}))
        elif not prefix and _DATE.fullmatch(line):
            time = line
        elif found:
            found[-1][1].update({name: m[1] for name, field in _FIELDS.items() if (m := field.search(line))})
    records = Records()
    for number, record in found:
        records.add(record, number)
    return Table("iw's station dump", records.table_columns(source))
