"""A log as named columns, whatever file it came from."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...errors import FileError
from ...files import MIB
from ..remarks import Remarks
from ..trace import Trust
from . import cells, clock
from .cells import Cells
from .names import words

ARRAY_LIMIT = 1024 * MIB  # of a file that is loaded whole, and of what it unpacks to
MAX_SUBCARRIERS = 4096  # antennas counted; 4 x 4 antennas at 80 MHz
_ANTENNAS_IN_A_CELL = 8  # a cell with more numbers than this holds a frequency response


@dataclass(eq=False)
class Column:
    """`data` is text cells, a vector, or a matrix of probes by subcarriers.

    `where` names the column in messages, and `lines` holds the line that each row stands on. `group` is the
    struct, sheet or node that it belongs to, and begins `name`. `position` is its number for --columns, if
    that is not its place in the table. A reader that knows may say how far a counter or clock is to be
    trusted, how many receiving and sending `antennas` a matrix has, and its `unit`.
    """

    name: str
    where: str
    data: np.ndarray | Cells
    lines: np.ndarray | None = None
    named: bool = True
    group: str = ""
    position: int | None = None
    trust: Trust | None = None
    antennas: tuple[int, int] | None = None
    unit: str | None = None

    def __len__(self) -> int:
        return len(self.data)

    @property
    def own_words(self) -> frozenset[str]:
        """The words of the name, less those of the group."""
        return words(self.name.removeprefix(self.group))

    @property
    def filled(self) -> list[str]:
        return self.data.filled if isinstance(self.data, Cells) else []

    def _share(self, test: Callable[[str], object]) -> float:
        return sum(bool(test(cell)) for cell in self.filled) / max(len(self.filled), 1)

    @cached_property
    def is_list(self) -> bool:
        """Whether a cell holds several numbers."""
        return cells.floats(self.filled) is None and self._share(cells.is_list) > 0.2

    @cached_property
    def is_numeric(self) -> bool:
        if isinstance(self.data, np.ndarray) or (self.filled and cells.floats(self.filled) is not None):
            return True
        return (
            self._share(lambda cell: cells.is_number(cell) or cells.is_complex(cell) or cells.is_list(cell))
            > 0.5
        )

    @property
    def is_hexadecimal(self) -> bool:
        return self._share(cells.is_hexadecimal) > 0.5

    @property
    def is_complex(self) -> bool:
        return np.iscomplexobj(self.head)

    @cached_property
    def head(self) -> np.ndarray:
        """The first numbers, which are enough to tell what the column is."""
        if isinstance(self.data, np.ndarray):
            return self.data[: cells.HEAD]
        try:
            return replace(self, data=Cells(self.data.head)).numbers()
        except FileError:  # commas that can only mark thousands, if this is a counter
            return Cells(self.data.head).numbers(self.where, counter=True)

    @cached_property
    def is_clock(self) -> bool:
        return self._share(clock.STAMP.fullmatch) > 0.5 or self._share(clock.is_spelt_out) > 0.5

    @cached_property
    def width(self) -> int:
        """How many numbers a row usually holds."""
        if isinstance(self.data, np.ndarray):
            return math.prod(self.data.shape[1:])
        if not self.is_list:
            return 1
        sizes = Counter(max(len(cells.items(cell)), 1) for cell in self.filled)
        return sizes.most_common(1)[0][0]

    @property
    def is_wide(self) -> bool:
        return self.width > (1 if isinstance(self.data, np.ndarray) else _ANTENNAS_IN_A_CELL)

    @cached_property
    def steps(self) -> np.ndarray:
        """From row to row at the head of the column, where both have one real number."""
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.empty(0) if self.width > 1 or self.is_complex else np.diff(self.head)
        return steps[np.isfinite(steps)]

    def place(self, row: int) -> str:
        return f"row {row}" if self.lines is None else f"line {self.lines[row]}"

    def take(self, rows: np.ndarray) -> Column:
        """The given rows, which are in increasing order."""
        data = self.data[rows] if isinstance(self.data, np.ndarray) else self.data.take(rows)
        return replace(self, data=data, lines=None if self.lines is None else self.lines[rows])

    def numbers(self, counter: bool = False) -> np.ndarray:
        """NaN where there is no number. Of several numbers in a cell, the first."""
        if isinstance(self.data, np.ndarray):
            return self.data
        if self.is_list:
            return self.data.mapped(lambda cell: next(iter(cells.items(f"[{cell}]")), math.nan))
        return self.data.numbers(self.where, counter)

    def strict_numbers(self) -> np.ndarray:
        """As `numbers`, but a mistyped number is an error."""
        values = self.numbers()
        for row, cell in self.unreadable(values):
            if not cells.is_noise(cell):
                raise FileError(f"{self.where}, {self.place(row)}: {cell[:40]!r} is not a number")
        return values

    def matrix(self) -> np.ndarray:
        """All the numbers of each row. A longer list is cut to the usual width, and a shorter is missing."""
        if isinstance(self.data, np.ndarray) or not self.is_list:
            return self.numbers().reshape(len(self), -1)
        check_size(len(self) * self.width, self.where)
        width, blank = self.width, np.full(self.width, np.nan)
        blocks = (map(cells.items, block) for block in self.data.blocks())
        return np.concatenate(
            [[row[:width] if len(row) >= width else blank for row in rows] for rows in blocks]
        )

    def seconds(self, remarks: Remarks) -> np.ndarray:
        """NaN where there is no time."""
        if isinstance(self.data, Cells) and self.is_clock:
            if self._share(clock.STAMP.fullmatch) <= 0.5:
                return clock.from_spelt_out(self.data.blocks())
            in_minutes = clock.is_minutes_and_seconds(self.filled, self.name, self.where, remarks)
            return clock.from_text(self.data.blocks(), self.where, in_minutes)
        # After 500, both 1.000 and 1,000 are a thousand, since time does not run back.
        plain = cells.floats([cell.replace(",", ".") for cell in self.filled])
        grouped = Cells(self.filled).numbers(self.where, counter=True).real
        runs_back = plain is not None and np.any(np.diff(plain) < 0)
        values = self.numbers(counter=bool(runs_back and np.all(np.diff(grouped) >= 0)))
        return clock.from_numbers(np.real(values).astype(float), self.name, self.where, remarks)

    def unreadable(self, values: np.ndarray, sentinels: Sequence[str] = ()) -> list[tuple[int, str]]:
        """The rows and the text of the cells that gave no value, though they are no blanks or `sentinels`."""
        if isinstance(self.data, np.ndarray) or values.ndim > 1:
            return []
        rows, blank = np.flatnonzero(np.isnan(values)), cells.MISSING | set(map(cells.tidy, sentinels))
        found = (cell for block in self.data.picked(rows) for cell in block)
        return [(row, cell) for row, cell in zip(rows, found) if cells.tidy(cell) not in blank]

    def labels(self, most: int) -> tuple[list[str], np.ndarray] | None:
        """The distinct values in order of appearance and each row's index in them; None past `most`."""
        if isinstance(self.data, np.ndarray):
            if self.data.ndim > 1 or len(np.unique(self.data[: cells.HEAD])) > most:
                return None
            values, first, codes = np.unique(self.data, return_index=True, return_inverse=True)
            order = np.argsort(first)
            labels = [f"{value:g}" for value in values[order[: most + 1]]]
            return (labels, np.argsort(order)[codes]) if len(labels) <= most else None
        known: dict[str, int] = {}
        parts = []
        for block in self.data.blocks():
            codes_of = {cell: known.setdefault(cells.tidy(cell), len(known)) for cell in dict.fromkeys(block)}
            if len(known) > most:
                return None
            parts.append(np.array([codes_of[cell] for cell in block], np.int16))
        return list(known), np.concatenate(parts)


