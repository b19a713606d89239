"""Numbers as people, loggers and spreadsheets write them, and a compact store for a column of them."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from unicodedata import normalize

import numpy as np

from ...errors import FileError

SPREADSHEET_ERRORS = ("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")
MISSING = {"", "na", "n/a", "nan", "null", "none", "-", "--", "?", "lost", "timeout", *SPREADSHEET_ERRORS}
_NUMBER = re.compile(r"'?([-+]?(?:(?:\d[\d.,' ]*|[.,]\d+)(?:e[-+]?\d+)?|inf))\s*(?:db[mw]?|dbfs|s)?")
_REAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?"
_COMPLEX = re.compile(rf"\(?(?:[-+]?{_REAL} ?[-+] ?-?|[-+]?){_REAL}[ij]\)?")
_HEXADECIMAL = re.compile(r"0x[\da-f]{1,13}")
_ITEM = re.compile(rf"{_COMPLEX.pattern}|[-+]?{_REAL}|nan")
_BARE_LIST = re.compile(r"[,;|/] ?-|[,;].*[,;]|^(?:\S+ +){8}")  # what sets a list apart from 61,5 or 1 000
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2019", "--  '")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*")
_ACCOUNTING = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")  # (61) and 61- for -61
_JOINT = "\x1e"  # a control character, so no row that is kept holds one
HEAD = 200  # cells that settle what a column holds
_REMEMBERED = 1 << 12  # a log repeats a few hundred levels


def tidy(cell: str) -> str:
    text = (cell if cell.isascii() else normalize("NFKC", cell.translate(_LOOKALIKES))).strip().casefold()
    match = _ACCOUNTING.fullmatch(text) if text.endswith((")", "-")) else None
    return f"-{match[1] or match[2]}" if match else text


@lru_cache(_REMEMBERED)
def is_number(cell: str) -> bool:
    match = _NUMBER.fullmatch(tidy(cell))
    return match is not None and re.search(r" (?!\d{3}(?!\d))", match[1].strip()) is None


def is_complex(cell: str) -> bool:
    return _COMPLEX.fullmatch(tidy(cell)) is not None


def is_hexadecimal(cell: str) -> bool:
    return _HEXADECIMAL.fullmatch(tidy(cell)) is not None


def _complex(text: str) -> complex:
    return complex(text.strip("()").replace(" ", "").replace("+-", "-").replace("--", "+").replace("i", "j"))


def items(cell: str) -> np.ndarray:
    """The numbers of a cell that lists several, as in -61,-63 or [4 -2 7]; none for any other cell."""
    text = tidy(cell)
    if text.count("[") != text.count("]") or not (text.startswith("[") or _BARE_LIST.search(text)):
        return np.empty(0)
    try:
        return np.array(re.sub(r"[][,;|/]", " ", text).split(), float)
    except ValueError:
        if _ITEM.sub("", text).strip("[],;| "):
            return np.empty(0)
        return np.array([_complex(item) for item in _ITEM.findall(text)])


def is_list(cell: str) -> bool:
    return not is_complex(cell) and len(items(cell)) > 1 and not _GROUPED.match(tidy(cell).split(".")[0])


def is_noise(cell: str) -> bool:
    """Whether a cell that is no number is words or garbled bytes, rather than a mistyped number."""
    return not cell.isascii() or not re.search(r"\d", cell) or bool(re.search(r"[A-Za-z]{2}[:=]? ", cell))


def floats(cells: Sequence[str]) -> np.ndarray | None:
    """The cells as floats, if all are written plainly."""
    try:
        return np.array(cells, dtype=float)
    except ValueError:
        return None


def _plain(text: str, grouped: bool) -> str:
    """A number without its thousands marks and with a decimal point."""
    text = text.replace(" ", "").replace("'", "")
    if "," in text and "." in text:
        cut = max(text.rfind(","), text.rfind("."))
        if _GROUPED.fullmatch(text[:cut]):
            text = text[:cut].replace(",", "").replace(".", "") + text[cut:]
    elif grouped and _GROUPED.fullmatch(text):
        text = text.replace(",", "").replace(".", "")
    return text.replace(",", ".")


def _value(cell: str, counter: bool, commas_group: bool) -> complex:
    """NaN for a cell that is no number."""
    text = tidy(cell)
    try:
        if is_number(text):
            return float(_plain(_NUMBER.sub(r"\1", text), counter or (commas_group and "," in text)))
        if is_hexadecimal(text):
            return int(text, 16)
        return _complex(text) if is_complex(text) else math.nan
    except ValueError:
        return math.nan


class Cells:
    """A column of text, kept as one string a block: a list of strings would take fifteen times the room."""

    def __init__(self, cells: Sequence[str] = ()) -> None:
        self.head: list[str] = []
        self.filled: list[str] = []  # the first cells that are not blank, tidied
        self._length = 0
        self._texts: list[str] = []
        self._floats: list[np.ndarray | None] = []
        self.extend(cells)

    def __len__(self) -> int:
        return self._length

    def extend(self, cells: Sequence[str]) -> None:
        if cells:
            self.append_parsed(cells, floats(cells))

    def append_parsed(self, cells: Sequence[str], values: np.ndarray | None) -> None:
        """Add a block that was given to `floats` already."""
        self.head += cells[: HEAD - len(self.head)]
        filled = (text for text in map(tidy, filter(None, cells)) if text not in MISSING)
        self.filled += islice(filled, HEAD - len(self.filled))
        text = _JOINT.join(cells)
        if text.count(_JOINT) >= len(cells):
            text = _JOINT.join(cell.replace(_JOINT, " ") for cell in cells)
        self._length += len(cells)
        self._texts.append(text)
        if values is not None and np.all(np.abs(values) < 2**15) and np.all(values == np.round(values)):
            values = values.astype(np.int16)  # most logs are whole decibels
        self._floats.append(values)

    def blocks(self) -> Iterator[list[str]]:
        return (text.split(_JOINT) for text in self._texts)

    def picked(self, rows: np.ndarray) -> Iterator[list[str]]:
        """The cells of the given rows, which are in increasing order, a block at a time."""
        start = 0
        for text in self._texts:
            stop = start + text.count(_JOINT) + 1
            wanted = rows[np.searchsorted(rows, start) : np.searchsorted(rows, stop)] - start
            if len(wanted):
                block = text.split(_JOINT)
                yield [block[row] for row in wanted.tolist()]
            start = stop

    def take(self, rows: np.ndarray) -> Cells:
        taken = Cells()
        for block in self.picked(rows):
            taken.extend(block)
        return taken

    def mapped(self, convert: Callable[[str], complex]) -> np.ndarray:
        return np.concatenate([np.empty(0), *(_mapped(block, convert) for block in self.blocks())])

    def _commas_group(self, where: str) -> bool:
        """Whether commas mark thousands, as they do in 1,234 beside 5.6."""
        if not any("," in text for text in self._texts):
            return False
        example, has_points, has_whole = "", False, False
        for block in self.blocks():
            for text in (_NUMBER.sub(r"\1", tidy(cell)) for cell in set(block) if is_number(cell)):
                if "," in text and "." not in text:
                    if not _GROUPED.fullmatch(text):
                        return False
                    example = max(example, text)
                has_points |= text.rfind(".") > text.rfind(",")
                has_whole |= text.lstrip("+-").isdigit()
        if example and has_whole and not has_points:
            raise FileError(
                f"{where}: the comma in {example!r} may mark decimals or thousands; "
                "save the file without thousands separators, or with decimal points"
            )
        return bool(example) and has_points

    def numbers(self, where: str, counter: bool = False) -> np.ndarray:
        """NaN where there is no number. In a `counter`, 1.000 and 1,000 can only be a thousand."""
        commas_group = not counter and self._commas_group(where)
        blocks = [np.empty(0)]
        for text, values in zip(self._texts, self._floats):
            if values is None and not (counter or commas_group):
                values = floats(text.replace(",", ".").split(_JOINT))
            if values is None or (counter and not np.all(values == np.round(values))):
                values = _mapped(text.split(_JOINT), lambda cell: _value(cell, counter, commas_group))
            blocks.append(values)
        return np.concatenate(blocks)


def _mapped(cells: list[str], convert: Callable[[str], complex]) -> np.ndarray:
    known = {cell: convert(cell) for cell in set(cells)}
    return np.array([known[cell] for cell in cells]) + 0.0
