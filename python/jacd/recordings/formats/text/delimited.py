"""Text tables, with what a serial monitor or a spreadsheet puts around their rows."""

from __future__ import annotations

import csv
import re
from array import array
from collections.abc import Iterator
from operator import methodcaller

import numpy as np

from ....errors import FileError
from ...remarks import DAMAGED, FOOTER, GARBLED, STATUS, TRUNCATED, LeftOut
from ...source import NotUnderstood, Source
from ...table.cells import MISSING, Cells, floats, is_noise, tidy
from ...table.clock import STAMP
from ...table.columns import MAX_SUBCARRIERS, Column, Table
from ...table.names import OTHER_QUANTITIES, SEQUENCE_WORDS, VALUE_WORDS, words
from ...trace import Trust
from .layout import Layout, filled, find_layout, find_separator, is_comment, is_datum, split
from .lines import GARBLE, NoRows, blocks, head_lines, is_blank

_UPTIME = r"\[ *(?P<uptime>\d+\.\d+)\] *"  # as the Linux kernel logs it
# A time before the row, in brackets, before an arrow, or before a space where the row itself has commas.
_CLOCK = (
    rf"\[?(?P<stamp>{STAMP.pattern})"
    r"(?:\]:? *| *(?:->|=>|>|:|-(?= )) +| *->|\t(?=\d+[,;]-)"
    r"| +(?=[a-z]{3,}[^,;]*[:=]|[^\s,;]+[,;] ?(?:-|[^\s,;]*[,;])))"
)
TIME_PREFIX = re.compile(rf"\s*(?:{_CLOCK}|{_UPTIME})", re.IGNORECASE)
# A word or a number before a row, as in "DATA: 5,-61" and "[1200] 5,-61".
_TAG = re.compile(
    r"\s*\[? *([A-Za-z]\w*|[\d.]+)(?:\]:? *|: +|(?<=[A-Za-z]):| -> )"
    r"(?=[-+\d.]+[,;] ?(?:-|[-+\d.]+[,;]))"
)
_FOOTER_LINES = 20
_FOOTER_WORDS = words(
    "average avg mean median mode sum total count min minimum max maximum "
    "std stdev stddev sd deviation var variance correl correlation"
)
UPTIME = "uptime (time, s)"
_LABEL_WORDS = (VALUE_WORDS | OTHER_QUANTITIES | SEQUENCE_WORDS) - {"db", "dbm", "mw", "tx"}
_NEEDS_CARE = re.compile(r'["#%]|//|' + GARBLE.pattern)
_MAX_COLUMNS = 2 * MAX_SUBCARRIERS + 64  # I and Q of each, and what stands beside them


class _Prefixes:
    """What stands before the rows: a monitor's timestamp, and a tag. Each becomes a column."""

    def __init__(self, head: list[str]) -> None:
        body = [line for line in head if re.search(r"\d", line)]
        times = [match for line in body if (match := TIME_PREFIX.match(line))]
        self.timed = 2 * len(times) > len(body)
        self.is_uptime = self.timed and times[-1]["uptime"] is not None
        self.fields = len(times[-1][0].split()) if self.timed else 0
        self.times, self.tags, self.tagged = Cells(), Cells(), False
        self.tagged = 2 * sum(bool(_TAG.match(self.cut(line)[0])) for line in body) > len(body)

    def cut(self, line: str) -> tuple[str, str, str]:
        """The row, its time and its tag."""
        time = tag = ""
        if self.timed and (match := TIME_PREFIX.match(line)):
            line, time = line[match.end() :], match["stamp"] or match["uptime"]
        if self.tagged and (match := _TAG.match(line)):
            line, tag = line[match.end() :], match[1]
        return line, time, tag


