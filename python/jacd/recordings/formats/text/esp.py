"""The CSI lines of ESP32-CSI-Tool and esp-csi: a text table whose last cell lists a packet's subcarriers."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from ....errors import FileError
from ...source import Source
from ...table.columns import Column, Table, find
from ...trace import Trust
from ..csi.packets import CLOCK_WRAP
from .delimited import read_delimited

_LINE = re.compile(r"""CSI_DATA["' ]*([,;\t|])[^\[]*\[""")
# The fields that we use, by the number of fields before the list, for files that lack the header.
_FIELDS = {
    25: {"mac": 2, "rssi": 3, "local_timestamp": 18},  # ESP32-CSI-Tool
    24: {"seq": 1, "mac": 2, "rssi": 3, "local_timestamp": 18},  # esp-csi
    14: {"seq": 1, "mac": 2, "rssi": 3, "channel": 8, "local_timestamp": 9},  # the same on a C5 or C6
}
_MAC = re.compile(r"(?:[\da-f]{2}:){5}[\da-f]{2}")
_FIELD_SIZE = 64  # subcarriers of one 20 MHz training field
_INVALID = 2  # the hardware overwrites the first four bytes


def is_esp(head: list[str], source: Source) -> bool:
    return any(_LINE.search(line) for line in head)


def _gains(data: Column) -> np.ndarray:
    """Probes by subcarriers, each field's lowest frequency first."""
    parts = data.matrix().real[:, : data.width // 2 * 2]
    gains = (parts[:, 1::2] + 1j * parts[:, ::2]).astype(np.complex64)  # the imaginary part comes first
    gains[:, :_INVALID] *= 0
    for start in range(0, gains.shape[1] - _FIELD_SIZE + 1, _FIELD_SIZE):
        field = gains[:, start : start + _FIELD_SIZE]
        # Without a secondary channel the order is 0 to 31, then -32 to -1, with the guard band between.
        if np.mean(np.abs(field[:, 30:35]) > 0) < 0.5:
            field[:] = np.fft.fftshift(field, axes=1)
    return gains


def _guessed_fields(columns: list[Column]) -> dict[str, int]:
    """In every layout the RSSI follows the address, and the first field after it that rises is the clock."""
    mac = next((at for at, c in enumerate(columns[:-1]) if _MAC.fullmatch("".join(c.filled[:1]))), None)
    if mac is None:
        return {}
    rising = (
        at
        for at, c in enumerate(columns)
        if at > mac and c.is_numeric and len(c.steps) and np.median(c.steps) > 100
    )
    return dict(zip(("mac", "rssi", "local_timestamp"), (mac, mac + 1, *rising)))


def read_esp(text: str, source: Source) -> Table:
    """The table with its lists as complex gains, and its microsecond clock in seconds."""
    table = read_delimited(text, source, next(_LINE.finditer(text))[1])
    columns = table.columns
    data = next((column for column in columns if column.is_wide), None)
    if data is None:
        raise FileError(f"{source} holds no whole CSI_DATA line")
    at = columns.index(data)
    if not data.named:
        for name, place in (_FIELDS.get(at) or _guessed_fields(columns[:at])).items():
            columns[place] = replace(columns[place], name=name, named=True)
    columns[at] = replace(data, name="csi", where=f"the CSI of {source}", data=_gains(data), named=True)
    if own := find(columns, "local_timestamp"):
        ticks = own.numbers(counter=True).real
        ticks[np.isfinite(ticks)] = np.unwrap(ticks[np.isfinite(ticks)], period=CLOCK_WRAP)
        columns[columns.index(own)] = replace(own, name="local time (s)", data=ticks / 1e6, trust=Trust.GUESS)
    for place, column in enumerate(columns):
        if column.name.startswith("real_time"):  # seconds since the start, unless a host has set the clock
            columns[place] = replace(column, name=f"{column.name} (s)", trust=Trust.GUESS)
    return replace(table, description="ESP32 CSI lines", preferred=[columns[at]])
