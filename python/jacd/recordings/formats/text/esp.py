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

_LINE = re.compile(r"CSI_DATA,[^\[]*\[")
# The fields that we use, by the number of fields before the list, for files that lack the header.
_FIELDS = {
    25: {"mac": 2, "rssi": 3, "local_timestamp": 18},  # ESP32-CSI-Tool
    24: {"seq": 1, "mac": 2, "rssi": 3, "local_timestamp": 18},  # esp-csi
}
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


def read_esp(text: str, source: Source) -> Table:
    """The table with its lists as complex gains, and its microsecond clock in seconds."""
    table = read_delimited(text, source, ",")
    columns = table.columns
    data = next((column for column in columns if column.is_wide), None)
    if data is None:
        raise FileError(f"{source} holds no whole CSI_DATA line")
    at = columns.index(data)
    if not data.named:
        for name, place in _FIELDS.get(at, {}).items():
            columns[place] = replace(columns[place], name=name, named=True)
    columns[at] = replace(data, name="csi", where=f"the CSI of {source}", data=_gains(data), named=True)
    if own := find(columns, "local_timestamp"):
        ticks = own.numbers().real
        ticks[np.isfinite(ticks)] = np.unwrap(ticks[np.isfinite(ticks)], period=CLOCK_WRAP)
        columns[columns.index(own)] = replace(own, name="local time (s)", data=ticks / 1e6, trust=Trust.GUESS)
    for place, column in enumerate(columns):
        if column.name.startswith("real_time"):  # seconds since the start, unless a host has set the clock
            columns[place] = replace(column, name=f"{column.name} (s)", trust=Trust.GUESS)
    return replace(table, description="ESP32 CSI lines", preferred=[columns[at]])
