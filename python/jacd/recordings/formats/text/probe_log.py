"""What is special about our own probe log, which is otherwise a text table."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from ....errors import FileError
from ....files import input_size
from ...source import Source
from ...table.columns import Column, Table, find
from .delimited import read_delimited

NEWEST_VERSION = 2
_TITLE = re.compile(r'"?# gr-jacd probe log"?[,;\t] ?"? ?version (\d{1,9})')


def is_probe_log_head(head: list[str], source: Source) -> bool:
    return bool(head and _TITLE.match(head[0]))


def is_probe_log(path: Path) -> bool:
    input_size(path)
    with open(path, "rb") as file:
        return _TITLE.match(file.read(100).decode("utf-8-sig", errors="replace")) is not None


def read_probe_log(text: str, source: Source) -> Table:
    """The log with its sub-bands as the measurement, if it has any, and with its restarts marked."""
    version = int(next(_TITLE.finditer(text))[1])
    if version > NEWEST_VERSION:
        raise FileError(
            f"{source} is a probe log of version {version}, and this gr-jacd reads up to {NEWEST_VERSION}"
        )
    table = read_delimited(text, source)
    bands = [column for column in table.columns if re.fullmatch(r"band_\d+", column.name)]
    columns = [column for column in table.columns if column not in bands]
    preferred = []
    if len(bands) > 1:
        matrix = np.column_stack([band.numbers() for band in bands])
        where = bands[0].where.replace("column 'band_1'", "the sub-bands")
        preferred = [Column("band amplitudes", where, matrix, position=len(columns))]
    runs = find(columns, "run") if version > 1 else None
    return Table(
        f"probe log, version {version}", columns + (preferred or bands), table.noisy, preferred, runs
    )
