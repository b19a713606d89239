"""A file that is being read, and what the user says about how."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..errors import FileError, one_of
from ..notices import Kind
from ..series.units import LEVEL_UNITS
from .remarks import Remarks

NO_JOIN = "none"
ALL_SUBCARRIERS = "all"
NO_SENTINELS = NO_PUBLIC = "none"
IQ = "iq"  # neighbouring columns are I and Q
UNITS = (*LEVEL_UNITS, IQ)
# Time runs down the columns, along the rows, or along each row and on into the next.
LAYOUTS = COLUMNS, ROWS, BLOCKS = ("columns", "rows", "blocks")
Reader = Callable[[Path], Any] | str


class OneEndOnly(FileError):
    """Both ends were asked of a file that holds one."""


class NotUnderstood(FileError):
    """No rule makes sense of a file, so the message will show how it begins."""


@dataclass(frozen=True)
class ReadOptions:
    """The fields are the arguments of `open_pair` that bear these names."""

    unit: str | None = None
    format: str | None = None
    join: str | None = None
    missing: tuple[str, ...] = ()
    subcarriers: str | None = None
    layout: str | None = None
    progress: Callable[[int], object] | None = None
    public: tuple[str, ...] = ()
    reader: Reader | None = None

    def __post_init__(self) -> None:
        for name, value, choices in (("unit", self.unit, UNITS), ("layout", self.layout, LAYOUTS)):
            if value is not None:
                one_of(name, value, choices)


@dataclass(frozen=True)
class Source:
    """A file, how to read it, and where to remark on it. It prints as its `label`, or else its path."""

    path: Path
    options: ReadOptions
    remarks: Remarks
    wanted: Sequence[str] = ()  # what --columns names in it
    label: str = ""

    def __str__(self) -> str:
        return self.label or str(self.path)

    def note(self, text: str) -> None:
        self.remarks.notes.append(text)

    def warn(self, kind: Kind, detail: str) -> None:
        self.remarks.warn(kind, detail)

    def on_trial(self) -> Source:
        """The same with remarks of its own, for a reading that may be given up."""
        return replace(self, remarks=Remarks())

    def advance(self, size: int) -> None:
        """Report that `size` more bytes were read."""
        if self.options.progress:
            self.options.progress(size)
