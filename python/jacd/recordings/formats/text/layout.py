"""The layout of a text table, from its first lines: the separator, the header and the first row of data."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

from ...table.cells import MISSING, SPREADSHEET_ERRORS, is_complex, is_list, is_number, tidy
from ...table.clock import STAMP
from ...table.names import SCALE_WORDS, VALUE_WORDS, words

ONE_COLUMN = "\x1f"
_SEPARATORS = ("\t", ";", "|", ",", " ")
_COMMENT = ("#", "%", "//")
_UNIT_WORDS = SCALE_WORDS | {"db", "dbm", "mw", "v", "deg", "m"}


@dataclass(frozen=True)
class Layout:
    """`header` is empty without one. `first` indexes the line after it, and `numeric` the columns of data."""

    separator: str
    header: list[str]
    first: int
    width: int
    numeric: list[int]


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


@lru_cache(maxsize=1 << 12)
def is_datum(cell: str) -> bool:
    return is_number(cell) or STAMP.fullmatch(tidy(cell)) is not None or is_complex(cell) or is_list(cell)


def is_comment(line: str) -> bool:
    start = line.lstrip()
    return start.startswith(_COMMENT) and not start[:8].casefold().startswith(SPREADSHEET_ERRORS)


def filled(row: list[str]) -> list[str]:
    """The row without its trailing empty cells."""
    end = len(row)
    while end and not row[end - 1].strip():
        end -= 1
    return row[:end]


def _score(body: list[str], separator: str) -> float:
    """The share of the text that the separator turns into numbers and times."""
    rows = [row for line in body for row in split([line], separator)]
    if separator != ONE_COLUMN and 2 * sum(len(row) > 1 for row in rows) <= len(rows):
        return -1
    found = [cell for row in rows for cell in row if cell.strip()]
    # Any row would pass for one cell that lists numbers.
    readable = sum(len(c) for c in found if is_datum(c) and (separator != ONE_COLUMN or not is_list(c)))
    return round(readable / max(1, sum(map(len, found))), 1)


def find_separator(head: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=([^"\w])"?', head[0].strip("\r "), re.IGNORECASE):
        return declared[1]
    if re.fullmatch(r"[\w.]*antsignal", head[0].strip()):  # tshark's one field, with a value an antenna
        return ONE_COLUMN
    body = [line for line in head if not is_comment(line)]
    body = [line for line in body if re.search(r"\d", line)] or body
    body = body[len(body) // 2 :]

    # Tabs, semicolons and bars never stand inside a number, so they settle it.
    scores = {separator: _score(body, separator) for separator in (*_SEPARATORS[:4], ONE_COLUMN, " ")}
    certain = [separator for separator in _SEPARATORS[:3] if scores[separator] > 0]
    if scores[","] > 0 and _has_comma_header(head, body):
        certain.append(",")
    best = certain[0] if certain else max(scores, key=scores.__getitem__)
    return ONE_COLUMN if best == "," and _has_decimal_commas(head, body) else best


def _has_comma_header(head: list[str], body: list[str]) -> bool:
    commas = body[len(body) // 2].count(",")
    return any(line.count(",") == commas and not re.search(r"\d,|,\d", line) for line in head[:20])


def _has_decimal_commas(head: list[str], body: list[str]) -> bool:
    """Whether lines such as -61,5 are one column, not two."""
    if not all(re.fullmatch(r"[-+]?\d{1,18}(,\d+(e[-+]?\d+)?)?", tidy(line)) for line in body):
        return False
    whole_parts = [int(tidy(line).split(",")[0]) for line in body]
    if all(later > earlier for earlier, later in zip(whole_parts, whole_parts[1:])):
        return False  # a counter and a value
    above = [line for line in head if not is_number(line)]
    if above and "," in above[-1]:
        return False
    one_name = bool(above) and (len(above[-1].split()) == 1 or bool(words(above[-1]) & VALUE_WORDS))
    return one_name or any("," not in line or re.search(r",0\d", line) for line in body[:-1])


def numbers_its_columns(row: list[str], below: list[str]) -> bool:
    """Whether the row is 0,1,2,..., the header that pandas gives to columns without names."""
    has_index = not row[0].strip()
    numbers = [cell.strip() for cell in row[has_index:]]
    if not numbers or numbers != [str(at) for at in range(len(numbers))]:
        return False
    return has_index or len(numbers) > 2 or (len(numbers) == 2 and all("-" in cell for cell in below))


def _names_among_numbers(row: list[str], width: int) -> list[str]:
    """The header of a row such as time,0,1,2,3, in which subcarriers go by their numbers; or none."""
    numbers = [int(cell) for cell in row if re.fullmatch(r"\s*-?\d{1,5}\s*", cell)]
    counts_up = len(numbers) > 3 and all(a < b for a, b in zip(numbers, numbers[1:]))
    if len(row) != width or not counts_up or not any(words(cell) for cell in row):
        return []
    return [f"subcarrier {cell.strip()}" if is_datum(cell) else cell.strip() for cell in row]


def _header(rows: list[list[str]], candidates: list[int], width: int) -> list[str]:
    """The names in the last row that could be a header; a board's greeting below the names is none."""
    named = [at for at in candidates if words(" ".join(rows[at])) & VALUE_WORDS]
    last = candidates[-1]
    header = rows[last]
    if len(candidates) > 1 and words(" ".join(header)) <= _UNIT_WORDS:
        header = [f"{name} {unit}" for name, unit in zip(rows[candidates[-2]], header)]  # a row of units
    elif named and named[-1] != last and len(rows[named[-1]]) == width and re.search(r"[.!]$", header[-1]):
        header = rows[named[-1]]
    if is_comment(header[0]):
        header = header[1:] if header[0].strip() in _COMMENT and len(header) > width else header
        header = [header[0].lstrip("#%/ "), *header[1:]]
    return [" ".join(name.split()) for name in header]


