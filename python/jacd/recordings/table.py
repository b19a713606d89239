"""A log as named columns, whatever file it came from."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import FileError
from . import cells, clock
from .trace import Remarks


@dataclass
class Column:
    """`data` is an array, or text cells with the `lines` that they stand on."""

    name: str
    where: str
    data: np.ndarray | list[str]
    lines: Sequence[int] = ()
    named: bool = True

    def __len__(self) -> int:
        return len(self.data)

    def _most(self, test: Callable[[str], object]) -> bool:
        filled = [cell for cell in self.data[:200] if cells.tidy(cell) not in cells.MISSING]
        return 2 * sum(bool(test(cells.tidy(cell))) for cell in filled) > len(filled)

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.data, np.ndarray) or self._most(cells.is_number)

    @property
    def is_clock(self) -> bool:
        return isinstance(self.data, list) and self._most(clock.STAMP.fullmatch)

    def numbers(self, counter: bool = False) -> np.ndarray:
        if isinstance(self.data, np.ndarray):
            return self.data
        return cells.parse_numbers(self.data, self.lines, self.where, counter)

    def ids(self) -> np.ndarray:
        values = self.numbers(counter=True)
        bad = np.flatnonzero(~(np.abs(values) < 2**53) | (values != np.round(values)))
        if len(bad):
            place = f"line {self.lines[bad[0]]}" if self.lines else f"row {bad[0]}"
            raise FileError(
                f"{self.where}, {place}: a sequence number must be a whole number; "
                "mend it, or pair the rows in order with --join none"
            )
        return values.astype(np.int64)

    def seconds(self, remarks: Remarks) -> np.ndarray:
        if isinstance(self.data, list) and self.is_clock:
            return clock.from_text(self.data, self.lines, self.where)
        return clock.from_numbers(self.numbers().astype(float), self.name, self.where, remarks)
