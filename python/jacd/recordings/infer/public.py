"""Columns that an eavesdropper knows as well: the hopping sequence, the transmit power, the position."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from ...errors import FileError
from ..remarks import Remarks
from ..source import NO_PUBLIC, Source
from ..table.cells import MISSING
from ..table.columns import Column, find
from ..table.names import DECIBELS, POWER, VALUE_WORDS, names_a_level, words
from ..trace import Public

_NO_SETTING = VALUE_WORDS - POWER - DECIBELS | words(
    "offset error err cfo shift doppler drift deviation sample sampling samp snr noise gain loss "
    "estimate response csi acc accel gyro speed velocity"
)
_SENT = words("tx transmit transmitter transmission transmitted output")
_MOST_LABELS = 1 << 12
# Each role's words: those that settle it, and those that do so only beside a column named like a level.
_ROLES = {
    "frequency": (words("frequency freq hop mhz ghz"), words("channel chan ch carrier")),
    "power": (words("txp txpow txpwr eirp"), words("")),
    "antenna": (words(""), words("antenna ant beam sector")),
    "rate": (words("sf spreading dr datr datarate bitrate mcs"), words("rate bandwidth bw")),
    "position": (
        words("latitude longitude altitude lat lon lng position"),
        words("x y z pos long alt distance dist east north easting northing"),
    ),
}


def _role(column: Column, has_levels: bool) -> str | None:
    """From the last part of a nested name, as in settings.frequency."""
    hints = words(column.name.rpartition(".")[2]) or words(column.name)
    if not column.named or column.width > 1 or column.is_clock or hints & _NO_SETTING:
        return None
    if hints & (POWER | DECIBELS):
        return "power" if words(column.name) & (_SENT | _ROLES["power"][0]) else None
    for role, (sure, likely) in _ROLES.items():
        if hints & sure or (has_levels and hints & likely and _could_be(role, column)):
            return role
    return None


def _could_be(role: str, column: Column) -> bool:
    """A column such as ant2 that is negative holds that antenna's level."""
    return not column.is_numeric or not (
        column.is_complex or (role != "position" and np.any(column.head < 0))
    )


def public_roles(columns: Sequence[Column], asked: Sequence[str]) -> dict[Column, str]:
    """The columns whose names say that they are public, and those that are `asked` for."""
    has_levels = any(column.is_wide or names_a_level(column.name) for column in columns)
    roles = {column: role for column in columns if (role := _role(column, has_levels))}
    named = [column for name in asked if (column := find(columns, name))]
    return {**{column: _role(column, True) or "other" for column in named}, **roles}


def _values(column: Column) -> np.ndarray | None:
    """Text is numbered in alphabetical order, so that two ends number it alike."""
    if column.is_clock:
        return column.seconds(Remarks())
    if column.is_numeric:
        with suppress(FileError):
            return None if column.width > 1 or column.is_complex else column.numbers()
    if not (found := column.labels(_MOST_LABELS)):
        return None
    numbers = {label: at for at, label in enumerate(sorted(set(found[0]) - MISSING))}
    return np.array([numbers.get(label, np.nan) for label in found[0]], float)[found[1]]


def public_of(
    value: Column, beside: list[Column], rows: np.ndarray | slice, source: Source
) -> Iterator[Public]:
    """What is public among the columns `beside` a measurement, on the `rows` that are kept."""
    asked = {find(beside, name): name for name in source.options.public if name != NO_PUBLIC}
    for column, role in public_roles(beside, list(asked.values())).items():
        if column.where == value.where or (column not in asked and NO_PUBLIC in source.options.public):
            continue
        if (values := _values(column)) is not None:
            name = column.name.removeprefix(f"{value.group}.") if value.group else column.name
            yield Public(name, role, values[rows], asked.get(column))
        elif column in asked:
            raise FileError(f"{column.where} must hold one real number or label a row, to be public")