def _could_be_header(row: list[str], width: int, numeric: list[int]) -> bool:
    has_a_word = any(tidy(cell) not in MISSING and re.search(r"\w", cell) for cell in row)
    fits = max(numeric, default=0) < len(filled(row)) <= width + is_comment(row[0])
    return has_a_word and fits and not row[0].startswith("```")


def _header_and_start(rows: list[list[str]], width: int, numeric: list[int]) -> tuple[list[str], int]:
    if len(rows) > 1 and len(rows[0]) == width and numbers_its_columns(rows[0], rows[1]):
        return [], 1

    def data_cells(row: list[str]) -> int:
        return 0 if is_comment(row[0]) else sum(is_datum(row[at]) for at in numeric if at < len(row))

    first = next((at for at, row in enumerate(rows) if data_cells(row) == len(numeric)), len(rows))
    above = [at for at in range(first) if not data_cells(rows[at])]
    if headers := [at for at in above if _could_be_header(rows[at], width, numeric)]:
        return _header(rows, headers, width), headers[-1] + 1
    if first and (header := _names_among_numbers(rows[first - 1], width)):
        return header, first
    while first and len(rows[first - 1]) == width and data_cells(rows[first - 1]):
        first -= 1
    return [], first


def find_layout(head: list[str], separator: str) -> Layout:
    rows = [next(split([line], separator), []) or [""] for line in head]
    body = [row for row in rows if any(map(is_datum, row)) and not is_comment(row[0])]
    if not body:
        return Layout(separator, [], len(rows), 0, [])
    body = body[len(body) // 2 :]
    width = Counter(map(len, body)).most_common(1)[0][0]
    body = [row for row in body if len(row) == width]
    numeric = [at for at in range(width) if 2 * sum(is_datum(row[at]) for row in body) > len(body)]
    return Layout(separator, *_header_and_start(rows, width, numeric), width, numeric)
