"""Records with named fields, gathered into columns. A serial dump and JSON both give such records."""

from __future__ import annotations

from array import array

import numpy as np

from ..source import Source
from .cells import Cells
from .columns import Column

_BLOCK = 1 << 14  # records
_MAX_FIELDS = 1024  # past this, the names are data rather than names


class Records:
    """`lines` holds the line on which each record begins."""

    def __init__(self) -> None:
        self.count, self.lines = 0, array("i")
        self._cells: dict[str, Cells] = {}
        self._waiting: list[dict[str, str]] = []

    def add(self, record: dict[str, str], line: int = 0) -> None:
        self.lines.append(line)
        self._waiting.append(record)
        if len(self._waiting) == _BLOCK:
            self._flush()

    def _flush(self) -> None:
        for name in dict.fromkeys(name for record in self._waiting for name in record):
            if name not in self._cells and len(self._cells) < _MAX_FIELDS:
                self._cells[name] = Cells()
                for done in range(0, self.count, _BLOCK):
                    self._cells[name].extend([""] * min(_BLOCK, self.count - done))
        for name, cells in self._cells.items():
            cells.extend([record.get(name, "") for record in self._waiting])
        self.count += len(self._waiting)
        self._waiting = []

    def columns(self) -> dict[str, Cells]:
        """Each field's cells, blank where a record lacks it."""
        self._flush()
        return self._cells

    def table_columns(self, source: Source) -> list[Column]:
        found, lines = self.columns().items(), np.asarray(self.lines)
        return [Column(name, f"field {name!r} of {source}", cells, lines) for name, cells in found]
