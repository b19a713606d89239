"""CSV and text logs: finds the encoding, the separator, the header and the rows."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from ..errors import FileError
from ..files import MIB, decode, read_bytes
from .cells import MISSING, is_number, tidy
from .clock import SCALE_WORDS, STAMP
from .table import Column
from .trace import Remarks
from .units import VALUE_WORDS, words

TEXT_LIMIT = 256 * MIB
_LINE_LIMIT = 1 << 16
_HEAD = 300  # lines that settle the layout
_SEPARATORS = ("\t", ";", "|", ",", " ")
_ONE_COLUMN = "\x1f"
_COMMENT = ("#", "%", "//")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def _split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _is_datum(cell: str) -> bool:
    return is_number(cell) or STAMP.fullmatch(tidy(cell)) is not None


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith(_COMMENT) and not line.lstrip().casefold().startswith("#n/a")


def _separator(head: list[str]) -> str:
    """The separator that turns the most of the body into numbers and times."""
    if declared := re.fullmatch(r'"?sep=(.)"?', head[0].strip("\r "), re.IGNORECASE):
        return declared[1]
    body = [line for line in head if not _is_comment(line)]
    body = body[len(body) // 2 :]

    def score(separator: str) -> float:
        rows = [row for line in body for row in _split([line], separator)]
        if separator != _ONE_COLUMN and 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return -1
        found = [cell for row in rows for cell in row if cell.strip()]
        readable = sum(len(cell) for cell in found if _is_datum(cell))
        return round(readable / max(1, sum(map(len, found))), 1)

    # Tabs, semicolons and bars never stand inside a number, so they settle it.
    scores = {separator: score(separator) for separator in (*_SEPARATORS[:4], _ONE_COLUMN, " ")}
    certain = [separator for separator in _SEPARATORS[:3] if scores[separator] > 0]
    # So does a header with as many commas as the rows have.
    commas = body[len(body) // 2].count(",") if body else 0
    if scores[","] > 0 and any(
        line.count(",") == commas and not re.search(r"\d,|,\d", line) for line in head[:20]
    ):
        certain.append(",")
    best = certain[0] if certain else max(scores, key=scores.__getitem__)
    return _ONE_COLUMN if best == "," and _has_decimal_commas(head, body) else best


def _has_decimal_commas(head: list[str], body: list[str]) -> bool:
    """Whether lines such as -61,5 are one column, not two."""
    if not all(re.fullmatch(r"[-+]?\d+(,\d+(e[-+]?\d+)?)?", tidy(line)) for line in body):
        return False
    whole_parts = [int(tidy(line).split(",")[0]) for line in body]
    if all(later > earlier for earlier, later in zip(whole_parts, whole_parts[1:])):
        return False  # a counter and a value
    above = [line for line in head if not is_number(line)]
    if above and "," in above[-1]:
        return False
    one_name = bool(above) and (len(above[-1].split()) == 1 or bool(words(above[-1]) & VALUE_WORDS))
    return one_name or any("," not in line or re.search(r",0\d", line) for line in body[:-1])


def _layout(rows: list[list[str]]) -> tuple[list[str], int, int]:
    """The header (empty without one), the index of the first data row, and the number of columns."""
    body = [row for row in rows if any(map(_is_datum, row)) and not _is_comment(row[0])]
    if not body:
        return [], len(rows), 0
    body = body[len(body) // 2 :]
    width = Counter(map(len, body)).most_common(1)[0][0]
    body = [row for row in body if len(row) == width]
    numeric = [at for at in range(width) if 2 * sum(_is_datum(row[at]) for row in body) > len(body)]

    def data_cells(row: list[str]) -> int:
        return 0 if _is_comment(row[0]) else sum(_is_datum(row[at]) for at in numeric if at < len(row))

    first = next((at for at, row in enumerate(rows) if data_cells(row) == len(numeric)), len(rows))
    headers = [
        at
        for at, row in enumerate(rows[:first])
        if not data_cells(row) and any(tidy(cell) not in MISSING for cell in row)
        if len(_filled(row)) > max(numeric, default=0) and len(_filled(row)) <= width + _is_comment(row[0])
    ]
    if not headers:
        while first and len(rows[first - 1]) == width and data_cells(rows[first - 1]):
            first -= 1
        return [], first, width
    header = rows[headers[-1]]
    if len(headers) > 1 and words(" ".join(header)) <= SCALE_WORDS | {"db", "dbm", "mw", "v", "deg", "m"}:
        header = [f"{name} {unit}" for name, unit in zip(rows[headers[-2]], header)]  # a row of units
    if _is_comment(header[0]):
        header = header[1:] if header[0].strip() in _COMMENT and len(header) > width else header
        header = [header[0].lstrip("#%/ "), *header[1:]]
    return [" ".join(name.split()) for name in header], headers[-1] + 1, width


def _filled(row: list[str]) -> list[str]:
    """The row without its trailing empty cells."""
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def looks_like_text(path: Path) -> bool:
    with open(path, "rb") as file:
        head = decode(file.read(4096))
    return _BINARY.search(head) is None and sum(c.isdigit() or c.isspace() for c in head) > len(head) / 8


def read_text(path: Path, remarks: Remarks) -> list[Column]:
    text = decode(read_bytes(path, TEXT_LIMIT)).replace("\ufeff", "").rstrip("\x00\x1a")
    if _BINARY.search(text, 0, 4096):
        raise FileError(f"{path} is not text; name its format with --format")
    lines = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
    if max(map(len, lines)) > _LINE_LIMIT:
        raise FileError(f"{path} has a line of over {_LINE_LIMIT} characters; a log has one sample a line")
    numbers = [at for at, line in enumerate(lines, 1) if line.strip(' \t;,|"\u00a0')]
    if not numbers:
        raise FileError(f"{path} is empty")
    try:
        return _columns(path, lines, numbers, remarks)
    except csv.Error as error:
        raise FileError(f"{path} is not a readable table: {error}") from None


def _columns(path: Path, lines: list[str], numbers: list[int], remarks: Remarks) -> list[Column]:
    head = [lines[at - 1] for at in numbers[:_HEAD]]
    separator = _separator(head)
    head_rows = [next(_split([line], separator)) for line in head]
    header, first, width = _layout(head_rows)
    repeated = lines[numbers[first - 1] - 1] if header else None
    if header and width > 1 and first < len(head) and not head[first].strip(f"- {separator}"):
        first += 1  # a rule, or a row of units that has none
    numbers = [at for at in numbers[first:] if lines[at - 1] != repeated and not _is_comment(lines[at - 1])]
    if not numbers:
        raise FileError(f"{path} holds no rows of numbers")

    data: list[list[str]] = [[] for _ in range(width)]
    kept = []
    reader = _split((lines[at - 1] for at in numbers), separator)
    for row in reader:
        line = numbers[reader.line_num - 1]  # type: ignore[attr-defined]
        if len(row) != width:
            if len(row) < width and line == len(lines):
                remarks.warnings.append(f"truncated: the last line of {path} is incomplete and is left out")
                break
            if len(_filled(row)) > width or (len(row) < width and separator == " "):
                raise FileError(f"{path}, line {line}: {len(row)} fields, where other rows have {width}")
            row += [""] * (width - len(row))
        kept.append(line)
        for column, cell in zip(data, row):
            column.append(cell)
    if any("\n" in cell or len(cell) > 4096 for column in data for cell in column[-1:]):
        raise FileError(f"{path} has a quotation mark that is never closed")

    names = header + [""] * width
    return [
        Column(name or str(at), f"column {name or at!r} of {path}", column, kept, named=bool(name))
        for at, (name, column) in enumerate(zip(names, data))
    ]