def _footer(text: str, body: list[str], layout: Layout) -> set[int]:
    """The numbers of the last lines that sum up the table: those that say so, and a row under such a word."""
    tail = text[-(1 << 16) :].split("\n")[1:][-_FOOTER_LINES:]
    first = text.count("\n") + 2 - len(tail)
    usual = words(" ".join(body[: max(len(body) - _FOOTER_LINES, len(body) // 2)]))
    lines = [(number, line) for number, line in enumerate(tail, first) if not is_blank(line)]

    def says_so(line: str) -> bool:
        return bool((words(line) - usual) & _FOOTER_WORDS) and not is_comment(line)

    found = set()
    for (number, line), (_, above) in zip(lines[:0:-1], lines[-2::-1]):
        row = next(split([line], layout.separator), [])
        if says_so(line) or (says_so(above) and not re.search(r"\d", above)):
            found.add(number)
        elif len(row) >= layout.width and all(is_datum(row[at]) for at in layout.numeric):
            break
    return found


class _Rows:
    """Sorts the lines of a table into its columns, and counts those that are no rows."""

    def __init__(self, source: Source, layout: Layout, skipped: set[str], footer: set[int]) -> None:
        self.source, self.layout, self.skipped, self.footer = source, layout, skipped, footer
        self.cells = [Cells() for _ in range(layout.width)]
        self.lines, self.left_out = array("i"), LeftOut()
        self.damage: str | None = None
        self.cut_short = False

    def add_plain(self, first: int, lines: list[str]) -> bool:
        """Add a block at speed, if each line is a whole row with a number in it."""
        separator, width = self.layout.separator, self.layout.width
        joined = separator.join(lines)
        if (
            _NEEDS_CARE.search("".join(lines))
            or set(map(methodcaller("count", separator), lines)) != {width - 1}
            or any(first <= number < first + len(lines) for number in self.footer)
        ):
            return False
        cells = joined.split(separator)
        columns = [cells[at::width] for at in range(width)]
        values = list(map(floats, columns))
        if all(values[at] is None for at in self.layout.numeric):
            return False
        for store, column, parsed in zip(self.cells, columns, values):
            store.append_parsed(column, parsed)
        self.lines.frombytes(np.arange(first, first + len(lines), dtype="i").tobytes())
        return True

    def _candidates(self, first: int, lines: list[str]) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(lines, first):
            if GARBLE.search(line):
                self.left_out.add(GARBLED, f"line {number}")
            elif number in self.footer:
                self.left_out.add(FOOTER, f"line {number}")
            elif not (is_blank(line) or line in self.skipped or is_comment(line)):
                yield number, line

    def _is_noise(self, number: int, cells: list[str]) -> bool:
        text = [cell for cell in cells if tidy(cell) not in MISSING and not is_datum(cell)]
        if not any(map(is_noise, text)):
            return False
        if re.search(r"[^-`~=+*_:. ]", "".join(text)):  # a rule or a Markdown fence needs no word
            self.left_out.add(STATUS if "".join(text).isascii() else GARBLED, f"line {number}")
        return True

    def _is_row(self, number: int, row: list[str], is_cut: bool) -> bool:
        width, data = self.layout.width, [row[at] for at in self.layout.numeric if at < len(row)]
        if len(row) < width and is_cut:
            self.cut_short = True
            return False
        misfit = len(filled(row)) > width or (len(row) < width and self.layout.separator == " ")
        if (misfit or not any(map(is_datum, data))) and self._is_noise(
            number, data if len(row) == width else row
        ):
            return False
        if misfit:
            self.damage = self.damage or f"line {number}: {len(row)} fields, where other rows have {width}"
            self.left_out.add(DAMAGED, f"line {number}")
        return not misfit

    def add(self, first: int, lines: list[str], unfinished: int) -> list[int]:
        """Add the rows among `lines`, and return their line numbers. Line `unfinished` has no line end."""
        candidates = list(self._candidates(first, lines))
        reader = split((line for _, line in candidates), self.layout.separator)
        rows, kept, done = [], [], 0
        for row in reader:
            number, before, done = candidates[done][0], done, reader.line_num  # type: ignore[attr-defined]
            if done > before + 1 and (len(row) != self.layout.width or len("".join(row)) > 4096):
                raise FileError(f"{self.source}, line {number}: a quotation mark is never closed")
            if self._is_row(number, row, number == unfinished):
                rows.append(row + [""] * (self.layout.width - len(row)))
                kept.append(number)
        for store, column in zip(self.cells, zip(*rows)):
            store.extend(column)
        self.lines.extend(kept)
        return kept

    def finish(self) -> None:
        if self.damage and not self.left_out.has_noise:  # in a clean table it is a slip of the hand
            raise NotUnderstood(f"{self.source}, {self.damage}")
        self.left_out.warn(self.source, self.source.remarks)
        if self.cut_short:
            self.source.warn(TRUNCATED, f"the last line of {self.source} is incomplete and is left out")
        if not self.lines:
            raise NoRows(f"{self.source} holds no rows of numbers")


def _labels_in_cells(columns: list[Cells]) -> list[str]:
    """Names for the columns of rows such as RSSI,-61,SNR,5, in which a cell labels the next."""
    labels = [
        cells.filled[0] if len(cells) > 1 and len(set(cells.filled)) == 1 else "" for cells in columns[:-1]
    ]
    return ["", *(label if words(label) & _LABEL_WORDS else "" for label in labels)]


def _layout(head: list[str], separator: str | None, source: Source) -> Layout:
    if not head:
        raise FileError(f"{source} is empty")
    layout = find_layout(head, separator or find_separator(head))
    if layout.first >= len(head):
        raise NoRows(f"{source} holds no rows of numbers")
    if layout.width > _MAX_COLUMNS:
        raise FileError(
            f"{source} has {layout.width} columns; if time runs along its rows, give --layout rows"
        )
    return layout


def _fill(rows: _Rows, prefixes: _Prefixes, text: str, start: int) -> None:
    """Reads the lines from number `start` on."""
    unfinished = text.count("\n") + 1
    for first, lines in blocks(text, rows.source):
        lines, first = lines[max(start - first, 0) :], max(first, start)
        parts = list(map(prefixes.cut, lines)) if prefixes.timed or prefixes.tagged else []
        lines = [part[0] for part in parts] or lines
        if not rows.add_plain(first, lines):
            kept = rows.add(first, lines, unfinished)
            parts = parts and [parts[number - first] for number in kept]
        prefixes.times.extend([part[1] for part in parts])
        prefixes.tags.extend([part[2] for part in parts])
    rows.finish()


def _columns(rows: _Rows, prefixes: _Prefixes) -> list[Column]:
    layout, lines = rows.layout, np.asarray(rows.lines)

    def column(name: str, position: int, cells: Cells, trust: Trust | None = None) -> Column:
        where = f"column {name or position!r} of {rows.source}"
        return Column(name or str(position), where, cells, lines, bool(name), position=position, trust=trust)

    # Where only spaces part the fields, a timestamp's fields come first in the count.
    shift = 0 if layout.separator in ",;\t|" else prefixes.fields
    names = (layout.header or _labels_in_cells(rows.cells)) + [""] * layout.width
    columns = [column(name, at + shift, cells) for at, (name, cells) in enumerate(zip(names, rows.cells))]
    if prefixes.timed:
        name, trust = (UPTIME, Trust.GUESS) if prefixes.is_uptime else ("time", None)
        columns.append(column(name, 0 if shift else layout.width, prefixes.times, trust))
    if prefixes.tagged:
        columns.append(column("", shift + len(columns), prefixes.tags))
    return columns


def read_delimited(text: str, source: Source, separator: str | None = None) -> Table:
    numbered = head_lines(text)
    prefixes = _Prefixes(list(numbered.values()))
    head = [prefixes.cut(line)[0] for line in numbered.values()]
    try:
        layout = _layout(head, separator, source)
        skipped = {head[layout.first - 1]} if layout.header else set()  # a logger that restarts repeats it
        # Under the header may stand a rule, or a row of units that has none.
        is_ruled = (
            bool(layout.header) and layout.width > 1 and not head[layout.first].strip(f"- {layout.separator}")
        )
        rows = _Rows(source, layout, skipped, _footer(text, head[layout.first :], layout))
        _fill(rows, prefixes, text, [0, *numbered][layout.first + is_ruled] + 1)
    except csv.Error as error:
        raise NotUnderstood(f"{source} is not a readable table: {error}") from None
    return Table("text table", _columns(rows, prefixes), rows.left_out.has_noise)
