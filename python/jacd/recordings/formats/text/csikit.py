"""CSIKit's CSV export: amplitudes in dB, under a header such as `Sub 0 RXTX 0/0`."""

from __future__ import annotations

import re

import numpy as np

from ....errors import FileError
from ...source import NotUnderstood, Source
from ...table.columns import Column, Table, check_size
from .delimited import read_delimited

_NAME = re.compile(r"sub\W*(\d+)\W*rx\W?tx\W*(\d+)\W+(\d+)", re.IGNORECASE)


def is_csikit(head: list[str], source: Source) -> bool:
    return any(len(_NAME.findall(line.replace("_", " "))) > 1 for line in head[:20])


def read_csikit(text: str, source: Source) -> Table:
    """Its subcarriers are sorted by antenna, as the other CSI readers give them."""
    table = read_delimited(text, source)
    places = {
        column: (int(match[2]), int(match[3]), int(match[1]))
        for column in table.columns
        if (match := _NAME.fullmatch(column.name.replace("_", " ")))
    }
    if not places:
        raise NotUnderstood(f"{source} has CSIKit's header, but not one name for each column")
    members, others = sorted(places, key=places.__getitem__), [c for c in table.columns if c not in places]
    check_size(len(members) * len(members[0]), source)
    matrix = np.column_stack([member.strict_numbers() for member in members])
    if source.options.unit is None and np.all(np.abs(matrix[np.isfinite(matrix)]) < np.pi + 1e-3):
        raise FileError(
            f"{source} seems to hold CSIKit's phases, which are not reciprocal; else give --unit db"
        )
    receiving, sending, tones = (len(set(axis)) for axis in zip(*places.values()))
    antennas = (receiving, sending) if receiving * sending * tones == len(members) else None
    csi = Column("csi", f"the CSI of {source}", matrix, members[0].lines, antennas=antennas, unit="db")
    csi.position = members[0].position
    return Table("CSIKit export", [csi, *others], table.noisy, [csi])
