"""Text in which time runs along the lines: a row of samples, or a list as Python and MATLAB print it."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np

from ....errors import FileError
from ...source import BLOCKS, ROWS, Source
from ...table.cells import HEAD, MISSING, Cells, tidy
from ...table.clock import STAMP
from ...table.columns import MAX_SUBCARRIERS, Column, Table
from .layout import is_comment, is_datum, numbers_its_columns
from .lines import NoRows, is_blank, numbered_lines

_FEW_SERIES, _FEW_NAMED_SERIES = 3, 8  # Alice, Bob and Eve; with their counters and times
_LONG = 12  # a row of fewer numbers is no series
_LONGEST_HEADER = 64  # names; more, above only a few rows, number the samples
_CHUNK = 1 << 20  # characters
_OPENING = re.compile(r"""\s*(?:["']?[\w ]{1,40}["']? *[:=]\s*)?(?:(?:np\.)?array\()?[\[(]""")
_SCALAR = re.compile(r"np\.\w+\(([^()]*)\)")  # as NumPy 2 prints an element
_LIST = re.compile(r"""(?:["']?([A-Za-z][\w ]{0,39}?)["']? *[:=]\s*)?(?:(?:np\.)?array\()?\[([^][]*)\]""")
_TUPLE = re.compile(r"\(([^(),]*,[^()]*)\)")


def _items(body: str) -> str:
    body = body.replace("'", "").replace('"', "").strip().rstrip(",;")
    return body.replace("\n", " ").replace(",", "\t") if "," in body else re.sub(r"[;\s]+", "\t", body)


def unbracketed(text: str, source: Source) -> str | None:
    """Printed lists as tab-separated lines, each after its name; None for any other text."""
    if not _OPENING.match(text[:200]):
        return None
    lists = _SCALAR.sub(r"\1", text) if "np." in text else text
    if _TUPLE.search(lists[:1000]):
        lists = _TUPLE.sub(r"[\1]", lists)
    head = lists[:4000]
    first = re.search(r"\[([^][]*)(?:\]([^\n\[]*)|$)", head)
    if not first or re.search(r"[^-+\d.,;\s()'\"eEj]", re.sub("nan|None|null|NaN|inf", "", first[1])):
        return None
    if len(first[1].replace(",", " ").split()) < 2 or re.search(r"\d", (first[2] or "").split("dtype")[0]):
        return None  # a time or an index in brackets, before the row
    if "..." in lists:
        raise FileError(
            f"{source} holds a list that was printed with '...' for most of its values; save it whole"
        )
    return "".join(
        (f"{match[1]}\t" if match[1] else "") + _items(match[2]) + "\n" for match in _LIST.finditer(lists)
    )


def _separator(line: str) -> str | None:
    """None is any white space."""
    head = line[:2000]
    if "\t" in head or ";" in head:
        return "\t" if "\t" in head else ";"
    return None if "," not in head or re.search(r"\d,\d+ +[-+\d]", head) else ","


def _cells(line: str) -> Iterator[list[str]]:
    """The cells of a line, a chunk at a time."""
    separator, start = _separator(line), 0
    line = line.rstrip(f" {separator or ''}")
    if '"' in line:
        cell = rf'(?:^|{separator or " +"}) *(?:"([^"]*)"|([^{separator or " "}]*))'
        yield [quoted or bare for quoted, bare in re.findall(cell, line)]
        return
    while start < len(line):
        stop = line.find(separator or " ", start + _CHUNK)
        stop = len(line) if stop < 0 else stop
        yield line[start:stop].split(separator)
        start = stop + 1


def _is_sample(cell: str) -> bool:
    return is_datum(cell) or tidy(cell) in MISSING


def _named(cells: list[str]) -> tuple[str, list[str]]:
    """A row's name, and its samples."""
    if match := re.fullmatch(r"\s*([A-Za-z][\w ]*)[:=]\s*(\S+)\s*", cells[0]):
        return match[1], [match[2], *cells[1:]]
    size = next((at for at, cell in enumerate(cells) if _is_sample(cell)), len(cells))
    return " ".join(cells[:size]).strip(" :="), cells[size:]


def runs_along_rows(head: list[str], source: Source) -> bool:
    """Whether the text is a few long rows of numbers and at most titles besides, or is said to be."""
    if source.options.layout:
        return source.options.layout in (ROWS, BLOCKS)
    if len(head) > 2 * _FEW_NAMED_SERIES:
        return False
    rows = [next(_cells(line)) for line in head if not is_comment(line)]
    series = [_named(row) for row in rows if len(row) >= _LONG]
    if series and not series[0][1] and len(rows[0]) > _LONGEST_HEADER:  # a name for each sample
        del series[0]
    return _are_series(series) and not any(len(row) < _LONG and all(map(is_datum, row)) for row in rows)


def _are_series(rows: list[tuple[str, list[str]]]) -> bool:
    most = _FEW_NAMED_SERIES if all(name for name, _ in rows) else _FEW_SERIES
    are_numbers = (len(samples) >= _LONG - 1 and all(map(_is_sample, samples[:100])) for _, samples in rows)
    return 0 < len(rows) <= most and all(are_numbers)


def _series(text: str, in_blocks: bool) -> Iterator[tuple[str, Iterator[list[str]]]]:
    """Each row's name, from its first cell or a title above it, and its samples in chunks."""
    title = ""
    for _, line in numbered_lines(text):
        if is_blank(line) or is_comment(line):
            continue
        chunks = _cells(line)
        name, samples = _named(next(chunks))
        if samples and (in_blocks or not name or len(samples) >= _LONG - 1):
            yield name or title, chain([samples], chunks)
        title = name if not samples and len(name) < 40 else ""


def _numbers_the_lines(rows: list[list[str]]) -> bool:
    """Whether each row begins with its number, its offset or its time, rather than with a sample."""
    if len(rows) < 2 or all(STAMP.fullmatch(tidy(row[0])) for row in rows):
        return len(rows) > 1
    firsts = Cells([row[0] for row in rows]).numbers("the first column").real
    steps, samples = (
        np.diff(firsts),
        Cells([cell for row in rows for cell in row[1:HEAD]]).numbers("the samples").real,
    )
    if not np.all(steps > 0) or not np.isfinite(samples).any():
        return False
    counts = firsts[0] in (0, 1) and (np.all(steps == 1) or np.all(steps == len(rows[0]) - 1))
    return bool(counts or np.mean((firsts < np.nanmin(samples)) | (firsts > np.nanmax(samples))) > 0.5)


def _in_blocks(text: str, source: Source) -> Table:
    """All rows as one series, without the numbers of the rows or of the columns."""
    head = [next(chunks) for _, chunks in islice(_series(text, True), HEAD)]
    has_header = len(head) > 1 and numbers_its_columns(head[0], head[1])
    if skipped := _numbers_the_lines(head[has_header:]):
        source.note(f"{source}: the first cell of each line numbers or times it, so it is no sample")
    name, cells = None, Cells()
    for title, chunks in islice(_series(text, True), has_header, None):
        name = title if name is None else name
        for at, chunk in enumerate(chunks):
            cells.extend(chunk if at else chunk[skipped:])
    if not cells:
        raise NoRows(f"{source} holds no rows of numbers")
    return Table(
        "samples in blocks", [Column(name or "0", f"row {name or 0!r} of {source}", cells, named=bool(name))]
    )


def read_rows(text: str, source: Source) -> Table:
    """Each row as a column; or all as one, in blocks."""
    if source.options.layout == BLOCKS:
        return _in_blocks(text, source)
    found: list[tuple[str, Cells]] = []
    for name, chunks in _series(text, False):
        found.append((name, Cells()))
        if len(found) > MAX_SUBCARRIERS:
            raise FileError(f"{source} has over {MAX_SUBCARRIERS} rows, so time cannot run along them")
        for at, chunk in enumerate(chunks):
            found[-1][1].extend(chunk)
            source.advance(_CHUNK if at else 0)
    if not found:
        raise NoRows(f"{source} holds no rows of numbers")
    columns = [
        Column(name or str(at), f"row {name or at!r} of {source}", cells, named=bool(name))
        for at, (name, cells) in enumerate(found)
    ]
    return Table("samples along rows", columns)
