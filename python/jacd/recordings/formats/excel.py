"""Excel workbooks. Each sheet is read as the text table that Excel would save from it."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from ...errors import FileError
from ...files import input_size
from ..source import Source
from ..table.columns import Table
from .format import Format, Head
from .libraries import check_zip, load_library, parsing
from .text.delimited import read_delimited
from .text.lines import TEXT_LIMIT, NoRows, head_lines
from .text.rows import read_rows, runs_along_rows

XLS_MAGIC = b"\xd0\xcf\x11\xe0"
_Sheets = Iterator[tuple[str, Iterable[Iterable[Any]]]]


def _xlsx_sheets(source: Source) -> _Sheets:
    openpyxl = load_library("openpyxl", ".xlsx files")
    check_zip(source, TEXT_LIMIT)
    with open(source.path, "rb") as file:
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state them wrongly
            yield sheet.title, sheet.iter_rows(values_only=True)


def _xls_sheets(source: Source) -> _Sheets:
    xlrd = load_library("xlrd", ".xls files")
    book = xlrd.open_workbook(str(source.path), logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in book.sheets():
        yield sheet.name, (map(value, row) for row in sheet.get_rows())


def _text(rows: Iterable[Iterable[Any]], source: Source) -> str:
    lines, size = [], 0
    for row in rows:
        cells = ("" if cell is None else " ".join(str(cell).replace('"', "").split()) for cell in row)
        lines.append("\t".join(cells).rstrip("\t"))
        size += len(lines[-1]) + 8
        if size > TEXT_LIMIT:
            raise FileError(f"{source} has a sheet that is larger than the limit for a text log")
    width = max((line.count("\t") for line in lines), default=0)
    if width * len(lines) > TEXT_LIMIT:
        raise FileError(f"{source} has a sheet with a cell far from the others; delete it")
    return "".join(line + "\t" * (width - line.count("\t")) + "\n" for line in lines)


def _tables(texts: dict[str, str], source: Source) -> dict[str, Table]:
    """The sheets that hold a log. A much shorter one holds notes or results."""
    longest = max((text.count("\n") for text in texts.values()), default=0)
    texts = {title: text for title, text in texts.items() if 10 * len(text) > max(map(len, texts.values()))}
    tables, problem = {}, FileError(f"{source} holds no rows of numbers")
    for title, text in texts.items():
        label = f"sheet {title!r} of {source}" if len(texts) > 1 else source.label
        sheet = replace(source, label=label, options=replace(source.options, progress=None))
        try:
            along_rows = runs_along_rows(list(head_lines(text).values()), sheet)
            tables[title] = read_rows(text, sheet) if along_rows else read_delimited(text, sheet, "\t")
        except FileError as error:
            if 2 * text.count("\n") > longest and not isinstance(error, NoRows):
                raise
            problem = error
    if not tables:
        raise problem
    return tables


def _read(source: Source) -> Table:
    """With several sheets, the sheet's name begins each column's."""
    input_size(source.path, TEXT_LIMIT)
    with parsing(source, "Excel workbook"):
        sheets = _xls_sheets(source) if Head(source.path).starts(XLS_MAGIC) else _xlsx_sheets(source)
        texts = {title: _text(rows, source) for title, rows in sheets}
    tables = _tables(texts, source)
    if len(tables) == 1:
        return replace(next(iter(tables.values())), description="Excel workbook")
    columns = [
        replace(column, name=f"{title}.{column.name}", group=title, position=None)
        for title, table in tables.items()
        for column in table.columns
    ]
    return Table("Excel workbook", columns, any(table.noisy for table in tables.values()))


def _recognises(head: Head) -> bool:
    return head.starts(XLS_MAGIC) or any(name.startswith("xl/") for name in head.zipped)


FORMAT = Format("xlsx", _read, _recognises, ("xlsx",))
