"""Rows as CSV."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ..errors import FileError
from ..files import MIB, PathLike, decode, read_bytes, write_text
from .table import printable

_AFTER_SEMICOLON = re.compile(r';(?=[ "]*[-+=@])')  # where ; is the separator, a new cell begins there
_LARGEST = 64 * MIB
_WORDS = {"": None, "na": None, "true": True, "false": False}


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula, and convert what looks like a number."""
    if not isinstance(value, str):
        return value
    text = _AFTER_SEMICOLON.sub(";'", printable(value))
    return text if text[:1].isalpha() or text[:1] in "<_" else f"'{text}"


def write_csv(path: PathLike, rows: Sequence[Mapping[str, Any]]) -> None:
    """A header, then the rows. None is an empty cell, and numbers keep all their digits."""
    text = io.StringIO()
    writer = csv.DictWriter(
        text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows({key: _cell(value) for key, value in row.items()} for row in rows)
    write_text(path, text.getvalue())


def _number(cell: str, delimiter: str) -> float | None:
    if (word := cell.strip().lower()) in _WORDS:
        return _WORDS[word]
    value = float(word if delimiter == "," else word.replace(",", "."))
    return value if math.isfinite(value) else None


def read_csv(path: PathLike, numbers: Collection[str]) -> list[dict[str, float | str | None]]:
    """The rows that `write_csv` wrote, also once a spreadsheet has saved them. Other columns are text."""
    text = decode(read_bytes(path, _LARGEST)).strip(" \r\n\x1a")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    lines, rows = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter), []
    try:
        header = [name.strip().lower() for name in next(lines, ())]
        for cells in (cells for cells in lines if "".join(cells).strip()):
            if len(cells) < len(header) or "".join(cells[len(header) :]).strip():
                raise ValueError(f"it has {len(cells)} cells under {len(header)} headings")
            texts = (cell.strip().removeprefix("'").replace(";'", ";") for cell in cells)
            rows.append(
                {
                    name: _number(cell, delimiter) if name in numbers else cell
                    for name, cell in zip(header, texts)
                }
            )
    except (ValueError, csv.Error) as error:
        raise FileError(f"{path}, line {lines.line_num}: {error}") from None
    if not rows:
        raise FileError(f"{path} has no rows under its headings")
    return rows