@dataclass
class Table:
    """The columns of one file. It is `noisy` if it had status lines or garbled bytes among its rows.

    `preferred` are the columns that hold the measurements, where the format says so. `runs` counts the
    restarts of a probe log's counter.
    """

    description: str
    columns: list[Column]
    noisy: bool = False
    preferred: list[Column] = field(default_factory=list)
    runs: Column | None = None


def check_size(count: int, name: object) -> None:
    """Refuse to load `count` numbers if they would pass the limit."""
    if 8 * count > ARRAY_LIMIT:
        raise FileError(f"{name} unpacks to more than the {ARRAY_LIMIT // MIB} MiB limit")


def find(columns: Sequence[Column], key: str) -> Column | None:
    """By name in any letter case and spelling, or by position from 0."""
    wanted = " ".join(key.casefold().split())
    for column in columns:
        if wanted in (column.name.casefold(), column.name.casefold().split(" (")[0]):
            return column
    if wanted.isdecimal():
        numbered = {at if c.position is None else c.position: c for at, c in enumerate(columns)}
        return numbered.get(int(wanted[:18]))

    def bare(name: str) -> str:
        return "".join(filter(str.isalnum, name.casefold()))

    alike = [c for c in columns if bare(key) in (bare(c.name), bare(c.name.removeprefix(c.group)))]
    return alike[0] if len(alike) == 1 and bare(key) else None


def listing(columns: Sequence[Column]) -> str:
    return ", ".join(repr(column.name) for column in columns[:20]) + (", ..." if len(columns) > 20 else "")


def is_signed(values: np.ndarray) -> bool:
    """Whether real values lie about zero, as I and Q do and levels do not."""
    head = values[:10_000]
    return not np.iscomplexobj(head) and bool(min(np.mean(head < 0), np.mean(head > 0)) > 0.15)
